import * as v from "valibot";
import { isIpv4, isMulticast } from "../core/address";
import { type FailureCode, IntercomError } from "../core/errors";
import { type Rule, check, flag, isBlank, textMatching, textReadBy } from "../core/fields";
import type { Peer } from "../core/machine";
import { quote } from "../core/text";
import { parseSprop } from "../h264/parameter-sets";

export const MAX_BODY_BYTES = 64 * 1024;
const MAX_NAME_CHARACTERS = 256;
const MAX_SPROP_CHARACTERS = 4096;

/** An error that the HTTP API answers with a status of its own. Other bad input is 400. */
export class ApiError extends IntercomError {
  constructor(
    readonly httpStatus: number,
    message: string,
    code: FailureCode = "refused",
  ) {
    super(code, message);
  }
}

export interface MediumRequest {
  readonly isEnabled: boolean | undefined;
  /** Port 0 switches the medium off. */
  readonly destination: Peer | undefined;
}

/** What a create or an update asks for. What it leaves out is undefined. */
export interface SessionRequest {
  readonly callId: string | undefined;
  readonly fromTag: string | undefined;
  readonly toTag: string | undefined;
  readonly caller: string | undefined;
  readonly audio: MediumRequest;
  readonly video: MediumRequest;
  readonly fixesVideo: boolean | undefined;
  readonly parameterSets: Uint8Array[] | undefined;
}

function readDestination(given: string): Peer | undefined {
  const [, address = "", digits] = /^(.+):(\d{1,5})$/.exec(given) ?? [];
  const port = Number(digits);
  const isOneHost = !isMulticast(address) && !["0.0.0.0", "255.255.255.255"].includes(address);
  return isIpv4(address) && port <= 65535 && (isOneHost || port === 0) ? { address, port } : undefined;
}

const OBJECT: Rule<Record<string, unknown>> = {
  schema: v.custom<Record<string, unknown>>(
    (given) => Object.prototype.toString.call(given) === "[object Object]",
  ),
  expected: "a JSON object",
};
const NAME = textMatching(
  ({ length }) => length <= MAX_NAME_CHARACTERS,
  `text of up to ${MAX_NAME_CHARACTERS} characters`,
);
const DESTINATION = textReadBy(readDestination, "one host's IPv4 address and a port, such as 10.0.0.5:40100");
const SPROP = textReadBy(
  (given) => (given.length <= MAX_SPROP_CHARACTERS ? parseSprop(given) : undefined),
  "an SPS and a PPS in base64, with a comma between",
);

function optional<Value>(label: string, rule: Rule<Value>, raw: unknown): Value | undefined {
  return isBlank(raw) ? undefined : check(label, rule, raw);
}

function readMedium(name: string, medium: Record<string, unknown>): MediumRequest {
  return {
    isEnabled: optional(`${name}.enable`, flag, medium.enable),
    destination: optional(`${name}.rtpengine_dest`, DESTINATION, medium.rtpengine_dest),
  };
}

/** Throws an error that names the first field that is wrong. */
export function readRequest(raw: unknown): SessionRequest {
  const body = check("The body", OBJECT, raw);
  const [audio, video] = ["audio", "video"].map((name) => optional(name, OBJECT, body[name]) ?? {});
  return {
    callId: optional("call_id", NAME, body.call_id),
    fromTag: optional("from_tag", NAME, body.from_tag),
    toTag: optional("to_tag", NAME, body.to_tag),
    caller: optional("caller", NAME, body.caller),
    audio: readMedium("audio", audio),
    video: readMedium("video", video),
    fixesVideo: optional("video.fix", flag, video.fix),
    parameterSets: optional(
      "video.sprop_parameter_sets",
      SPROP,
      video.sprop_parameter_sets ?? video["sprop-parameter-sets"],
    ),
  };
}

export function unknownSession(id: string | undefined): ApiError {
  return new ApiError(
    404,
    `There is no session ${quote(id)}. It may have been removed as idle.`,
    "bad-input",
  );
}
