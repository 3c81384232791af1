import {
  INTEGER_ENCODINGS,
  MAX_CHANNELS,
  MAX_SAMPLE_RATE,
  MIN_SAMPLE_RATE,
  type PcmFormat,
  toMono,
} from "../audio/pcm";
import { type Json, namesIn, objectsIn, oneLine, serverFault } from "./answers";
import type { ChosenVoice } from "./choices";
import { FRAME_MS, FRAME_SAMPLES, PHRASE_SAMPLE_RATE } from "./sound-meter";
import type { ServerInfo, Service, Spoken } from "./types";
import { EventReader, type WyomingEvent, writeEvent } from "./wyoming-events";

export const USUAL_PORTS: Readonly<Record<Service, number>> = { captions: 10300, voices: 10200 };

const MAX_ERROR_CHARACTERS = 200;

/** One request and its answer, on a connection of their own: Whisper closes after each transcript. */
export class Exchange<Answer> {
  private readonly reader = new EventReader();

  constructor(
    readonly request: Uint8Array,
    private readonly take: (event: WyomingEvent) => Answer | undefined,
  ) {}

  /** Gives the answer once it is whole, and throws if there will be none. */
  read(bytes: Uint8Array): Answer | undefined {
    for (const event of this.reader.read(bytes)) {
      if (event.type === "error")
        throw serverFault(
          `Server error: ${oneLine(textIn(event), MAX_ERROR_CHARACTERS) || "no cause given"}`,
        );
      const answer = this.take(event);
      if (answer !== undefined) return answer;
    }
    return undefined;
  }
}

function textIn({ data }: WyomingEvent): string {
  return typeof data.text === "string" ? data.text : "";
}

function readInfo({ asr, tts }: Json): ServerInfo {
  const [recognisers, synthesisers] = [objectsIn(asr), objectsIn(tts)];
  const models = objectsIn(recognisers.flatMap((program) => program.models));
  // The protocol's README has `models` where servers write `voices`.
  const voices = objectsIn(synthesisers.flatMap((program) => program.voices ?? program.models));
  return {
    services: [
      ...(recognisers.length > 0 ? (["captions"] as const) : []),
      ...(synthesisers.length > 0 ? (["voices"] as const) : []),
    ],
    models: namesIn(models.map(({ name }) => name)),
    languages: namesIn(models.flatMap(({ languages }) => languages)),
    voices: voices.flatMap((voice) =>
      namesIn(voice.name).map((name) => ({
        name,
        languages: namesIn(voice.languages),
        speakers: namesIn(objectsIn(voice.speakers).map((speaker) => speaker.name)),
      })),
    ),
  };
}

export function describing(): Exchange<ServerInfo> {
  return new Exchange(writeEvent("describe"), ({ type, data }) =>
    type === "info" ? readInfo(data) : undefined,
  );
}

/** `samples` are at PHRASE_SAMPLE_RATE. */
export function transcribing(
  samples: Int16Array,
  options: { language?: string; name?: string },
): Exchange<string> {
  if (samples.length === 0) throw new RangeError("Older servers fail on a stop that no audio came before");
  const format = { rate: PHRASE_SAMPLE_RATE, width: 2, channels: 1 };
  const events = [writeEvent("transcribe", options), writeEvent("audio-start", { ...format, timestamp: 0 })];
  for (let frame = 0; frame * FRAME_SAMPLES < samples.length; frame++) {
    const { buffer } = samples.slice(frame * FRAME_SAMPLES, (frame + 1) * FRAME_SAMPLES);
    events.push(
      writeEvent("audio-chunk", { ...format, timestamp: frame * FRAME_MS }, new Uint8Array(buffer)),
    );
  }
  events.push(
    writeEvent("audio-stop", { timestamp: Math.round((samples.length * 1000) / PHRASE_SAMPLE_RATE) }),
  );

  let streamed = "";
  return new Exchange(Buffer.concat(events), (event) => {
    if (event.type === "transcript-chunk") streamed += textIn(event);
    if (event.type === "transcript") return textIn(event) || streamed;
    return event.type === "transcript-stop" ? streamed : undefined;
  });
}

function formatIn({ rate, width, channels }: Json): PcmFormat {
  const isWithin = (value: unknown, lowest: number, highest: number): value is number =>
    Number.isInteger(value) && Number(value) >= lowest && Number(value) <= highest;
  // Wyoming's samples are signed at every width.
  const encoding = width === 1 ? "s8" : INTEGER_ENCODINGS.get(8 * Number(width));
  if (encoding && isWithin(rate, MIN_SAMPLE_RATE, MAX_SAMPLE_RATE) && isWithin(channels, 1, MAX_CHANNELS))
    return { sampleRate: rate, channels, encoding };
  throw serverFault(
    "The voice's format is unusable: its rate, width or channels are missing or out of range",
  );
}

/** The plain form: it too comes back a sentence at a time, and Piper ignores it after a streamed one. */
export function synthesizing(text: string, voice: ChosenVoice | undefined): Exchange<Spoken> {
  const chunks: Uint8Array[] = [];
  let format: PcmFormat | undefined;
  return new Exchange(writeEvent("synthesize", { text, voice }), ({ type, data, payload }) => {
    if (type === "audio-chunk") {
      const own = formatIn(data);
      if (format && JSON.stringify(own) !== JSON.stringify(format))
        throw serverFault("The voice's format changed in the middle of the text");
      format = own;
      chunks.push(payload);
    }
    if (type !== "audio-stop") return undefined;
    if (!format) throw serverFault("No audio came for the text");
    return { samples: toMono(Buffer.concat(chunks), format), sampleRate: format.sampleRate };
  });
}
