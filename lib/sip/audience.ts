import { type BurstWriter, Bursts } from "../audio/burst";
import type { ClientId } from "../core/machine";
import type { Picture } from "../h264/video-event";
import type { Kind } from "./sdp-reader";
import type { AccountEvent, AccountOptions, AnswerMode, CallDetails } from "./types";

/** The clients that listen to an account, and what they want between them. */
export class Audience {
  wantsAudio = false;
  /** The most eager of theirs. */
  answer: AnswerMode = "never";
  /** The media that calls are to have. */
  kinds: readonly Kind[] = ["audio"];

  private readonly listeners = new Map<ClientId, AccountOptions>();
  private readonly bursts: Bursts<CallDetails>;

  constructor(readonly emit: (client: ClientId, event: AccountEvent) => void) {
    this.bursts = new Bursts(emit);
  }

  get isEmpty(): boolean {
    return this.listeners.size === 0;
  }

  /** Returns the options that the client had, if it was listening. */
  set(client: ClientId, options: AccountOptions): AccountOptions | undefined {
    const earlier = this.listeners.get(client);
    if (options.answer) this.listeners.set(client, options);
    else this.listeners.delete(client);
    const all = [...this.listeners.values()];
    this.wantsAudio = all.some((each) => each.wantsAudio);
    this.answer =
      (["auto", "preview"] as const).find((mode) => all.some((each) => each.answer === mode)) ?? "never";
    const wanted = {
      audio: true,
      video: all.some((each) => each.wantsVideo),
      text: all.some((each) => each.wantsText),
    };
    this.kinds = (["audio", "video", "text"] as const).filter((kind) => wanted[kind]);
    return earlier;
  }

  readonly tell = (event: AccountEvent): void => {
    for (const [client, { wantsText }] of this.listeners)
      if (wantsText || event.type !== "typed") this.emit(client, event);
  };

  audioWriter(): BurstWriter<CallDetails> {
    return this.bursts.writerFor(this.listeners);
  }

  show(picture: Picture, callId: string, source: string): void {
    const event = { type: "video", stream: callId, ...picture, source, details: { callId } } as const;
    // A client that has stopped wanting video is still owed the end.
    for (const [client, { wantsVideo }] of this.listeners)
      if (wantsVideo || picture.end) this.emit(client, event);
  }
}
