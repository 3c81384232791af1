import type { NodeAPI } from "node-red";
import { registerNode } from "../common/register";
import { setUpCaption } from "./caption";
import { registerServer } from "./server";
import { serveServerTest } from "./server-test";
import { setUpSpeak } from "./speak";

export = function registerSpeechNodes(RED: NodeAPI): void {
  registerServer(RED);
  serveServerTest(RED);
  registerNode(RED, "intercom-speak", setUpSpeak);
  registerNode(RED, "intercom-caption", setUpCaption);
};
