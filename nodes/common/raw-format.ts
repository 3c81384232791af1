import type { NodeMessage } from "node-red";
import {
  INTEGER_ENCODINGS,
  MAX_CHANNELS,
  MAX_SAMPLE_RATE,
  MIN_SAMPLE_RATE,
  type PcmFormat,
  type SampleEncoding,
} from "../../lib/audio/pcm";
import type { RawFormat } from "../../lib/audio/readers/headerless";
import { check, choice, integer, isBlank } from "../../lib/core/fields";
import { streamOf } from "./messages";

const SAMPLE_RATE = integer(MIN_SAMPLE_RATE, MAX_SAMPLE_RATE);
const CHANNELS = integer(1, MAX_CHANNELS);
const BIT_DEPTH = choice([...INTEGER_ENCODINGS.keys()]);

type Named = readonly [encoding: RawFormat["encoding"], sampleRate?: number];

const SLN_RATES = [12_000, 16_000, 24_000, 32_000, 44_100, 48_000, 96_000, 192_000];

/** The values of `msg.encoding`, which are also the extensions that Asterisk and sox use. */
const NAMES: ReadonlyMap<string, Named> = new Map([
  ...["ulaw", "mulaw", "pcmu", "ul", "ulw", "mu"].map((name): [string, Named] => [name, ["mulaw", 8000]]),
  ...["alaw", "pcma", "al", "alw"].map((name): [string, Named] => [name, ["alaw", 8000]]),
  ...SLN_RATES.map((rate): [string, Named] => [`sln${Math.floor(rate / 1000)}`, ["s16", rate]]),
  ["sln", ["s16", 8000]],
  ["slin", ["s16", 8000]],
  ["g722", ["g722"]],
  ["gsm", ["gsm"]],
  ["float32", ["f32"]],
]);

function layoutOf(msg: NodeMessage, encoding: SampleEncoding, usualRate?: number): PcmFormat {
  const rate = msg.sampleRate ?? msg.rate;
  return {
    sampleRate: check("msg.sampleRate", SAMPLE_RATE, isBlank(rate) ? usualRate : rate),
    channels: check("msg.channels", CHANNELS, msg.channels ?? 1),
    encoding,
  };
}

/** Integer PCM, if the message gives a rate. */
export function pcmFormatOf(msg: NodeMessage): PcmFormat | undefined {
  if (isBlank(msg.sampleRate ?? msg.rate)) return undefined;
  const bits = check("msg.bitDepth", BIT_DEPTH, msg.bitDepth ?? msg.bits ?? 16);
  return layoutOf(msg, INTEGER_ENCODINGS.get(bits) ?? "s16");
}

function byExtension(msg: NodeMessage): Named | undefined {
  // A stream, or PCM that states its depth, may carry the name of a file that it is to be saved in.
  if (streamOf(msg) || !isBlank(msg.bitDepth ?? msg.bits)) return undefined;
  const name = msg.filename ?? msg.responseUrl;
  const extension = typeof name === "string" ? /\.(\w+)(\?[^/]*)?$/.exec(name.slice(-1024))?.[1] : undefined;
  return NAMES.get(extension?.toLowerCase() ?? "");
}

/** What `msg.encoding` or the file's extension names. Any other `msg.encoding` belongs to some other node. */
export function namedFormatOf(msg: NodeMessage): RawFormat | undefined {
  const given = typeof msg.encoding === "string" ? msg.encoding.toLowerCase().replace(/[-_. ]/g, "") : "";
  const named = NAMES.get(given) ?? byExtension(msg);
  if (!named) return undefined;
  const [encoding, usualRate] = named;
  return encoding === "g722" || encoding === "gsm" ? { encoding } : layoutOf(msg, encoding, usualRate);
}
