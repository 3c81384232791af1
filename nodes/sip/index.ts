import type { NodeAPI } from "node-red";
import { serveInterfaces } from "../common/interfaces-route";
import { registerNode } from "../common/register";
import { registerAccount } from "./account";
import { setUpCallIn } from "./call-in";
import { setUpCallOut } from "./call-out";

export = function registerSipNodes(RED: NodeAPI): void {
  serveInterfaces(RED);
  registerAccount(RED);
  registerNode(RED, "sip-call-in", setUpCallIn);
  registerNode(RED, "sip-call-out", setUpCallOut);
};
