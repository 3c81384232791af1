import type { CallName, RosterEvent, SessionNews } from "../../lib/cleaner/types";

/** The calls that a flow has been told of, so that it hears of each one's start and end exactly once. */
export class KnownCalls {
  private readonly open = new Map<string, CallName>();

  note(news: SessionNews): void {
    const { id, call_id, caller } = news;
    if (news.state === "created") this.open.set(id, { id, call_id, caller });
    if (news.state === "removed") this.open.delete(id);
  }

  /** What the flow missed during a deploy, a stall or a crash. */
  missed({ open, lastRemoved }: RosterEvent): SessionNews[] {
    const openIds = new Set(open.map(({ id }) => id));
    const gone = [...this.open.values()].filter(({ id }) => !openIds.has(id));
    return [
      ...gone.map(
        (name) => ({ state: "removed", reason: lastRemoved.get(name.id) ?? "restart", ...name }) as const,
      ),
      ...open.filter(({ id }) => !this.open.has(id)).map((name) => ({ state: "created", ...name }) as const),
    ];
  }
}
