/** Lowest first. */
export const PRIORITIES = ["background", "normal", "priority", "emergency"] as const;

export type Priority = (typeof PRIORITIES)[number];

const RANKS: Readonly<Record<Priority, number>> = { background: 0, normal: 1, priority: 2, emergency: 3 };

export function rankOf(priority: Priority): number {
  return RANKS[priority];
}

/** Undefined for anything else, which belongs to some other node. */
export function readPriority(given: unknown): Priority | undefined {
  const name = typeof given === "string" ? given.trim().toLowerCase() : undefined;
  return PRIORITIES.find((priority) => priority === name);
}
