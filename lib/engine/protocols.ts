import type { CleanerCommand, CleanerEvent, CleanerOptions, CleanerSettings } from "../cleaner/types";
import type { EngineProtocol } from "../core/machine";
import { kroma } from "../kroma/link";
import { polycom } from "../polycom/group";
import { rtpListener, rtpSender } from "../rtp-audio";
import { sip } from "../sip/account";
import { station } from "../station/station";
import { t140 } from "../t140";
import { voterClient, voterHost } from "../voter";

/** Loaded on use, since only its own thread needs its libraries. */
const cleaner: EngineProtocol<CleanerSettings, CleanerOptions, CleanerCommand, CleanerEvent> = {
  async createMachine(settings, output) {
    const { CleanerMachine } = await import("../cleaner/machine.js");
    return new CleanerMachine(settings, output);
  },
};

/** A new protocol is registered by one line here. */
export const PROTOCOLS = {
  cleaner,
  kroma,
  polycom,
  rtpListener,
  rtpSender,
  sip,
  station,
  t140,
  voterHost,
  voterClient,
};

type Protocols = typeof PROTOCOLS;

export type ProtocolName = keyof Protocols;

/** The settings, client options, commands and events of a protocol. */
export type TypesOf<Name extends ProtocolName> =
  Protocols[Name] extends EngineProtocol<infer Settings, infer Options, infer Command, infer Event>
    ? { settings: Settings; options: Options; command: Command; event: Event }
    : never;
