import type { NodeMessage } from "node-red";
import {
  MIN_UNKNOWN_FILE_BYTES,
  kindBySignature,
  kindOf,
  mistakeIn,
  unknownFileError,
} from "../../lib/audio/file-kind";
import { type PcmFormat, MIN_SAMPLE_RATE, pcmFrameBytes } from "../../lib/audio/pcm";
import type { RawFormat } from "../../lib/audio/readers/headerless";
import { SOUND_NAMES, type SoundName } from "../../lib/audio/sounds";
import { type IntercomError, badInput } from "../../lib/core/errors";
import { check, choice, isBlank } from "../../lib/core/fields";
import { quote } from "../../lib/core/text";
import { type StreamInfo, bytesOf, isForOtherNodes, streamOf } from "./messages";
import { namedFormatOf, pcmFormatOf } from "./raw-format";

/** Raw PCM this long is a recording, whatever its topic. */
const RAW_CLIP_SEC = 30;
/** Shorter than this, a word could pass for base64. */
const BASE64_START = /^[\w+/\r\n-]{60}/;
const DATA_URL = /^data:[^,]{0,200};base64,/i;
const SNIFFED_CHARACTERS = 16_000;
const NO_BYTES: Uint8Array = new Uint8Array(0);
const SOUND = choice(SOUND_NAMES);

export interface ClipInput {
  readonly kind: "clip";
  /** The whole file, or its first piece. */
  readonly bytes: Uint8Array;
  readonly rawFormat?: RawFormat;
  readonly sound?: SoundName;
}

export type AudioInput =
  | ClipInput
  | {
      readonly kind: "live";
      readonly bytes: Uint8Array;
      readonly format: PcmFormat;
      readonly stream?: StreamInfo;
    };

