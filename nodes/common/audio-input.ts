import type { NodeMessage } from "node-red";
import { isPlayableFile, isWav, unplayableError } from "../../lib/audio/file-kind";
import {
  INTEGER_ENCODINGS,
  MAX_CHANNELS,
  MAX_SAMPLE_RATE,
  MIN_SAMPLE_RATE,
  type PcmFormat,
  pcmFrameBytes,
} from "../../lib/audio/pcm";
import { type IntercomError, badInput } from "../../lib/core/errors";
import { check, choice, integer, isBlank } from "../../lib/core/fields";
import { quote } from "../../lib/core/text";
import { type StreamInfo, bytesOf, isForOtherNodes, streamOf } from "./messages";

/** Raw PCM this long is a recording, whatever its topic. */
const RAW_CLIP_SEC = 30;

const SAMPLE_RATE = integer(MIN_SAMPLE_RATE, MAX_SAMPLE_RATE);
const CHANNELS = integer(1, MAX_CHANNELS);
const BIT_DEPTH = choice([...INTEGER_ENCODINGS.keys()]);

export type AudioInput =
  | { readonly kind: "clip"; readonly bytes: Uint8Array; readonly rawFormat?: PcmFormat }
  | {
      readonly kind: "live";
      readonly bytes: Uint8Array;
      readonly format: PcmFormat;
      readonly stream?: StreamInfo;
    };

function rawFormatOf(msg: NodeMessage): PcmFormat | undefined {
  const rate = msg.sampleRate ?? msg.rate;
  if (isBlank(rate)) return undefined;
  const bits = check("msg.bitDepth", BIT_DEPTH, msg.bitDepth ?? msg.bits ?? 16);
  return {
    sampleRate: check("msg.sampleRate", SAMPLE_RATE, rate),
    channels: check("msg.channels", CHANNELS, msg.channels ?? 1),
    encoding: INTEGER_ENCODINGS.get(bits) ?? "s16",
  };
}

/** The error for a string that was meant to be an audio file; undefined for ordinary text. */
export function mistakenFileError(text: string): IntercomError | undefined {
  const start = text.slice(0, 256);
  if (/^(RIFF|RF64).{1,4}WAVE|^(ID3|OggS|fLaC)\p{Cc}|\0.*\0|^\ufffd.*\p{Cc}.*\ufffd/su.test(start)) {
    return badInput(
      "The payload is a file that was read as text. Set the node that reads it to give a single Buffer.",
    );
  }
  if (/^\s*<(!doctype|html)/i.test(start)) return unplayableError(Buffer.from(start));
  if (!/\.(wav|mp3|ogg|flac|m4a|aac)\s*$/i.test(text.slice(-256))) return undefined;
  return badInput(
    `The payload is a file's name, ${quote(text)}. Read it first with a "read file" or "http request" node that gives a Buffer.`,
  );
}

function notAudioError(payload: unknown): IntercomError {
  if (typeof payload !== "string") {
    return badInput(
      `The payload is ${quote(payload)}, not audio. Send a Buffer with a WAV or MP3 file, or raw PCM.`,
    );
  }
  return (
    mistakenFileError(payload) ??
    badInput(
      `The payload is the text ${quote(payload)}, not audio. To have it spoken, put an intercom-speak node before this one.`,
    )
  );
}

/** Whether the payload is a whole file, whatever the topic. */
export function holdsFile(msg: NodeMessage, bytes = bytesOf(msg.payload)): boolean {
  if (!bytes) return false;
  // Sooner or later, the samples of a stream would pass for MP3 frames.
  return streamOf(msg) ? isWav(bytes) : isPlayableFile(bytes, !isBlank(msg.sampleRate ?? msg.rate));
}

/** Returns undefined for a message to pass over. Throws for one that is meant for a sink but cannot be played. */
export function readAudioInput(msg: NodeMessage): AudioInput | undefined {
  const stream = streamOf(msg);
  const bytes = stream?.end && isBlank(msg.payload) ? new Uint8Array(0) : bytesOf(msg.payload);
  if (bytes && holdsFile(msg, bytes)) return { kind: "clip", bytes };
  if (isForOtherNodes(msg) && msg.topic !== "audio" && msg.topic !== "clip") return undefined;
  if (!bytes) throw notAudioError(msg.payload);

  const format = rawFormatOf(msg);
  if (!format && stream?.end && bytes.length === 0) {
    return {
      kind: "live",
      bytes,
      format: { sampleRate: MIN_SAMPLE_RATE, channels: 1, encoding: "s16" },
      stream,
    };
  }
  if (!format) throw unplayableError(bytes);
  const isRecording =
    msg.topic === "clip" || bytes.length >= RAW_CLIP_SEC * format.sampleRate * pcmFrameBytes(format);
  return isRecording && !stream
    ? { kind: "clip", bytes, rawFormat: format }
    : { kind: "live", bytes, format, stream };
}
