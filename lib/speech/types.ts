export interface ServerSettings {
  readonly kind: "wyoming" | "openai";
  readonly host: string;
  /** Undefined for the usual port of each service. */
  readonly port?: number;
  readonly url?: string;
  readonly model?: string;
  readonly apiKey?: string;
}

export type Service = "captions" | "voices";

export interface Voice {
  readonly name: string;
  readonly languages: readonly string[];
  readonly speakers: readonly string[];
}

/** What a server says of itself. An empty list means that it does not say. */
export interface ServerInfo {
  readonly services: readonly Service[];
  readonly models: readonly string[];
  /** That it can caption. */
  readonly languages: readonly string[];
  readonly voices: readonly Voice[];
}

/** What the dialogs are told of one address. */
export interface ServerReport {
  readonly place: string;
  readonly info?: ServerInfo;
  readonly error?: string;
}

export interface Utterance {
  readonly text: string;
  /** One of the server's names, or a language. */
  readonly voice: string;
  /** 1 is the voice's own pace. */
  readonly pace: number;
}

export interface Spoken {
  readonly samples: Int16Array;
  readonly sampleRate: number;
}

/** One way of talking to servers. Each call ends, with the signal's reason, as soon as the signal is aborted. */
export interface Dialect {
  placeOf(service: Service): string;
  describe(service: Service, signal: AbortSignal): Promise<ServerInfo>;
  transcribe(samples: Int16Array, language: string | undefined, signal: AbortSignal): Promise<string>;
  synthesize(utterance: Utterance, info: ServerInfo, signal: AbortSignal): Promise<Spoken>;
}
