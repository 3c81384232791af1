import { IntercomError, badSetting, messageOf } from "../core/errors";
import { oneLine, serverFault } from "../speech/answers";
import { chooseLanguage, chooseVoice } from "../speech/choices";
import type { Dialect, ServerInfo, ServerSettings, Service, Spoken, Utterance } from "../speech/types";
import { JobRunner } from "./job-thread";
import { openAiDialect } from "./openai-dialect";
import { wyomingDialect } from "./wyoming-dialect";

/** Far more than ten seconds of speech hold; Whisper sometimes repeats itself without end. */
export const MAX_CAPTION_CHARACTERS = 1000;

const NETWORK_CAUSES: Readonly<Record<string, string>> = {
  ECONNREFUSED: "Connection refused; is it running?",
  ECONNRESET: "Closed with no answer; see the server's log",
  EPIPE: "Closed with no answer; see the server's log",
  UND_ERR_SOCKET: "Closed with no answer; see the server's log",
  ENOTFOUND: "Host name not found",
  EAI_AGAIN: "Host name not found",
  EHOSTUNREACH: "Host unreachable",
  ENETUNREACH: "Network unreachable",
};
const WRONG_SERVER: Readonly<Record<Service, string>> = {
  captions: "cannot caption. Give the port of Whisper, which is usually 10300",
  voices: "has no voices. Give the port of Piper, which is usually 10200",
};

export interface Patience {
  readonly limitMs: number;
  readonly signal?: AbortSignal;
}

/** `fetch` wraps the error of its socket. */
function causeOf(error: unknown): string {
  const inner = (error as Error).cause ?? error;
  return NETWORK_CAUSES[(inner as NodeJS.ErrnoException).code ?? ""] ?? oneLine(messageOf(inner), 300);
}

/** Talks to one speech server. Every request has a time limit, since a server ignores what it does not know. */
export class SpeechClient {
  private readonly jobs = new JobRunner();
  private readonly dialect: Dialect;
  /** Until a request fails: the server may then have been started anew, with other voices. */
  private readonly known = new Map<Service, ServerInfo>();

  constructor(private readonly settings: ServerSettings) {
    try {
      this.dialect =
        settings.kind === "openai" ? openAiDialect(settings, this.jobs) : wyomingDialect(settings);
    } catch (error) {
      void this.close();
      throw error;
    }
  }

  placeOf(service: Service): string {
    return this.dialect.placeOf(service);
  }

  /** Whatever answers where this service is expected. */
  describe(service: Service, patience: Patience): Promise<ServerInfo> {
    return this.within(service, patience, (signal) => this.dialect.describe(service, signal));
  }

  /** Asks the server anew, and throws unless it has the service, and the language or voice. */
  check(service: Service, wanted: string | undefined, patience: Patience): Promise<void> {
    this.known.delete(service);
    return this.within(service, patience, async (signal) => {
      const info = await this.infoFor(service, signal);
      if (service === "captions") chooseLanguage(info, wanted);
      else if (wanted !== undefined) chooseVoice(info.voices, wanted, this.settings.kind === "wyoming");
    });
  }

  /** `samples` are at PHRASE_SAMPLE_RATE. Gives one line, which is empty if the server heard no words. */
  transcribe(samples: Int16Array, language: string | undefined, patience: Patience): Promise<string> {
    return this.within("captions", patience, async (signal) => {
      const chosen = chooseLanguage(await this.infoFor("captions", signal), language);
      return oneLine(await this.dialect.transcribe(samples, chosen, signal), MAX_CAPTION_CHARACTERS);
    });
  }

  synthesize(utterance: Utterance, patience: Patience): Promise<Spoken> {
    return this.within("voices", patience, async (signal) => {
      const spoken = await this.dialect.synthesize(utterance, await this.infoFor("voices", signal), signal);
      if (spoken.samples.every((sample) => sample === 0)) throw serverFault("Only silence came for the text");
      return spoken;
    });
  }

  close(): Promise<void> {
    return this.jobs.close();
  }

  private async infoFor(service: Service, signal: AbortSignal): Promise<ServerInfo> {
    const info = this.known.get(service) ?? (await this.dialect.describe(service, signal));
    if (!info.services.includes(service))
      throw badSetting(`Wrong kind of speech server: ${this.placeOf(service)} ${WRONG_SERVER[service]}.`);
    this.known.set(service, info);
    return info;
  }

  private async within<Result>(
    service: Service,
    { limitMs, signal }: Patience,
    work: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    signal?.throwIfAborted();
    const stop = new AbortController();
    const abort = (): void => stop.abort(signal?.reason);
    const timer = setTimeout(
      () => stop.abort(serverFault(`No answer in ${+(limitMs / 1000).toFixed(1)} s`)),
      limitMs,
    );
    signal?.addEventListener("abort", abort);
    try {
      return await work(stop.signal);
    } catch (thrown) {
      signal?.throwIfAborted();
      this.known.delete(service);
      const error: unknown = stop.signal.aborted ? stop.signal.reason : thrown;
      if (error instanceof IntercomError && error.code !== "refused") throw error;
      throw serverFault(`${causeOf(error).replace(/\.$/, "")} (speech server ${this.placeOf(service)}).`);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
    }
  }
}
