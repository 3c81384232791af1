import { describePeer } from "../core/address";
import type { Flow } from "./flow";
import { decodeText } from "./message";
import type { TracedMessage } from "./types";

const MAX_KEPT = { known: 30, strangers: 6 };
const MAX_SHOWN_CHARACTERS = 2000;
const HIDDEN = "[hidden]";

interface Entry {
  readonly id: number;
  readonly direction: TracedMessage["direction"];
  readonly flow: Flow;
  readonly bytes: Uint8Array;
  readonly wallClockMs: number;
}

/**
 * A digest lets a password be guessed offline, a key opens the audio, digits are door codes and PINs, and
 * whoever has a call's tags can speak in it.
 */
export function hideSecrets(text: string): string {
  return text
    .replace(
      /^((?:proxy-)?(?:authorization|authentication-info)[ \t]*:)(.*(?:\r?\n[ \t].*)*)/gim,
      (_, name, value) => {
        const shown = (value as string).match(/\b(username|realm)="[^"]*"/gi) ?? [];
        return `${name as string} ${[...shown, HIDDEN].join(", ")}`;
      },
    )
    .replace(/(inline:|^k=|^a=ice-pwd:|^a=key-mgmt:|^[ \t]*signal[ \t]*=).*/gim, `$1${HIDDEN}`)
    .replace(/(;\s*tag\s*=\s*[^\s;]{0,4})[^\s;]*/gi, "$1…")
    .replace(/(sips?:[^\s:@<>]+:)[^\s:@<>]+@/gi, `$1${HIDDEN}@`)
    .replace(/(application\/dtmf\b(?!-)[^]*?\r?\n\r?\n)[^]*/i, `$1${HIDDEN}`);
}

/** The last messages, for the sidebar. Those of strangers are kept apart, so that a flood hides nothing. */
export class Trace {
  private readonly kept = { known: [] as Entry[], strangers: [] as Entry[] };
  private nextId = 0;

  constructor(private readonly wallClockMs: () => number) {}

  add(direction: Entry["direction"], bytes: Uint8Array, flow: Flow, kind: keyof typeof MAX_KEPT): void {
    const entries = this.kept[kind];
    entries.push({ id: this.nextId++, direction, flow, bytes, wallClockMs: this.wallClockMs() });
    if (entries.length > MAX_KEPT[kind]) entries.shift();
  }

  /** Oldest first. */
  list(): TracedMessage[] {
    const entries = [...this.kept.known, ...this.kept.strangers].sort((a, b) => a.id - b.id);
    return entries.map(({ bytes, flow, ...rest }) => ({
      ...rest,
      peer: `${describePeer(flow)} ${flow.transport.toUpperCase()}`,
      text: hideSecrets(decodeText(Buffer.from(bytes)).slice(0, MAX_SHOWN_CHARACTERS)),
    }));
  }
}
