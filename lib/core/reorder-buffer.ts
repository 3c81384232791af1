export interface OrderedOutput<Item> {
  deliver(item: Item): void;
  /** So many items were given up on, just before the next one that is delivered. */
  skip(count: number): void;
}

/** Puts numbered items in order. Only items behind a gap wait, so a clean stream gains no delay. */
export class ReorderBuffer<Item> {
  private readonly held = new Map<number, { item: Item; giveUpAtMs: number }>();
  private nextIndex: number | undefined;

  constructor(
    private readonly holdMs: number,
    private readonly output: OrderedOutput<Item>,
    private readonly maxHeldItems = 16,
  ) {}

  get heldItems(): Item[] {
    return [...this.held.values()].map(({ item }) => item);
  }

  /** Before the first push, for a stream whose first item may not be the first to come. */
  startAt(index: number): void {
    this.nextIndex = index;
  }

  /** `index` never wraps. Returns false for an item that was seen before or given up on. */
  push(index: number, item: Item, nowMs: number): boolean {
    this.nextIndex ??= index;
    if (index < this.nextIndex || this.held.has(index)) return false;
    if (index === this.nextIndex && this.held.size === 0) {
      this.nextIndex++;
      this.output.deliver(item);
      return true;
    }
    this.held.set(index, { item, giveUpAtMs: nowMs + this.holdMs });
    this.deliverFrom(this.nextIndex);
    if (this.held.size > this.maxHeldItems) this.skipGap();
    return true;
  }

  nextDeadlineMs(): number {
    if (this.held.size === 0) return Infinity;
    // A Map iterates in the order of arrival.
    const [{ giveUpAtMs }] = this.held.values();
    return giveUpAtMs;
  }

  tick(nowMs: number): void {
    while (this.nextDeadlineMs() <= nowMs) this.skipGap();
  }

  /** Delivers all that is held, and takes the next index as a new start. */
  flush(): void {
    while (this.held.size > 0) this.skipGap();
    this.nextIndex = undefined;
  }

  private skipGap(): void {
    const lowestHeld = Math.min(...this.held.keys());
    this.output.skip(lowestHeld - (this.nextIndex ?? lowestHeld));
    this.deliverFrom(lowestHeld);
  }

  private deliverFrom(firstIndex: number): void {
    this.nextIndex = firstIndex;
    for (let entry = this.held.get(this.nextIndex); entry; entry = this.held.get(this.nextIndex)) {
      this.held.delete(this.nextIndex++);
      this.output.deliver(entry.item);
    }
  }
}
