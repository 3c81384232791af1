import type { NodeMessage } from "node-red";
import { describeChannel } from "../../lib/polycom/channels";
import type { AlertEvent, PageEvent, PageInfo } from "../../lib/polycom/types";

/** Sends a group's page and alert events on, and knows which pages the flow believes to be open. */
export class OpenPages {
  private readonly pages = new Map<string, { page: PageInfo; extras: NodeMessage }>();

  /** For the status; undefined with no page open. */
  describe(): string | undefined {
    for (const { page } of this.pages.values()) {
      const { callerId, serial, channel } = page;
      const others = this.pages.size > 1 ? ` and ${this.pages.size - 1} more` : "";
      return `${callerId || serial} on ${describeChannel(channel)}${others}`;
    }
    return undefined;
  }

  /** A page's end has the same `extras` as its start. */
  take(event: PageEvent | AlertEvent, send: (msg: NodeMessage) => void, extras: NodeMessage = {}): void {
    if (event.type === "alert") {
      const { kind, channel, reason } = event;
      return send({ topic: "alert", payload: { kind, channel, reason } });
    }
    const { state, page } = event;
    const key = `${page.channel} ${page.serial}`;
    const open = this.pages.get(key);
    if ((open !== undefined) === (state === "start")) return;
    if (state === "start") this.pages.set(key, { page, extras });
    else this.pages.delete(key);
    send({ topic: "page", payload: { state, ...page }, ...(open?.extras ?? extras) });
  }

  endAll(send: (msg: NodeMessage) => void): void {
    for (const { page } of this.pages.values()) this.take({ type: "page", state: "end", page }, send);
  }
}
