import type { NodeMessage } from "node-red";
import { type SinkEvent, isSinkEvent } from "../../lib/audio/sink-commands";
import { STOPPED_BY_CLOSE, causeFirst } from "../../lib/core/errors";
import type { MachineStatus } from "../../lib/core/machine";
import type { Priority } from "../../lib/core/priority";
import type { Cargo } from "../../lib/engine/channel";
import type { Attachment, Endpoint, EndpointListener } from "../../lib/engine/endpoint";
import type { Cord } from "../../lib/engine/patch-bay";
import type { ProtocolName, TypesOf } from "../../lib/engine/protocols";
import { bringsAudio, readAudioInput } from "./audio-input";
import { ClipFeeder } from "./clip-feeder";
import type { InputHandler } from "./input-errors";
import { LiveFeeder } from "./live-feeder";
import { liveSinks } from "./live-registry";
import { isReset } from "./messages";
import { Playbacks } from "./playbacks";
import type { NodeContext } from "./register";
import { type Order, type SendToSink, orderFor, readSinkSettings } from "./sink-order";
import { type CordSource, jacks, wiringChanged } from "./wiring";

/** A protocol's part of an audio sink. */
export interface SinkDefinition<Name extends ProtocolName> {
  /** For `msg.protocol` on the `page` messages of output 1. Without it, the protocol announces its own. */
  readonly protocol?: string;
  /** What clips are decoded to. */
  readonly sampleRate: number;
  readonly options: TypesOf<Name>["options"];
  /** Throws for a message whose overrides cannot be used. A patch cord takes that of an empty message. */
  route?(msg: NodeMessage): object;
  /** The least priority that the machine gives to audio on this route. Files are decoded in that order. */
  raisedBy?(route: unknown): Priority;
  /** What else a patch cord from this source needs. */
  cord?(source: CordSource): Pick<Cord, "route" | "routeFrom">;
  /** Hears the events that are not the sink's. */
  readonly listener?: Partial<Pick<EndpointListener<TypesOf<Name>["event"]>, "event" | "crash" | "loss">>;
  /** Is told what output 1 is: that audio has begun or ceased to be heard. */
  announced?(page: NodeMessage): void;
  status?(status: MachineStatus): MachineStatus;
  /** A better text for the status than "playing". */
  activity?(): string | undefined;
}

export interface AttachedSink<Name extends ProtocolName> {
  /** For every message that the node has no other use for. */
  readonly accept: InputHandler;
  readonly playbacks: Playbacks;
  readonly attachment: Attachment<TypesOf<Name>["options"], TypesOf<Name>["command"]>;
}

/** Runs what every audio sink does, as the message contract describes it, as a client of `endpoint`. */
export function attachSink<Name extends ProtocolName>(
  context: NodeContext,
  endpoint: Endpoint<Name>,
  definition: SinkDefinition<Name>,
): AttachedSink<Name> {
  const { node, config, status, inputs, onClose } = context;
  const { protocol, sampleRate, listener = {} } = definition;
  const settings = readSinkSettings(config);
  const showActivity = (): void => {
    const { state } = playbacks;
    status.setActivity(definition.activity?.() ?? (state === "waiting" ? "waiting to play" : state), "sink");
  };
  const announce = (msg: NodeMessage): void => {
    definition.announced?.(msg);
    if (protocol) context.send([{ ...msg, protocol }]);
  };
  const send: SendToSink<unknown> = (command, transfer) => attachment.send(command, transfer);
  const playbacks = new Playbacks(node.id, inputs, announce, showActivity);
  const clips = new ClipFeeder(send, playbacks, sampleRate, definition.raisedBy?.bind(definition));
  const live = new LiveFeeder(send, playbacks);

  const attachment = endpoint.attach(definition.options, {
    event(event) {
      if (isSinkEvent(event as Cargo)) return playbacks.take(event as SinkEvent);
      listener.event?.(event);
      showActivity();
    },
    status: (state) => status.setBase(definition.status?.(state) ?? state),
    loss: listener.loss,
    crash(reason) {
      listener.crash?.(reason);
      playbacks.failAll({ code: "cut", message: causeFirst(reason, "The audio was cut.") });
      showActivity();
    },
    error: (error) => node.error(error),
  });
  jacks.set(node.id, {
    cordFrom: (source) => ({
      to: attachment.address,
      route: definition.route?.({}),
      ...settings,
      ...definition.cord?.(source),
    }),
    expect: (msg) => live.expect(msg),
  });
  liveSinks.set(node.id, { name: config.name ?? "", endpoint });
  wiringChanged();
  onClose(() => {
    liveSinks.delete(node.id);
    jacks.delete(node.id);
    wiringChanged();
    attachment.detach();
    playbacks.failAll(STOPPED_BY_CLOSE);
    return clips.close();
  });

  const accept: InputHandler = (msg, done) => {
    if (live.wasPatched(msg)) return done();
    if (clips.takePiece(msg)) return done();
    if (isReset(msg)) {
      send({ type: "reset" });
      if (!bringsAudio(msg)) return done();
    }
    const input = readAudioInput(msg);
    if (!input) return done();
    const readOrder = (): Order<unknown> => orderFor(msg, settings, definition.route?.(msg));
    if (input.kind === "clip") return clips.play(input, readOrder, msg, done);
    live.play(input, readOrder(), msg);
    done();
  };
  return { accept, playbacks, attachment };
}
