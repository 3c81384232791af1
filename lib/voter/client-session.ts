import { hostDigest, newChallenge, siteDigest } from "./digest";
import { FLAG, MAX_SESSION_MS, NO_PAYLOAD, type Packet, type Stamp, TYPE, writePacket } from "./packet";
import { writePosition } from "./position";
import type { ClientSettings, LinkReport } from "./types";

const RETRY_MS = 500;
const KEEPALIVE_MS = 1000;
const HOST_TIMEOUT_MS = 6000;
/** So many requests in a row without success are more than bad luck. */
const TRIES_BEFORE_FAULT = 5;

export interface SessionOutput {
  send(datagram: Uint8Array): void;
  /** The time for a packet that carries no audio. */
  stamp(nowMs: number): Stamp;
  link(report: LinkReport): void;
}

/** A site's side of authentication. */
export class ClientSession {
  challenge = "";
  isUp = false;
  flags = 0;
  startedMs = 0;

  private expectedDigest = 0;
  private hostChallenge: string | undefined;
  private digest = 0;
  /** Requests since the host last accepted us; 0 while it does. */
  private tries = 0;
  /** What the host has made of those requests. */
  private outcome: "silence" | "challenged" | "answered" | "wrong-host-password" = "silence";
  private nextSendMs = 0;
  private lastHeardMs = -Infinity;

  constructor(
    private readonly settings: ClientSettings,
    private readonly output: SessionOutput,
  ) {
    this.renew();
  }

  get report(): LinkReport {
    const codec = this.flags & FLAG.adpcm ? "adpcm" : "pcmu";
    return { state: "up", codec, master: (this.flags & FLAG.master) !== 0 };
  }

  /** Why the host does not let us in, if that can be told. */
  get fault(): string | undefined {
    if (this.isUp || this.tries < TRIES_BEFORE_FAULT || this.outcome === "silence") return undefined;
    if (this.outcome === "wrong-host-password") return "wrong host password";
    if (this.outcome === "answered") return "wrong password: the host has no site with it";
    return this.settings.mode === "gps"
      ? "the host has gone, or refuses us: GPS mode needs a master that is up"
      : "the host has gone, or refuses us: its buffer must be at least 160 ms";
  }

  nextDeadlineMs(): number {
    return Math.min(this.nextSendMs, this.isUp ? this.lastHeardMs + HOST_TIMEOUT_MS : Infinity);
  }

  /** Returns whether the packet is the host's, and of this session. */
  take(packet: Packet, isFromHost: boolean, nowMs: number): boolean {
    if (packet.digest !== this.expectedDigest) {
      if (isFromHost && packet.type === TYPE.auth) this.outcome = "wrong-host-password";
      return false;
    }
    if (packet.challenge !== this.hostChallenge) {
      this.drop("the host restarted");
      this.hostChallenge = packet.challenge;
      this.digest = siteDigest(packet.challenge, this.settings.password);
      [this.outcome, this.tries] = ["challenged", 0];
      this.ask(nowMs);
      return false;
    }
    this.lastHeardMs = nowMs;
    if (packet.type === TYPE.auth) this.takeAnswer(packet.payload[0] ?? 0, nowMs);
    // A stranger gets an answer without flags too, but nothing else.
    else if (this.tries > 0 && this.outcome === "answered" && this.settings.mode === "gps")
      this.accept(0, nowMs);
    return this.isUp;
  }

  tick(nowMs: number): void {
    if (this.isUp && nowMs >= this.lastHeardMs + HOST_TIMEOUT_MS) this.startOver("nothing heard for 6 s");
    if (this.isUp && nowMs - this.startedMs >= MAX_SESSION_MS) this.startOver("a session lasts one year");
    if (nowMs < this.nextSendMs) return;
    if (!this.isUp || this.tries > 0) return this.ask(nowMs);
    const { position } = this.settings;
    this.nextSendMs = nowMs + KEEPALIVE_MS;
    this.send(TYPE.gps, position ? writePosition(position) : NO_PAYLOAD, this.output.stamp(nowMs));
  }

  send(type: number, payload: Uint8Array, stamp: Stamp): void {
    this.output.send(
      writePacket({ ...stamp, challenge: this.challenge, digest: this.digest, type, payload }),
    );
  }

  startOver(reason: string): void {
    this.drop(reason);
    this.renew();
  }

  private renew(): void {
    const { hostPassword } = this.settings;
    this.challenge = newChallenge((challenge) => [hostDigest(challenge, hostPassword)]);
    this.expectedDigest = hostDigest(this.challenge, hostPassword);
    [this.hostChallenge, this.digest, this.outcome, this.tries] = [undefined, 0, "silence", 0];
    this.nextSendMs = 0;
  }

  private ask(nowMs: number): void {
    if (++this.tries >= TRIES_BEFORE_FAULT) this.drop("the host no longer accepts us");
    this.nextSendMs = nowMs + RETRY_MS;
    const payload = this.settings.mode === "general" ? Uint8Array.of(FLAG.general) : NO_PAYLOAD;
    this.send(TYPE.auth, payload, { ...this.output.stamp(nowMs), fraction: 0 });
  }

  private takeAnswer(flags: number, nowMs: number): void {
    if (this.settings.mode === "general" ? flags & FLAG.general : flags !== 0)
      return this.accept(flags, nowMs);
    if (this.tries > 0) return void (this.outcome = "answered");
    // The host has forgotten us, as it does after 3 s without a packet.
    this.outcome = "challenged";
    this.ask(nowMs);
  }

  private accept(flags: number, nowMs: number): void {
    const isNews = !this.isUp || flags !== this.flags;
    if (!this.isUp) this.startedMs = nowMs;
    if (this.tries > 0) this.nextSendMs = nowMs;
    [this.isUp, this.flags, this.tries] = [true, flags, 0];
    if (isNews) this.output.link(this.report);
  }

  private drop(reason: string): void {
    if (this.isUp) this.output.link({ state: "down", reason });
    this.isUp = false;
  }
}
