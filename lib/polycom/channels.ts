export const CHANNEL_COUNT = 50;
/** Channels up to this one are push-to-talk; the rest are the phones' paging groups. */
const LAST_PTT_CHANNEL = 25;

export type Priority = "normal" | "priority" | "emergency";

export interface PriorityChannels {
  readonly priorityChannels: readonly number[];
  readonly emergencyChannels: readonly number[];
}

export function priorityOf(channel: number, settings: PriorityChannels): Priority {
  if (settings.emergencyChannels.includes(channel)) return "emergency";
  return settings.priorityChannels.includes(channel) ? "priority" : "normal";
}

/** What a page is raised to. An ordinary channel raises nothing, so that it can carry background audio. */
export function leastPriorityOn(
  channels: readonly number[],
  settings: PriorityChannels,
): Priority | "background" {
  const priorities = channels.map((channel) => priorityOf(channel, settings));
  return (["emergency", "priority"] as const).find((each) => priorities.includes(each)) ?? "background";
}

/** Gives the number on the wire and the one in the phone's menus, which users mix up. */
export function describeChannel(channel: number): string {
  const onPhone =
    channel > LAST_PTT_CHANNEL ? `paging group ${channel - LAST_PTT_CHANNEL}` : `PTT ${channel}`;
  return `channel ${channel} (${onPhone})`;
}

/** For trails. */
export function placeOf(group: { readonly address: string; readonly port: number }, channel: number): string {
  return `${describeChannel(channel)} at ${group.address}:${group.port}`;
}

export function senderName(serial: number, channel: number): string {
  return `polycom ${serial} ${channel}`;
}

export function describeChannels(channels: readonly number[], mostNamed: number): string {
  const named = channels.slice(0, mostNamed).map(describeChannel).join(", ");
  return channels.length > mostNamed ? `${named} and ${channels.length - mostNamed} more` : named;
}
