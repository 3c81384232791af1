import type { Node, NodeAPI } from "node-red";
import { Endpoint } from "../../lib/engine/endpoint";
import type { ListenOptions, StationSettings } from "../../lib/station/types";
import type { Admission } from "../../lib/station/wire";
import { AudioOutput } from "../common/audio-output";
import { liveSinks } from "../common/live-registry";
import { type Admit, Door, rootOf } from "./gateway";
import { Host } from "./host";

export const MAX_TALKERS = 16;
const LISTEN: ListenOptions = {
  mode: "key",
  wantsAudio: true,
  callAudio: "never",
  voxThresholdDb: 0,
  voxHangMs: 0,
};

let talkers = 0;
let talksBegun = 0;

/** A station of one key for one browser, as if its source node were wired to the sink. */
function talkInto(RED: NodeAPI, sinkId: string): Admit {
  return (socket, request) => {
    const settings: StationSettings = {
      name: "Editor",
      path: `the editor/${++talksBegun}`,
      keys: 1,
      labels: [],
    };
    const endpoint = new Endpoint("station", settings);
    const host = new Host(endpoint, settings, (text) => RED.log.warn(text));
    // A deploy may replace the sink meanwhile.
    const audio = new AudioOutput("stream", (msg) =>
      (RED.nodes.getNode(sinkId) as Node | null)?.receive({ ...msg, protocol: "station" }),
    );
    const attachment = endpoint.attach(
      { listen: LISTEN },
      { event: (event) => event.type === "audio" && audio.push({ ...event, details: {} }) },
    );
    talkers++;
    socket.once("close", () => {
      talkers--;
      attachment.detach();
      audio.endAll();
      host.close();
      void endpoint.close();
    });
    host.admit(socket, request);
  };
}

/** The sidebar's Talk buttons. */
export function serveTalk(RED: NodeAPI): void {
  const root = rootOf(RED.settings.httpAdminRoot);
  if (root === null) return;
  let door: Door | undefined;
  RED.httpAdmin.post(
    "/intercom/talk/:id",
    RED.auth.needsPermission("intercom.write"),
    (request, response) => {
      const sinkId = String(request.params.id);
      const refuse = (status: number, error: string): void => void response.status(status).json({ error });
      response.set("Cache-Control", "no-store");
      // Any web page can post a form, but only the editor's own can post JSON.
      if (!request.is("application/json")) return refuse(400, "The body must be a JSON object.");
      if (!liveSinks.has(sinkId)) return refuse(404, "That node is not deployed.");
      if (talkers >= MAX_TALKERS) return refuse(409, `${MAX_TALKERS} editors are already talking.`);
      door ??= new Door(RED.server, `${root}intercom/talk/socket`);
      response.json({ ticket: door.issue(talkInto(RED, sinkId)) } satisfies Admission);
    },
  );
}
