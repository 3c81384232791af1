import { canonicalAddress } from "../core/address";
import { remember } from "../core/bounded-map";
import type { Found, Query } from "../core/sockets";
import { type Flow, type Path, type TransportName, defaultPort } from "./flow";
import type { HostPort } from "./host-port";
import type { SocketRouter } from "./socket-router";
import type { Timers } from "./timers";
import type { AccountSettings } from "./types";

const MAX_SERVERS = 8;
const MAX_ROUTES = 256;
const ROUTE_KEPT_MS = 10_000;

/** `paths` is empty if it failed, and `reason` then says why. */
export type Resolved = (paths: readonly Path[], reason: string) => void;

/** RFC 2782: by priority, and among equals at random, by weight. */
function inOrderOfUse(records: readonly Found[]): Found[] {
  return records
    .map((record) => ({ record, lot: Math.random() ** (1 / (record.weight + 0.001)) }))
    .sort((a, b) => a.record.priority - b.record.priority || b.lot - a.lot)
    .map(({ record }) => record);
}

/** RFC 3263, without NAPTR: finds where a host takes SIP, and which of our addresses faces it. */
export class Resolver {
  /** The one address that we listen on, if not on all. */
  boundAddress: string | undefined;

  private readonly routes = new Map<string, { host: string; untilMs: number }>();

  constructor(
    private readonly settings: AccountSettings,
    private readonly router: SocketRouter,
    private readonly timers: Timers,
  ) {}

  resolve({ host, port }: HostPort, transport: TransportName, done: Resolved): void {
    const plain = [{ host, port: port ?? defaultPort(transport) }];
    const mayHaveService = port === undefined && !canonicalAddress(host) && /\.(?!local$)[^.]+$/i.test(host);
    if (!mayHaveService) return this.resolveEach(plain, { transport, serverName: host }, done);
    const service = transport === "tls" ? `_sips._tcp.${host}` : `_sip._${transport}.${host}`;
    this.router.lookUp({ kind: "service", host: service }, (records) => {
      const servers = inOrderOfUse(records.filter((each) => each.port > 0)).slice(0, MAX_SERVERS);
      // RFC 5922, section 7.3: the certificate names the domain, whichever host serves it.
      this.resolveEach(servers.length > 0 ? servers : plain, { transport, serverName: host }, done);
    });
  }

  /** May call `done` before it returns. */
  face(flow: Flow, done: Resolved): void {
    const { publicAddress, localPort } = this.settings;
    const finish = (host: string): void =>
      done([{ ...flow, local: { host, port: publicAddress?.port ?? localPort } }], "");
    const fixed = publicAddress ? canonicalAddress(publicAddress.host) : this.boundAddress;
    if (fixed !== undefined) return finish(fixed);
    // Devices want an address in an SDP, and no name.
    const query: Query = publicAddress
      ? { kind: "address", host: publicAddress.host }
      : { kind: "route", host: flow.address };
    const kept = this.routes.get(query.host);
    if (kept && kept.untilMs > this.timers.nowMs) return finish(kept.host);
    this.router.lookUp(query, ([found], reason) => {
      if (!found) return done([], reason);
      const host = found.host.split("%")[0];
      remember(this.routes, query.host, { host, untilMs: this.timers.nowMs + ROUTE_KEPT_MS }, MAX_ROUTES);
      finish(host);
    });
  }

  private resolveEach(
    servers: readonly Required<HostPort>[],
    kind: Pick<Flow, "transport" | "serverName">,
    done: Resolved,
  ): void {
    const results: (readonly Path[])[] = [];
    let [waiting, firstReason] = [servers.length, ""];
    servers.forEach(({ host, port }, index) => {
      const take: Resolved = (paths, reason) => {
        results[index] = paths;
        firstReason ||= reason;
        if (--waiting === 0) done(results.flat(), firstReason);
      };
      if (canonicalAddress(host)) return this.face({ ...kind, address: host, port }, take);
      this.router.lookUp({ kind: "address", host, allowsIpv6: true }, ([found], reason) =>
        found ? this.face({ ...kind, address: found.host, port }, take) : take([], reason),
      );
    });
  }
}
