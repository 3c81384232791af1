import type { Commons } from "./commons";
import type { Failure } from "./errors";
import type { SocketEvent, Sockets } from "./sockets";

/** Names one user of an endpoint, such as a node attached to a config node. */
export type ClientId = number;

export interface Peer {
  readonly address: string;
  readonly port: number;
}

export interface MachineOutput<Event> {
  /** The machine must not change the datagram afterwards. */
  send(datagram: Uint8Array, to: Peer): void;
  emit(client: ClientId, event: Event): void;
  /** Milliseconds since 1970, for protocols that send the time of day. It may be stepped, either way. */
  wallClockMs(): number;
  readonly commons?: Commons;
}

/** What the engine gives to a machine. One that needs only its planned socket takes a `MachineOutput`. */
export interface EngineOutput<Event> extends MachineOutput<Event> {
  readonly sockets: Sockets;
  /** For work that goes on after a call has returned, as a promise's does. */
  nowMs(): number;
  /** Such work calls this when it has changed the deadline or the status. */
  changed(): void;
}

/** `peerAddress` is the plan's `peerHost`, resolved, and `localPort` the port that was bound. */
export type NetworkState =
  { up: true; peerAddress?: string; localPort?: number } | { up: false; reason: string };

export const NOT_OPEN_YET: NetworkState = { up: false, reason: "the socket is not open yet" };

export interface MachineStatus {
  readonly state: "ok" | "waiting" | "fault";
  readonly text: string;
}

/** The answer to a command that carried a `requestId`. */
export interface ReplyEvent {
  readonly type: "reply";
  readonly requestId: number;
  readonly result?: object;
  readonly failure?: Failure;
}

export type Answer = (reply: Pick<ReplyEvent, "result" | "failure">) => void;

/** A command without a `requestId` wants no answer. */
export function answerTo({ requestId }: { requestId?: number }, emit: (event: ReplyEvent) => void): Answer {
  return (reply) => {
    if (requestId !== undefined) emit({ type: "reply", requestId, ...reply });
  };
}

export type Counters = Readonly<Record<string, number>>;

export interface Inspection {
  readonly counters: Counters;
  /** The protocol's own; missing while its machine is not running. */
  readonly snapshot?: unknown;
}

/**
 * A protocol as a pure state machine: it owns no socket and no timer. Every `nowMs` is a reading
 * of one monotonic clock, real or virtual.
 */
export interface Machine<Options, Command> {
  /** Adds a client or changes its options. One that starts to listen is told the current state. */
  attach(client: ClientId, options: Options, nowMs: number): void;
  detach(client: ClientId, nowMs: number): void;
  command(client: ClientId, command: Command, nowMs: number): void;
  /** `socket` is the name of a port that the machine asked for; the planned socket has none. */
  receive(datagram: Uint8Array, from: Peer, nowMs: number, socket?: string): void;
  socketEvent?(event: SocketEvent, nowMs: number): void;
  setNetwork(network: NetworkState, nowMs: number): void;
  /** The system refused a datagram for a reason that will not pass by itself. */
  sendFailed?(reason: string, nowMs: number): void;
  tick(nowMs: number): void;
  /** When `tick` is next needed; Infinity for never. */
  nextDeadlineMs(): number;
  /** Begins the goodbyes. They are over when there is no next deadline. */
  shutDown(nowMs: number): void;
  status(nowMs: number): MachineStatus;
  /** What is going on, as small plain data for a live display. It is asked for only while someone watches. */
  snapshot?(nowMs: number): unknown;
  readonly counters: Counters;
}

export interface SocketPlan {
  readonly localPort: number;
  /** An interface's name or address. Without one, the system chooses. */
  readonly interface?: string;
  readonly multicastGroup?: string;
  readonly ttl?: number;
  /** A name or address that the driver resolves for the machine. */
  readonly peerHost?: string;
  /** Takes IPv6 as well as IPv4. */
  readonly allowsIpv6?: boolean;
  /** Machines with the same plan use one socket, and each hears all that comes, as on a multicast group. */
  readonly isShared?: boolean;
}

/** All that the engine needs to run a protocol. */
export interface EngineProtocol<Settings, Options, Command, Event> {
  /** A UDP socket that the engine keeps open, for `send` and `setNetwork`. Without one, the network is always up. */
  socketPlan?(settings: Settings): SocketPlan | undefined;
  /** May be asynchronous, to load a codec. */
  createMachine(settings: Settings, output: EngineOutput<Event>): Promise<Machine<Options, Command>>;
}

/** A protocol that has its planned socket and asks for no other. */
export interface Protocol<Settings, Options, Command, Event> {
  socketPlan(settings: Settings): SocketPlan;
  createMachine(settings: Settings, output: MachineOutput<Event>): Promise<Machine<Options, Command>>;
}

/** Appends the count of dropped datagrams to a status text, when there are any. */
export function withMalformedCount(text: string, malformed: number): string {
  return malformed === 0 ? text : `${text} (${malformed} malformed dropped)`;
}
