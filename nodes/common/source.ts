import { isDeepStrictEqual } from "node:util";
import type { NodeMessage } from "node-red";
import type { BurstEvent } from "../../lib/audio/burst";
import type { AudioMode } from "../../lib/core/fields";
import type { Cargo } from "../../lib/engine/channel";
import type { Attachment, Endpoint } from "../../lib/engine/endpoint";
import type { Cord } from "../../lib/engine/patch-bay";
import type { ProtocolName, TypesOf } from "../../lib/engine/protocols";
import type { VideoEvent } from "../../lib/h264/video-event";
import { AudioOutput } from "./audio-output";
import { liveSources } from "./live-registry";
import type { NodeContext } from "./register";
import { VideoOutput } from "./video-output";
import { followWiring, jacks, sinksOn, wiresOf } from "./wiring";

const [EVENTS, AUDIO] = [0, 1];

export interface SourceOutput {
  /** Output 1. */
  readonly event: (msg: NodeMessage) => void;
  /** Output 2. */
  readonly audio: (event: BurstEvent<object>) => void;
  readonly video: (event: VideoEvent<object>) => void;
}

/** A protocol's part of a source node. */
export interface SourceDefinition<Name extends ProtocolName> {
  /** For `msg.protocol`. */
  readonly protocol: string;
  readonly audio: AudioMode;
  /** Set for half duplex: how long what we play there may take to come back. */
  readonly echoTailMs?: number;
  /** The setting of a source that has video. */
  readonly video?: "off" | "stream";
  options(wantsAudio: boolean, wantsVideo: boolean): TypesOf<Name>["options"];
  /** The options of a client that does not listen. */
  readonly deafOptions: TypesOf<Name>["options"];
  take(event: TypesOf<Name>["event"], output: SourceOutput): void;
  /** The machine's own ending events will not come: release keys, end pages. */
  abandon(output: SourceOutput): void;
  /** A better text for the status than the talker's name. */
  activity?(): string | undefined;
}

/** A wire that looks as if it carries audio, and does not. */
function wiringMistake({ RED, node }: NodeContext, audio: AudioMode): string | undefined {
  if (audio === "off")
    return sinksOn(RED, node, AUDIO).length > 0 ? "Audio is off, but its output is wired" : undefined;
  const isWrongOutput = wiresOf(node, AUDIO).length === 0 && sinksOn(RED, node, EVENTS).length > 0;
  return isWrongOutput ? "audio is not wired: use output 2, or set Audio to off" : undefined;
}

/** Runs a node with the contract's two outputs, and leaves nothing open in the flow whatever ends it. */
export function attachSource<Name extends ProtocolName>(
  context: NodeContext,
  endpoint: Endpoint<Name>,
  source: SourceDefinition<Name>,
): Attachment<TypesOf<Name>["options"], TypesOf<Name>["command"]> {
  const { RED, node, config, status, send, onClose } = context;
  const { protocol, echoTailMs } = source;
  const audio = new AudioOutput(source.audio === "clip" ? "clip" : "stream", (body, cords) => {
    const msg = Object.assign(body, { protocol });
    for (const sink of cords) jacks.get(sink)?.expect(msg);
    send([null, msg]);
  });
  const video = new VideoOutput((msg) => send([null, { ...msg, protocol }]));
  const output: SourceOutput = {
    event: (msg) => send([{ ...msg, protocol }, null]),
    audio: (event) => audio.push(event),
    video: (event) => video.push(event),
  };
  const readOptions = (): TypesOf<Name>["options"] => {
    const isWired = wiresOf(node, AUDIO).length > 0;
    return source.options(isWired && source.audio !== "off", isWired && source.video === "stream");
  };
  const showActivity = (): void => status.setActivity(source.activity?.() ?? audio.talker);
  const abandon = (): void => {
    audio.endAll();
    video.endAll();
    source.abandon(output);
    showActivity();
  };

  let options = readOptions();
  const attachment = endpoint.attach(options, {
    event: (event) => {
      source.take(event, output);
      showActivity();
    },
    status: (state) => status.setBase(state),
    crash: abandon,
    loss: ({ audioMs, events }) => {
      node.warn(
        `Node-RED was blocked for so long that ${Math.round(audioMs)} ms of audio and ${events} events were dropped.`,
      );
      if (events === 0) return;
      // A release may be among them. Listening anew brings the current state.
      abandon();
      attachment.update(source.deafOptions);
      attachment.update(options);
    },
    error: (error) => node.error(error),
  });

  const cordTo = (name: string): Cord[] => {
    const jack = jacks.get(name);
    return jack && source.audio === "stream" ? [{ name, ...jack.cordFrom({ endpoint, options }) }] : [];
  };
  attachment.patch({ cords: [], echoTailMs });
  const stopFollowing = followWiring(() => {
    attachment.patch({ cords: sinksOn(RED, node, AUDIO).flatMap(cordTo), echoTailMs });
    if (!isDeepStrictEqual(options, readOptions())) attachment.update((options = readOptions()));
    status.setHint(wiringMistake(context, source.audio));
  });
  liveSources.set(node.id, {
    name: config.name ?? "",
    endpoint,
    givesAudio: source.audio !== "off",
    tap(onAudio) {
      const event = (each: Cargo): void => {
        if (each.type === "audio") onAudio(each as BurstEvent<object>);
      };
      const listener = endpoint.attach(source.options(true, false), { event });
      return () => listener.detach();
    },
  });
  onClose(() => {
    stopFollowing();
    liveSources.delete(node.id);
    attachment.detach();
    abandon();
  });
  return attachment;
}
