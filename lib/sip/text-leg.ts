import type { Failure } from "../core/errors";
import { Outlet } from "../text/outlet";
import { readTextPacket } from "../text/packet";
import { TextReceiver } from "../text/receiver";
import { agree, writeMediaLines, writeOffer } from "../text/sdp";
import type { PeerMedia } from "../text/types";
import type { Channel } from "./channel";
import type { Description, Leg, MediaListener } from "./leg";
import type { Terms } from "./sdp-reader";
import type { Timers } from "./timers";

/** The payload types are those of Linphone and PJSIP. */
const OWN = {
  t140PayloadType: 98,
  redPayloadType: 100,
  redundancy: 2,
  cps: 90,
  bufferMs: 300,
  keepaliveSec: 10,
};

/** The real-time text of a call, both ways. */
export class TextLeg implements Leg {
  readonly label = "text";
  readonly outlet: Outlet;

  private readonly receiver: TextReceiver;
  private terms: PeerMedia | undefined;

  constructor(
    readonly channel: Channel,
    listener: MediaListener,
    private readonly timers: Timers,
    isAnswered: () => boolean,
  ) {
    const obstacle = (): string | undefined =>
      !isAnswered() ? "the call is not answered" : channel.maySend ? undefined : "the call is on hold";
    this.outlet = new Outlet(OWN, obstacle, (datagram) => channel.send(datagram));
    this.receiver = new TextReceiver((event) => listener.text(event));
    channel.ssrc = this.outlet.ssrc;
    channel.onPacket = (rtp) => {
      // A peer that answers our offer with numbers of its own still sends under ours.
      const packet = (this.terms && readTextPacket(rtp, agree(OWN, this.terms))) ?? readTextPacket(rtp, OWN);
      if (packet) this.receiver.push(packet, timers.nowMs);
    };
  }

  agree(terms: Terms): void {
    if (terms.kind !== "text") return;
    this.terms = terms;
    this.outlet.setOptions({ ...OWN, ...agree(OWN, terms) });
  }

  describe(isOffer: boolean): Description {
    // The call writes the `m=` line and the direction itself.
    const [first, ...lines] = (isOffer ? writeOffer : writeMediaLines)(1, OWN, this.terms)
      .trim()
      .split("\r\n");
    const attributes = lines.slice(0, -1).map((line) => line.slice("a=".length));
    return { formats: first.split(" ").slice(3).map(Number), attributes };
  }

  tick(nowMs: number): void {
    this.receiver.tick(nowMs);
    this.outlet.tick(nowMs);
  }

  close(failure: Failure): void {
    this.outlet.withdraw(failure);
    this.outlet.finish(this.timers.nowMs);
    this.receiver.flush();
  }
}