/** The error for a string that was meant to be an audio file; undefined for ordinary text. */
export function mistakenFileError(text: string): IntercomError | undefined {
  const start = text.slice(0, 256);
  const signature = /^(RIFF|RF64).{1,4}WAVE|^(ID3|OggS|fLaC|#!AMR)\p{Cc}|\0.*\0|^\ufffd.*\p{Cc}.*\ufffd/su;
  if (signature.test(start)) {
    return badInput("Got a file that was read as text. Set the node that reads it to give a single Buffer.");
  }
  if (/^\s*<(!doctype|html)/i.test(start)) return mistakeIn(Buffer.from(start));
  const extension = /\.(wav|mp[34]|og[ga]|opus|webm|flac|m4a|aac|aiff?|amr|wma|[ua]law|g722|gsm|sln\d*)\s*$/i;
  if (!extension.test(text.slice(-256))) return undefined;
  return badInput(
    `Got a file's name, ${quote(text)}. Read it first with a "read file" or "http request" node that gives a Buffer.`,
  );
}

function notAudioError(payload: unknown): IntercomError {
  if (typeof payload !== "string") {
    return badInput(
      `Got ${quote(payload)}, not audio. Send a Buffer with an audio file or raw PCM, or set msg.sound.`,
    );
  }
  return (
    mistakenFileError(payload) ??
    badInput(
      `Got the text ${quote(payload)}, not audio. To have it spoken, put an intercom-speak node before this one.`,
    )
  );
}

/** Base64 is taken where it says so, holds a file, or comes with a format. */
function bytesInText(text: string, msg: NodeMessage): Uint8Array | undefined {
  const trimmed = text.trimStart();
  const prefix = DATA_URL.exec(trimmed.slice(0, 256))?.[0];
  if (prefix) return Buffer.from(trimmed.slice(prefix.length), "base64");
  if (BASE64_START.test(trimmed)) {
    const isAudio =
      kindBySignature(Buffer.from(trimmed.slice(0, SNIFFED_CHARACTERS), "base64")) ??
      namedFormatOf(msg) ??
      pcmFormatOf(msg);
    if (isAudio) return Buffer.from(trimmed, "base64");
  }
  // An exec node gives a string for any piece that happens to be UTF-8, as a header followed by silence can.
  const isIntact = /^(RIFF|RF64|ID3\p{Cc})/u.test(text) && text.includes("\0") && !text.includes("\ufffd");
  const bytes = isIntact ? Buffer.from(text) : undefined;
  return bytes && kindBySignature(bytes) && bytes;
}

function audioBytesOf(msg: NodeMessage): Uint8Array | undefined {
  const { payload } = msg;
  if (isBlank(payload) && streamOf(msg)?.end) return NO_BYTES;
  return typeof payload === "string" ? bytesInText(payload, msg) : bytesOf(payload);
}

/** `msg.sound`, or a `msg.chime` with nothing to come before. Other nodes have a `msg.sound` of their own. */
function soundOf({ sound, chime, payload }: NodeMessage): SoundName | undefined {
  const name = isBlank(sound) && (isBlank(payload) || typeof payload === "number") ? chime : sound;
  return SOUND_NAMES.find((known) => known === name);
}

/** Whether a `msg.reset` comes with something to play afterwards. */
export function bringsAudio(msg: NodeMessage): boolean {
  return (audioBytesOf(msg) ?? soundOf(msg)) !== undefined;
}

/** Whether the payload is a file, or the start of one, whatever the topic. */
export function holdsFile(msg: NodeMessage, bytes = audioBytesOf(msg)): boolean {
  const kind = bytes && kindBySignature(bytes);
  // Sooner or later, the samples of a stream would pass for MP3 frames.
  return streamOf(msg) ? kind?.format === "wav" : kind !== undefined;
}

function readHeaderless(msg: NodeMessage, bytes: Uint8Array): AudioInput {
  const stream = streamOf(msg);
  const named = namedFormatOf(msg);
  const format = named ?? pcmFormatOf(msg);
  if (!format && stream?.end && bytes.length === 0)
    return {
      kind: "live",
      bytes,
      format: { sampleRate: MIN_SAMPLE_RATE, channels: 1, encoding: "s16" },
      stream,
    };
  const mistake = (!format || (named && !stream)) && mistakeIn(bytes);
  if (mistake) throw mistake;
  if (
    !format &&
    (stream || msg.topic === "audio" || (bytes.length < MIN_UNKNOWN_FILE_BYTES && !kindOf(bytes)))
  )
    throw unknownFileError();
  // The decoders may yet know what it is.
  if (!format) return { kind: "clip", bytes };
  if (!("sampleRate" in format)) return { kind: "clip", bytes, rawFormat: format };
  const isRecording =
    (named ? msg.topic !== "audio" : msg.topic === "clip") ||
    bytes.length >= RAW_CLIP_SEC * format.sampleRate * pcmFrameBytes(format);
  return isRecording && !stream
    ? { kind: "clip", bytes, rawFormat: format }
    : { kind: "live", bytes, format, stream };
}

/** Returns undefined for a message to pass over. Throws for one that is meant for a sink but cannot be played. */
export function readAudioInput(msg: NodeMessage): AudioInput | undefined {
  const bytes = audioBytesOf(msg);
  if (bytes && holdsFile(msg, bytes)) return { kind: "clip", bytes };
  const sound = bytes ? undefined : soundOf(msg);
  if (sound) return { kind: "clip", bytes: NO_BYTES, sound };
  if (isForOtherNodes(msg) && msg.topic !== "audio" && msg.topic !== "clip") return undefined;
  if (bytes) return readHeaderless(msg, bytes);
  if (!isBlank(msg.sound) && typeof msg.payload !== "string") check("msg.sound", SOUND, msg.sound);
  throw notAudioError(msg.payload);
}

/** Whether the message is a whole recording, which gets an outcome of its own, and no piece of live audio. */
export function isRecording(msg: NodeMessage): boolean {
  try {
    return readAudioInput(msg)?.kind === "clip";
  } catch {
    return msg.topic === "clip";
  }
}
