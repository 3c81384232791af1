import type { NodeMessage } from "node-red";
import { parseSettings } from "../../lib/core/fields";
import type { StationEvent, StationSettings } from "../../lib/station/types";
import type { NodeContext } from "../common/register";
import { type SourceOutput, attachSource } from "../common/source";
import { IN_FIELDS } from "./settings";
import { useStation } from "./station";

/** A browser's buffers both ways, Wi-Fi, and its room. */
const ECHO_TAIL_MS = 600;

function messagesFor(event: StationEvent, { name, keys, path: station }: StationSettings): NodeMessage[] {
  switch (event.type) {
    case "link": {
      const link = {
        topic: "link",
        payload: { state: event.state, address: event.address, port: event.port },
      };
      const identity = {
        topic: "identity",
        payload: { model: "web-station", name, keys, version: "", fpga: 0 },
      };
      return event.state === "up" ? [link, identity] : [link];
    }
    case "key":
      return [{ topic: "key", payload: event.isPressed, key: event.key, source: event.source }];
    case "alert":
      return [
        {
          topic: "alert",
          payload: { kind: event.kind, key: event.key, reason: event.reason },
          key: event.key,
        },
      ];
    case "text":
      return [{ topic: "text", payload: event.text, line: event.line, source: event.source, station }];
    case "line":
      return [{ topic: "line", payload: event.line, source: event.source, station }];
    case "call":
      return [
        { topic: event.action, payload: event.digit ?? true, callId: event.callId, source: event.source },
      ];
    default:
      return [];
  }
}

export function setUpStationIn(context: NodeContext): void {
  const { audio, gate, halfDuplex, ...listen } = parseSettings(IN_FIELDS, context.config);
  const { endpoint, host } = useStation(context);
  const mode = gate === "auto" ? "key" : gate;

  // What would undo each thing that the flow has been told.
  const undoings = new Map<number | "link", StationEvent>();
  const report = (event: StationEvent, output: SourceOutput): void => {
    if (event.type === "key" && event.isPressed) undoings.set(event.key, { ...event, isPressed: false });
    else if (event.type === "link" && event.state === "up") undoings.set("link", { ...event, state: "down" });
    else if (event.type === "key" && !undoings.delete(event.key)) return;
    else if (event.type === "link" && !undoings.delete("link")) return;
    for (const msg of messagesFor(event, host.settings)) output.event(msg);
  };

  attachSource(context, endpoint, {
    protocol: "station",
    audio,
    echoTailMs: halfDuplex ? ECHO_TAIL_MS : undefined,
    options: (wantsAudio) => ({ listen: { ...listen, mode, wantsAudio } }),
    deafOptions: {},
    take: (event, output) => (event.type === "audio" ? output.audio(event) : report(event, output)),
    abandon(output) {
      // Newest first, so that the keys are released before the link goes down.
      for (const event of [...undoings.values()].reverse()) report(event, output);
    },
  });
}
