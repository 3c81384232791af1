import { badSetting } from "../../lib/core/errors";
import { type ValuesOf, check, isBlank, parseSettings } from "../../lib/core/fields";
import { SAMPLE_RATE } from "../../lib/voter/packet";
import type { Position } from "../../lib/voter/position";
import { attachSink } from "../common/audio-sink";
import { ownEndpoint } from "../common/endpoints";
import type { NodeContext } from "../common/register";
import { attachSource } from "../common/source";
import { requiredPassword } from "./host";
import { CLIENT_FIELDS, RSSI } from "./settings";

/** The host's usual buffer of 480 ms, the buffers of its boards, and ours. */
const ECHO_TAIL_MS = 1500;

function positionOf({
  latitude,
  longitude,
  elevationM,
}: ValuesOf<typeof CLIENT_FIELDS>): Position | undefined {
  if (latitude === undefined && longitude === undefined) return undefined;
  if (latitude === undefined || longitude === undefined) throw badSetting("give both latitude and longitude");
  return { lat: latitude, lon: longitude, elevationM: elevationM ?? null };
}

export function setUpClient(context: NodeContext): void {
  const { node, config, inputs } = context;
  const settings = parseSettings(CLIENT_FIELDS, config);
  const endpoint = ownEndpoint(context, "voterClient", {
    ...settings,
    position: positionOf(settings),
    password: requiredPassword(node, "password", "the site password"),
    hostPassword: requiredPassword(node, "hostPassword", "the host password"),
  });

  let isUp = false;
  attachSource(context, endpoint, {
    protocol: "voter",
    audio: settings.audio,
    echoTailMs: settings.halfDuplex ? ECHO_TAIL_MS : undefined,
    options: (wantsAudio) => ({ listen: { wantsAudio } }),
    deafOptions: {},
    take(event, output) {
      if (event.type === "audio") output.audio(event);
      if (event.type !== "link") return;
      isUp = event.payload.state === "up";
      output.event({ topic: "link", payload: { ...event.payload } });
    },
    abandon(output) {
      if (isUp) output.event({ topic: "link", payload: { state: "down", reason: "the node stopped" } });
      isUp = false;
    },
  });

  const { accept, attachment } = attachSink(context, endpoint, {
    protocol: "voter",
    sampleRate: SAMPLE_RATE,
    options: {},
  });
  inputs.listen((msg, done) => {
    const rssi = msg.topic === "rssi" ? (msg.payload ?? "") : msg.rssi;
    if (msg.topic === "rssi" || !isBlank(rssi)) {
      const command = { type: "rssi", rssi: check("The RSSI", RSSI, rssi) } as const;
      attachment.retain("rssi", command);
      attachment.send(command);
    }
    if (msg.topic === "rssi") done();
    else accept(msg, done);
  });
}
