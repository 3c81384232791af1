import type { NodeMessage } from "node-red";
import { parseSettings } from "../../lib/core/fields";
import type { DisplayCommand } from "../../lib/core/panel";
import { SAMPLE_RATE } from "../../lib/station/wire";
import { holdsFile } from "../common/audio-input";
import { attachSink } from "../common/audio-sink";
import { DisplayReader } from "../common/display-input";
import type { NodeContext } from "../common/register";
import { showCall, showPicture, showSpeaker, showText, showVideo } from "./page-input";
import { OUT_FIELDS } from "./settings";
import { useStation } from "./station";

const TEXT_TOPICS: readonly unknown[] = ["text", "line", "message"];
/** A station's own buttons for a call, which come along where one station is wired to another. */
const CALL_BUTTONS: readonly unknown[] = ["answer", "reject", "hangup", "dtmf"];

export function setUpStationOut(context: NodeContext): void {
  const { inputs, onClose } = context;
  const settings = parseSettings(OUT_FIELDS, context.config);
  const { endpoint, host } = useStation(context);
  const reader = new DisplayReader({ ...settings, key: settings.key ?? 0 });
  const coveredKeys = new Set<number>();
  const { accept } = attachSink(context, endpoint, {
    protocol: "station",
    sampleRate: SAMPLE_RATE,
    options: {},
    announced: (page) => showSpeaker(host, page),
  });

  function showOnKey(command: DisplayCommand | undefined): boolean {
    if (!command) return false;
    if (command.type === "notice") coveredKeys[command.notice ? "add" : "delete"](command.key);
    host.display.keys.apply(command);
    host.changed("keys");
    return true;
  }

  /** Returns false for a message that is the audio sink's to judge. */
  function show(msg: NodeMessage): boolean {
    const { topic } = msg;
    if (topic === "video") showVideo(host, msg);
    else if (topic === "picture") showPicture(host, msg);
    else if (topic === "audio" || holdsFile(msg)) return false;
    else if (topic === "call" && typeof msg.payload !== "string") showCall(host, msg);
    else if (TEXT_TOPICS.includes(topic)) {
      // Text has a place of its own here, and takes a label only where the flow names a key.
      if ((msg.key ?? settings.key) !== undefined) showOnKey(reader.read(msg));
      showText(host, msg);
    } else return (msg.protocol === "station" && CALL_BUTTONS.includes(topic)) || showOnKey(reader.read(msg));
    return true;
  }

  inputs.listen((msg, done) => (show(msg) ? done() : accept(msg, done)));
  // The station outlives this node, and the next one would not know of these pages.
  onClose(() => {
    for (const key of coveredKeys) showOnKey({ type: "notice", key });
  });
}
