// The names by which a host and a client of ours know each other's audio. A site's challenge is its own alone.

export function senderName(direction: "to" | "from", siteChallenge: string): string {
  return `voter ${direction} ${siteChallenge}`;
}
