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
  kind: field("Kind", choice(["wyoming", "openai"]), "wyoming"),
  host: field("Host", HOST, "localhost"),
  port: optionalField("Port", port),
  url: optionalField("URL", HTTP_URL),
  model: optionalField("Model", textMatching(isName, "a model's name")),
};

export const SPEAK_FIELDS = {
  voice: field("Voice", SERVER_VOICE, DEFAULT_VOICE),
  speed: field("Speed", WORDS_PER_MINUTE, String(USUAL_WORDS_PER_MINUTE)),
  fallbackVoice: optionalField("Fallback voice", VOICE),
  timeoutSec: field("Time limit", decimal(0.1, 60), "3"),
};

export const CAPTION_FIELDS = {
  language: optionalField("Language", LANGUAGE),
  timeoutSec: field("Time limit", decimal(0.1, 120), "15"),
};
