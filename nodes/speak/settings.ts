import { canonicalAddress, isHostName } from "../../lib/core/address";
import {
  choice,
  decimal,
  field,
  integer,
  optionalField,
  port,
  textMatching,
  textReadBy,
} from "../../lib/core/fields";
import { DEFAULT_VOICE } from "../../lib/speech/choices";

export const VOICE = textMatching(
  (given) => /^[a-z]{2,4}([-_][a-z\d]{1,10}){0,5}(\+(m[1-7]|f[1-5]))?$/i.test(given),
  "a language code such as en, de or en-us+f3",
);
const isName = (given: string): boolean => /^[^\p{Cc}]{1,200}$/u.test(given);
export const SERVER_VOICE = textMatching(
  isName,
  "a language code such as en or de, or a voice of the speech server",
);
export const WORDS_PER_MINUTE = integer(80, 450);
export const USUAL_WORDS_PER_MINUTE = 160;
export const LANGUAGE = textMatching(
  (given) => /^[a-z]{2,3}([-_][a-z\d]{2,8}){0,2}$/i.test(given),
  "a language code such as en or de",
);

const HOST = textReadBy(
  (given) => canonicalAddress(given) ?? (isHostName(given) ? given : undefined),
  "an IP address or a host name, with no port",
);
const HTTP_URL = textMatching(
  (given) => /^https?:\/\/[^\s@/?#]+(\/[^\s?#]*)?$/i.test(given) && URL.canParse(given),
  "an address such as http://localhost:8000/v1, with no login or query",
);

export const SERVER_FIELDS = {
  kind: field("Kind", choice(["wyoming", "openai"]), "wyoming", {
    icon: "server",
    options: [
      ["wyoming", "Wyoming (Whisper, Piper)"],
      ["openai", "OpenAI-style HTTP"],
    ],
  }),
  host: field("Host", HOST, "localhost", { icon: "globe" }),
  port: optionalField("Port", port, { icon: "plug", placeholder: "10300 for captions, 10200 for voices" }),
  url: optionalField("URL", HTTP_URL, { icon: "globe", placeholder: "such as http://localhost:8000/v1" }),
  model: optionalField("Model", textMatching(isName, "a model's name"), {
    icon: "cube",
    list: "intercom-models",
    placeholder: "the server's usual one",
  }),
};

export const SPEAK_FIELDS = {
  voice: field("Voice", SERVER_VOICE, DEFAULT_VOICE, { icon: "language", list: "intercom-voices" }),
  speed: field("Speed", WORDS_PER_MINUTE, String(USUAL_WORDS_PER_MINUTE), {
    icon: "tachometer",
    hint: "Words a minute, from 80 to 450. A Wyoming server keeps its own pace.",
  }),
  fallbackVoice: optionalField("Fallback voice", VOICE, {
    icon: "language",
    placeholder: "the language of Voice",
    hint: "eSpeak's language code, such as de or en-us+f3.",
  }),
  timeoutSec: field("Time limit", decimal(0.1, 60), "3", {
    icon: "hourglass-half",
    unit: "s",
    hint: "If the server fails or takes longer, eSpeak says the text.",
  }),
};

export const CAPTION_FIELDS = {
  language: optionalField("Language", LANGUAGE, {
    icon: "language",
    list: "intercom-languages",
    placeholder: "the server's choice",
    hint: "A code such as en or de. Guessing it from a short phrase often goes wrong.",
  }),
  timeoutSec: field("Time limit", decimal(0.1, 120), "15", {
    icon: "hourglass-half",
    unit: "s",
    hint: "A phrase that the server takes longer over comes as [not captioned].",
  }),
};
