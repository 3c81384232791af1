import { remember } from "../core/bounded-map";
import { Conversation } from "./conversation";
import { KeyFaces } from "./key-faces";
import { Screen } from "./screen";
import type { StationSettings } from "./types";
import type { KeyName, ShownCall, View } from "./wire";

export const MAX_CALLS = 8;
const MAX_SPEAKERS = 16;

export type SharedPart = Exclude<keyof View, "names">;

export const SHARED_PARTS: readonly SharedPart[] = [
  "keys",
  "talkKeys",
  "speakers",
  "lines",
  "calls",
  "screen",
];

/** What every browser at a station is shown. It is kept, so that one which comes later sees the same. */
export class Display {
  readonly keys: KeyFaces;
  readonly conversation = new Conversation();
  readonly screen = new Screen();
  talkKeys: readonly KeyName[] = [];

  private readonly speakers = new Map<string, View["speakers"][number]>();
  private readonly calls = new Map<string, ShownCall>();

  constructor({ keys, labels }: StationSettings) {
    this.keys = new KeyFaces(keys, labels);
  }

  /** The call that the talk key speaks into: the last to be answered. */
  get answeredCall(): string | undefined {
    return [...this.calls.values()].findLast(({ state }) => state === "answered")?.callId;
  }

  hasCall(callId: string): boolean {
    return this.calls.has(callId);
  }

  setCall(call: ShownCall): void {
    if (this.calls.get(call.callId)?.state !== call.state) this.calls.delete(call.callId);
    remember(this.calls, call.callId, call, MAX_CALLS);
  }

  endCall(callId: string): void {
    this.calls.delete(callId);
    this.screen.endCall(callId);
  }

  setSpeaker(id: string, speaker: View["speakers"][number] | undefined): void {
    if (speaker) remember(this.speakers, id, speaker, MAX_SPEAKERS);
    else this.speakers.delete(id);
  }

  read(part: SharedPart): View[SharedPart] {
    if (part === "talkKeys") return this.talkKeys;
    if (part === "speakers" || part === "calls") return [...this[part].values()] as View[typeof part];
    return (part === "lines" ? this.conversation : this[part]).view;
  }
}
