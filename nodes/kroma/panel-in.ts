import type { NodeMessage } from "node-red";
import { isSinkEvent } from "../../lib/audio/sink-commands";
import { IntercomError } from "../../lib/core/errors";
import { parseSettings } from "../../lib/core/fields";
import type { KeyAlert, PeerEvent } from "../../lib/kroma/types";
import { PANEL_IN_FIELDS } from "../common/panel-fields";
import type { NodeContext } from "../common/register";
import { type SourceOutput, attachSource } from "../common/source";
import { useLink } from "./link";

/** The panel's buffers both ways, and its room. */
const ECHO_TAIL_MS = 500;

function messageFor(event: PeerEvent): NodeMessage {
  switch (event.type) {
    case "link":
      return { topic: "link", payload: { state: event.state, address: event.address, port: event.port } };
    case "key":
      return { topic: "key", payload: event.isPressed, key: event.key };
    case "led":
      return { topic: "led", payload: { ...event.led }, key: event.key };
    case "label":
      return { topic: "label", payload: event.text, key: event.key };
    case "identity":
      return { topic: "identity", payload: { ...event.identity } };
    case "command":
      return { topic: "command", payload: structuredClone(event.command) };
  }
}

function alertFor({ kind, key, reason }: KeyAlert): NodeMessage {
  return { topic: "alert", payload: { kind, key, reason }, key };
}

export function setUpPanelIn(context: NodeContext): void {
  const { audio, gate, halfDuplex, ...gateSettings } = parseSettings(PANEL_IN_FIELDS, context.config);
  const { endpoint, settings: link } = useLink(context);
  const automaticGate = link.role === "matrix" && link.codec === "k711" ? "key" : "vox";
  const mode = gate === "auto" ? automaticGate : gate;
  if (mode === "key" && link.codec === "speex") {
    throw new IntercomError("bad-setting", "a Speex link carries no keys, so a key gate would never open");
  }

  // What would undo each thing that the flow has been told.
  const undoings = new Map<number | "link", PeerEvent>();
  const report = (event: PeerEvent, output: SourceOutput): void => {
    if (event.type === "key" && event.isPressed) undoings.set(event.key, { ...event, isPressed: false });
    if (event.type === "key" && !event.isPressed && !undoings.delete(event.key)) return;
    if (event.type === "link" && event.state === "up") undoings.set("link", { ...event, state: "down" });
    if (event.type === "link" && event.state === "down" && !undoings.delete("link")) return;
    output.event(messageFor(event));
  };

  attachSource(context, endpoint, {
    protocol: "kroma",
    audio,
    echoTailMs: halfDuplex ? ECHO_TAIL_MS : undefined,
    options: (wantsAudio) => ({ listen: { ...gateSettings, mode, wantsAudio } }),
    deafOptions: {},
    take(event, output) {
      if (event.type === "audio") output.audio(event);
      else if (event.type === "alert") output.event(alertFor(event));
      else if (!isSinkEvent(event) && event.type !== "reply") report(event, output);
    },
    abandon(output) {
      // Newest first, so that the keys are released before the link goes down.
      for (const event of [...undoings.values()].reverse()) report(event, output);
    },
  });
}
