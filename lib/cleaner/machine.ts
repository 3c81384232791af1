import { describePeer } from "../core/address";
import { IntercomError, messageOf } from "../core/errors";
import {
  type ClientId,
  type Counters,
  type EngineOutput,
  type Machine,
  type MachineStatus,
  type NetworkState,
  type Peer,
  answerTo,
} from "../core/machine";
import type { SocketEvent } from "../core/sockets";
import { TokenBucket } from "../core/token-bucket";
import { serveApi } from "./api";
import { ApiStreams } from "./api-streams";
import { Cleaner } from "./cleaner";
import { NamedPorts } from "./named-ports";
import type { SessionReport } from "./reports";
import {
  type CleanerCommand,
  type CleanerEvent,
  type CleanerOptions,
  type CleanerSettings,
  MEDIA,
} from "./types";

const API = "api";
const MAX_API_CONNECTIONS = 512;
const MAX_SHOWN_SESSIONS = 20;
const WARNING_BURST = 10;
const WARNING_INTERVAL_MS = 10_000;
const CLOSE_LIMIT_MS = 1000;

/** The cleaner with its ports and its HTTP API, as a machine. */
export class CleanerMachine implements Machine<CleanerOptions, CleanerCommand> {
  private readonly cleaner: Cleaner;
  private readonly ports: NamedPorts;
  private readonly api: ApiStreams;
  private readonly warnings = new TokenBucket(WARNING_BURST, WARNING_INTERVAL_MS);
  private apiStatus: MachineStatus = { state: "ok", text: "no API" };
  /** Kept, and not asked of every call, since it is read after each packet. */
  private deadlineMs = Infinity;
  private closeAtMs: number | undefined;
  private socketErrors = 0;

  constructor(
    private readonly settings: CleanerSettings,
    private readonly output: EngineOutput<CleanerEvent>,
  ) {
    const { sockets } = output;
    const nowMs = (): number => output.nowMs();
    this.ports = new NamedPorts(sockets, (text) => this.warn(text));
    this.cleaner = new Cleaner(settings, {
      openPort: (number, address) => this.ports.open(number, address),
      isOwnAddress: (address) => sockets.isOwnAddress(address),
      nowMs,
      wallClockMs: () => output.wallClockMs(),
      wakeAt: (deadlineMs) => this.wakeAt(deadlineMs),
      sessionsChanged: () => output.changed(),
      emit: (client, event) => output.emit(client, event),
    });
    this.api = new ApiStreams(sockets, serveApi(this.cleaner, settings), nowMs);
  }

  get counters(): Counters {
    const totals = this.cleaner.totals();
    const packets = (...directions: string[]): number =>
      MEDIA.flatMap((medium) =>
        directions.map((direction) => totals.get(`${medium}_${direction}_pkts`)),
      ).reduce((a, b) => a + b);
    return {
      sessionsCreated: totals.get("created"),
      packetsIn: packets("a_in", "b_in"),
      packetsOut: packets("a_out", "b_out"),
      lostVideoPackets: totals.get("fault lost"),
      malformed: totals.get("dropped malformed"),
      fromWrongAddress: totals.get("dropped wrong_source"),
      socketErrors: this.socketErrors,
    };
  }

  attach(client: ClientId, options: CleanerOptions): void {
    this.cleaner.audience.attach(client, options);
  }

  detach(client: ClientId): void {
    this.cleaner.audience.detach(client);
  }

  command(client: ClientId, command: CleanerCommand): void {
    const answer = answerTo(command, (reply) => this.output.emit(client, reply));
    this.cleaner.perform(command.type, command.sessionId, command.body).then(
      (result) => answer({ result }),
      (error: unknown) => {
        const code = error instanceof IntercomError ? error.code : "refused";
        answer({ failure: { code, message: messageOf(error) } });
      },
    );
  }

  setNetwork({ up }: NetworkState): void {
    const { api } = this.settings;
    if (!api || !up) return;
    this.apiStatus = { state: "waiting", text: "starting" };
    this.output.sockets.listen(API, {
      localPort: api.port,
      interface: api.address,
      maxStreams: MAX_API_CONNECTIONS,
    });
  }

  receive(datagram: Uint8Array, from: Peer, nowMs: number, socket = ""): void {
    this.ports.receive(socket, datagram, from, nowMs);
  }

  socketEvent(event: SocketEvent, nowMs: number): void {
    const { api } = this.settings;
    if (this.ports.take(event) || !api) return;
    if (event.socket !== API) this.deadlineMs = Math.min(this.deadlineMs, this.api.take(event, nowMs));
    else if (event.type === "open") this.apiStatus = { state: "ok", text: `API on ${describePeer(api)}` };
    else if (event.type === "fault") this.apiStatus = { state: "fault", text: event.fault.reason };
  }

  tick(nowMs: number): void {
    this.deadlineMs = Math.min(this.cleaner.tick(nowMs), this.api.tick(nowMs));
  }

  nextDeadlineMs(): number {
    return this.closeAtMs ?? this.deadlineMs;
  }

  shutDown(nowMs: number): void {
    this.closeAtMs = nowMs + CLOSE_LIMIT_MS;
    void this.cleaner.close().then(() => {
      this.closeAtMs = Infinity;
      this.output.changed();
    });
  }

  status(): MachineStatus {
    const { apiStatus } = this;
    const calls = this.cleaner.sessionCount;
    if (apiStatus.state !== "ok") return apiStatus;
    return { state: "ok", text: `${calls} ${calls === 1 ? "call" : "calls"}, ${apiStatus.text}` };
  }

  snapshot(): SessionReport[] {
    return this.cleaner.list(MAX_SHOWN_SESSIONS);
  }

  private wakeAt(deadlineMs: number): void {
    if (deadlineMs >= this.deadlineMs) return;
    this.deadlineMs = deadlineMs;
    this.output.changed();
  }

  private warn(text: string): void {
    this.socketErrors++;
    if (this.warnings.take(this.output.nowMs()))
      this.cleaner.audience.tell("followsSessions", { type: "warning", text });
  }
}
