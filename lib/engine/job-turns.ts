/** Lets the jobs of one thread work a step at a time: the highest priority first, and equals in turn. */
export class Turns {
  private readonly waiting: { readonly priority: number; go(): void }[] = [];

  /** Resolves in a later round of the event loop, so that a new job's request is heard between any two steps. */
  wait(priority: number): Promise<void> {
    return new Promise((go) => {
      const place = this.waiting.findLastIndex((other) => other.priority >= priority) + 1;
      this.waiting.splice(place, 0, { priority, go });
      if (this.waiting.length === 1) this.giveNext();
    });
  }

  private giveNext(): void {
    setImmediate(() => {
      this.waiting.shift()?.go();
      if (this.waiting.length > 0) this.giveNext();
    });
  }
}
