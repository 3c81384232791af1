import { loadResampler } from "../audio/resampler";
import { isSinkCommand } from "../audio/sink-commands";
import { canonicalAddress } from "../core/address";
import { STOPPED_BY_CLOSE, STOPPED_BY_RESET, capitalised } from "../core/errors";
import {
  type ClientId,
  type Counters,
  type EngineOutput,
  type EngineProtocol,
  type Machine,
  type MachineStatus,
  NOT_OPEN_YET,
  type NetworkState,
  type Peer,
  answerTo,
  withMalformedCount,
} from "../core/machine";
import type { SocketEvent } from "../core/sockets";
import { makeSelfSigned } from "./certificate";
import { STOPPED, refusal } from "./endings";
import { IncomingCall } from "./incoming-call";
import { type Parts, assemble } from "./parts";
import { siteEvent } from "./registrar";
import type { AccountCommand, AccountEvent, AccountOptions, AccountSettings, AccountSnapshot } from "./types";

/** Lets the last datagrams leave before their socket closes. */
const LINGER_MS = 20;

function counted(count: number, noun: string): string[] {
  return count === 0 ? [] : [`${count} ${noun}${count === 1 ? "" : "s"}`];
}

/** One SIP port: a user agent with a small registrar. It is no proxy, and forwards nothing. */
export class SipAccount implements Machine<AccountOptions, AccountCommand> {
  private readonly parts: Parts;
  private network: NetworkState = NOT_OPEN_YET;
  private isListening = false;
  /** The listener's first news gives our address on a named interface, which a REGISTER needs. */
  private hasListenerNews = false;
  private isRegistering = false;
  private lingerUntilMs: number | undefined;

  constructor(
    private readonly settings: AccountSettings,
    private readonly output: EngineOutput<AccountEvent>,
  ) {
    this.parts = assemble(settings, output, (local) => this.takeListenerNews(local));
    this.bindTo(settings.localAddress);
  }

  get counters(): Counters {
    const { counters, calls, ports, transport, requests, dispatcher } = this.parts;
    return {
      ...counters,
      calls: calls.all.length,
      mediaPorts: ports.openCount,
      connections: transport.connectionCount,
      transactions: requests.open.size + dispatcher.transactions.open.size,
    };
  }

  attach(client: ClientId, options: AccountOptions, nowMs: number): void {
    const { audience, registration, registrar, calls } = this.at(nowMs);
    const earlier = audience.set(client, options);
    if (options.wantsVideo && !earlier?.wantsVideo)
      for (const { media } of calls.all) media.video?.wantKeyframe();
    if (!options.answer || earlier) return;
    if (registration?.isUp) audience.emit(client, registration.event);
    for (const binding of registrar.bindings.values()) audience.emit(client, siteEvent(binding));
    for (const call of calls.all) {
      // A state is told only once: a flow may open a door when it hears that a call is answered.
      if (call.unheard) audience.emit(client, call.unheard);
      call.unheard = undefined;
      if (call instanceof IncomingCall) call.follow();
    }
  }

  detach(client: ClientId, nowMs: number): void {
    const { audience, calls } = this.at(nowMs);
    audience.set(client, {});
    for (const { player, media } of calls.all) {
      player.sink.stop(client, STOPPED_BY_CLOSE);
      media.text?.outlet.withdraw(STOPPED_BY_CLOSE, client);
    }
  }

  command(client: ClientId, command: AccountCommand, nowMs: number): void {
    const { calls, commands, playbacks } = this.at(nowMs);
    if (command.type === "reset")
      for (const { media } of calls.all) media.text?.outlet.withdraw(STOPPED_BY_RESET, client);
    if (isSinkCommand(command)) return playbacks.command(client, command, nowMs);
    const answer = answerTo(command, (reply) => this.output.emit(client, reply));
    if (!this.network.up && (command.type === "dial" || command.type === "message"))
      return answer({ failure: refusal(`${capitalised(this.network.reason)}.`) });
    commands.run(client, command, (failure) => answer({ failure }));
  }

  receive(datagram: Uint8Array, from: Peer, nowMs: number, socket?: string): void {
    const { router, dispatcher } = this.at(nowMs);
    if (socket !== undefined) router.datagram(socket, datagram, from);
    else dispatcher.receive(datagram, { address: from.address, port: from.port, transport: "udp" });
  }

