import { messageOf } from "../core/errors";
import { ApiError } from "./requests";
import type { CleanerHost, CleanerSettings, Leg } from "./types";

/**
 * Hands out ports in turn, so that a freed one rests before it gets the next call. A leg has an even port for RTP and
 * the next for RTCP. When no such pair is left, it has one port, if need be another leg's RTCP port: a call comes first.
 */
export class PortRange {
  /** By the number of each port that is bound. */
  private readonly legs = new Map<number, Leg>();
  private readonly rounds: { readonly numbers: number[]; readonly isPaired: boolean; next: number }[];
  private freeForRtp: number;

  constructor(
    private readonly settings: Pick<CleanerSettings, "portMin" | "portMax">,
    private readonly host: Pick<CleanerHost, "openPort">,
  ) {
    const { portMin, portMax } = settings;
    const all = Array.from({ length: portMax - portMin + 1 }, (_, i) => portMin + i);
    this.freeForRtp = all.length;
    this.rounds = [
      { numbers: all.filter((number) => number % 2 === 0 && number < portMax), isPaired: true, next: 0 },
      { numbers: all, isPaired: false, next: 0 },
    ];
  }

  has(number: number): boolean {
    return this.legs.has(number);
  }

  /** One leg for each address, or none. */
  async open(addresses: readonly string[], avoided: ReadonlySet<number>): Promise<Leg[]> {
    const legs: Leg[] = [];
    try {
      if (this.freeForRtp < addresses.length) throw this.exhausted();
      for (const address of addresses) legs.push(await this.openLeg(address, avoided));
      return legs;
    } catch (error) {
      await this.close(legs);
      throw new ApiError(503, messageOf(error));
    }
  }

  async close(legs: readonly Leg[]): Promise<void> {
    const ports = legs.flatMap(({ rtp, rtcp }) => (rtcp ? [rtp, rtcp] : [rtp]));
    for (const leg of legs) leg.rtcp = undefined;
    for (const port of ports) port.onDatagram = undefined;
    await Promise.all(ports.map((port) => port.close()));
    for (const { number } of ports) this.legs.delete(number);
    this.freeForRtp += legs.length;
  }

  private async openLeg(address: string, avoided: ReadonlySet<number>): Promise<Leg> {
    for (const round of this.rounds) {
      for (let tries = round.numbers.length; tries > 0; tries--) {
        const number = round.numbers[round.next];
        round.next = (round.next + 1) % round.numbers.length;
        const numbers = round.isPaired ? [number, number + 1] : [number];
        if (numbers.some((each) => avoided.has(each))) continue;
        if (!round.isPaired) await this.takeFromRtcp(number);
        if (numbers.some((each) => this.legs.has(each))) continue;
        const leg = await this.bind(number, address, round.isPaired);
        if (leg) return leg;
      }
    }
    throw this.exhausted();
  }

  private async bind(number: number, address: string, isPaired: boolean): Promise<Leg | undefined> {
    const rtp = await this.host.openPort(number, address);
    if (!rtp) return undefined;
    const leg: Leg = { rtp, rtcp: undefined };
    this.legs.set(number, leg);
    this.freeForRtp--;
    if (!isPaired) return leg;
    try {
      leg.rtcp = await this.host.openPort(number + 1, address);
    } finally {
      if (!leg.rtcp) await this.close([leg]);
    }
    if (leg.rtcp) this.legs.set(number + 1, leg);
    return leg.rtcp && leg;
  }

  private async takeFromRtcp(number: number): Promise<void> {
    const leg = this.legs.get(number);
    const port = leg?.rtcp;
    if (!leg || port?.number !== number) return;
    leg.rtcp = undefined;
    await port.close();
    this.legs.delete(number);
  }

  private exhausted(): Error {
    const { portMin, portMax } = this.settings;
    return new Error(`No UDP ports are free from ${portMin} to ${portMax}. Widen the range.`);
  }
}
