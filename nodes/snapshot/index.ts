import type { NodeAPI } from "node-red";
import { registerNode } from "../common/register";
import { setUpSnapshot } from "./snapshot";

export = function registerSnapshotNode(RED: NodeAPI): void {
  registerNode(RED, "intercom-snapshot", setUpSnapshot);
};