  socketEvent(event: SocketEvent, nowMs: number): void {
    this.at(nowMs).router.event(event);
  }

  setNetwork(network: NetworkState, nowMs: number): void {
    const { transport } = this.at(nowMs);
    this.network = network;
    if (network.up && !this.isListening) transport.listen();
    this.isListening ||= network.up;
    this.followNetwork();
  }

  tick(nowMs: number): void {
    const { timers, calls } = this.at(nowMs);
    timers.run();
    calls.tick(nowMs);
  }

  nextDeadlineMs(): number {
    const { timers, calls, requests } = this.parts;
    if (this.lingerUntilMs === undefined) return Math.min(timers.nextDeadlineMs(), calls.nextDeadlineMs());
    if (timers.nowMs < this.lingerUntilMs) return this.lingerUntilMs;
    return requests.hasPending ? timers.nextDeadlineMs() : Infinity;
  }

  shutDown(nowMs: number): void {
    const { calls, dispatcher, registrar, registration } = this.at(nowMs);
    this.lingerUntilMs = nowMs + LINGER_MS;
    dispatcher.isClosed = true;
    calls.endAll(STOPPED);
    registrar.stop();
    registration?.stop("stopped", this.network.up);
  }

  status(nowMs: number): MachineStatus {
    const { registration, registrar, transport, problem, calls, counters } = this.at(nowMs);
    const { localPort, user, devicePasswords } = this.settings;
    const listenerFault = this.settings.transport === "udp" ? undefined : transport.listenerFault;
    const fault = registration?.fault ?? listenerFault ?? problem.text;
    if (fault) return { state: "fault", text: fault };
    const server = registration?.event.payload.server;
    if (registration && !registration.isUp) return { state: "waiting", text: `registering with ${server}` };
    const { size } = registrar.bindings;
    const own = !registration
      ? `port ${localPort}`
      : user === undefined
        ? `using ${server}`
        : `registered with ${server}`;
    const devices = devicePasswords.size === 0 ? [] : [`${size} of ${devicePasswords.size} registered`];
    const text = [own, ...devices, ...counted(calls.all.length, "call")].join(", ");
    const awaitsDevices = !registration && devicePasswords.size > 0 && size === 0;
    return { state: awaitsDevices ? "waiting" : "ok", text: withMalformedCount(text, counters.malformed) };
  }

  snapshot(nowMs: number): AccountSnapshot {
    const { registration, registrar, calls, trace } = this.at(nowMs);
    return {
      link: registration?.event.payload,
      devices: [...this.settings.devicePasswords.keys()].map((name) => {
        const binding = registrar.bindings.get(name);
        return binding ? siteEvent(binding).payload : { name, state: "down" };
      }),
      calls: calls.all.map(({ summary }) => summary),
      messages: trace.list(),
    };
  }

  private at(nowMs: number): Parts {
    this.parts.timers.nowMs = nowMs;
    return this.parts;
  }

  private bindTo(host: string | undefined): void {
    const address = canonicalAddress(host ?? "");
    if (address && address !== "::" && address !== "0.0.0.0")
      this.parts.resolver.boundAddress = address.split("%")[0];
  }

  private takeListenerNews(local: Peer | undefined): void {
    if (this.settings.localAddress !== undefined) this.bindTo(local?.address);
    this.hasListenerNews = true;
    this.followNetwork();
  }

  private followNetwork(): void {
    const { network } = this;
    const { registration } = this.parts;
    const mayRegister = network.up && this.hasListenerNews;
    if (mayRegister === this.isRegistering || this.lingerUntilMs !== undefined) return;
    this.isRegistering = mayRegister;
    if (network.up) registration?.start();
    else registration?.stop(network.reason, false);
  }
}

export const sip: EngineProtocol<AccountSettings, AccountOptions, AccountCommand, AccountEvent> = {
  socketPlan: ({ transport, localAddress, localPort }) =>
    transport === "tls" ? undefined : { localPort, interface: localAddress, allowsIpv6: true },
  async createMachine(settings, output) {
    await loadResampler();
    if (settings.transport !== "tls" || settings.tls.certificate !== undefined)
      return new SipAccount(settings, output);
    return new SipAccount({ ...settings, tls: { ...settings.tls, ...(await makeSelfSigned()) } }, output);
  },
};
