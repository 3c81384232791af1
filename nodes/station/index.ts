import type { NodeAPI } from "node-red";
import { registerNode } from "../common/register";
import { registerStation } from "./station";
import { setUpStationIn } from "./station-in";
import { setUpStationOut } from "./station-out";
import { serveTalk } from "./talk";

export = function registerStationNodes(RED: NodeAPI): void {
  registerStation(RED);
  registerNode(RED, "web-station-in", setUpStationIn);
  registerNode(RED, "web-station-out", setUpStationOut);
  serveTalk(RED);
};
