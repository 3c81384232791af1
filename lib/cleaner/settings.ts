import { canonicalAddress, describePeer, isHostName, isIpv4, isLoopback, isMulticast } from "../core/address";
import { badSetting } from "../core/errors";
import {
  type Field,
  type Look,
  type Rule,
  check,
  choice,
  integer,
  isBlank,
  optionalField,
  port,
  textMatching,
  textReadBy,
} from "../core/fields";
import type { CleanerSettings } from "./types";

const PORTS_PER_SESSION = 4;
const DEFAULT_FRAME_WAIT_MS = 120;
const DEFAULT_API_PORT = "8080";

/** A setting whose blank means an environment variable, and then a default. */
export interface Setting<Value> extends Field<Value | undefined> {
  readonly rule: Rule<Value>;
  readonly variable: string;
  readonly fallback: string;
  readonly help: string;
}

function setting<Value>(
  label: string,
  rule: Rule<Value>,
  variable: string,
  fallback: string,
  help: string,
  look: Look,
): Setting<Value> {
  return { ...optionalField(label, rule, look), rule, variable, fallback, help };
}

/** As in Go, `:8080` is every address. A port alone leaves the address to us. */
function readListen(given: string): { address?: string; port: number } | "off" | undefined {
  if (given.toLowerCase() === "off") return "off";
  const [, host, digits] = /^(?:(.*):)?(\d{1,5})$/.exec(given) ?? [];
  const number = Number(digits);
  if (!(number >= 1 && number <= 65535)) return undefined;
  if (!host) return { address: host === "" ? "0.0.0.0" : undefined, port: number };
  const address = canonicalAddress(host) ?? (isHostName(host) ? host : undefined);
  return address === undefined ? undefined : { address, port: number };
}

const LISTEN = textReadBy(readListen, "an address and a port such as 127.0.0.1:8080, a port, or off");
const ADDRESS = textMatching(
  (given) => isIpv4(given) && !isMulticast(given) && given !== "0.0.0.0",
  "an IPv4 address that others can send to",
);
const SWITCH = textReadBy(
  (given) =>
    /^(true|t|1|yes|on)$/i.test(given) ? true : /^(false|f|0|no|off)$/i.test(given) ? false : undefined,
  "true or false",
);

export const CLEANER_FIELDS = {
  apiListen: setting(
    "API address",
    LISTEN,
    "API_LISTEN_ADDR",
    DEFAULT_API_PORT,
    "Where the HTTP API listens; with a port alone, on loopback unless there is a token",
    {
      icon: "exchange",
      hint: "With a port alone and no token, only this machine can reach it. Enter off for no API.",
    },
  ),
  publicIp: setting("Public address", ADDRESS, "PUBLIC_IP", "", "Where the doorphone sends to (required)", {
    icon: "globe",
    hint: "Where the doorphone sends to. A blank field takes the environment variable that it shows.",
  }),
  internalIp: setting(
    "Internal address",
    ADDRESS,
    "INTERNAL_IP",
    "",
    "Where rtpengine sends to; otherwise the public address",
    { icon: "sitemap", hint: "Where rtpengine sends to, if that is another address." },
  ),
  portMin: setting("Lowest port", port, "RTP_PORT_MIN", "30000", "The lowest UDP port", { icon: "plug" }),
  portMax: setting("Highest port", port, "RTP_PORT_MAX", "40000", "The highest UDP port", { icon: "plug" }),
  maxSessions: setting("Most sessions", integer(1, 10_000), "MAX_SESSIONS", "1000", "More are refused", {
    icon: "phone",
  }),
  idleTimeoutSec: setting(
    "Idle time-out",
    integer(0, 86_400),
    "IDLE_TIMEOUT_SEC",
    "60",
    "A session with no RTP for this long is removed; with 0, never",
    { icon: "hourglass-end", unit: "s" },
  ),
  maxFrameWaitMs: setting(
    "Frame wait",
    integer(0, 5000),
    "MAX_FRAME_WAIT_MS",
    String(DEFAULT_FRAME_WAIT_MS),
    "The longest that a video packet is held; 0 means the default",
    { icon: "hourglass-half", unit: "ms" },
  ),
  peerLearningWindowSec: setting(
    "Learning window",
    integer(0, 86_400),
    "PEER_LEARNING_WINDOW_SEC",
    "10",
    "How long after its first packet, or an update, the doorphone may change its address",
    { icon: "graduation-cap", unit: "s" },
  ),
  injectCachedSpsPps: setting(
    "SPS and PPS",
    SWITCH,
    "VIDEO_INJECT_CACHED_SPS_PPS",
    "false",
    "Put the last SPS and PPS before a keyframe that lacks them",
    {
      icon: "repeat",
      options: [
        ["", ""],
        ["false", "Leave as they come"],
        ["true", "Repeat before every keyframe"],
      ],
    },
  ),
  timestamps: setting(
    "Timestamps",
    choice(["auto", "wallclock"]),
    "VIDEO_TIMESTAMPS",
    "auto",
    "auto keeps those that are sane; wallclock replaces all",
    {
      icon: "clock-o",
      options: [
        ["", ""],
        ["auto", "Keep those that are sane"],
        ["wallclock", "Replace all by the clock"],
      ],
    },
  ),
};

export const TOKEN_VARIABLE = "SERVICE_PASSWORD";

type SettingName = keyof typeof CLEANER_FIELDS;
type ValueOf<Name extends SettingName> =
  (typeof CLEANER_FIELDS)[Name] extends Setting<infer Value> ? Value : never;

/** Throws an error that names the setting, or the variable that it came from. */
export function readCleanerSettings(
  given: Record<string, unknown>,
  environment: Record<string, string | undefined> = {},
): CleanerSettings {
  function read<Name extends SettingName>(name: Name, otherwise?: string): ValueOf<Name> {
    const { label, rule, variable, fallback } = CLEANER_FIELDS[name] as Setting<unknown>;
    const raw = [given[name], environment[variable], otherwise ?? fallback].find((each) => !isBlank(each));
    if (raw === undefined)
      throw badSetting(
        `${label} is missing. Set it, or ${variable}, to the address that the doorphone sends to`,
      );
    return check(isBlank(given[name]) ? variable : label, rule, raw, "bad-setting") as ValueOf<Name>;
  }

  const token = [given.token, environment[TOKEN_VARIABLE]].find((each) => !isBlank(each)) as
    string | undefined;
  const [listen, publicIp, portMin, portMax] = [
    read("apiListen"),
    read("publicIp"),
    read("portMin"),
    read("portMax"),
  ];
  if (portMax - portMin + 1 < PORTS_PER_SESSION)
    throw badSetting(
      `The ports from ${portMin} to ${portMax} are fewer than the ${PORTS_PER_SESSION} of one session`,
    );
  return {
    api:
      listen === "off"
        ? undefined
        : { address: listen.address ?? (token ? "0.0.0.0" : "127.0.0.1"), port: listen.port },
    token,
    publicIp,
    internalIp: read("internalIp", publicIp),
    portMin,
    portMax,
    maxSessions: read("maxSessions"),
    idleTimeoutSec: read("idleTimeoutSec"),
    // With no wait at all, the end of a picture would be a guess, and healthy video would suffer.
    maxFrameWaitMs: read("maxFrameWaitMs") || DEFAULT_FRAME_WAIT_MS,
    peerLearningWindowSec: read("peerLearningWindowSec"),
    injectCachedSpsPps: read("injectCachedSpsPps"),
    timestamps: read("timestamps"),
  };
}

export function openApiWarning({ api, token }: CleanerSettings): string | undefined {
  if (!api || token || isLoopback(api.address)) return undefined;
  return `The API on ${describePeer(api)} has no token: anyone who reaches it can redirect calls. Set one, or ${TOKEN_VARIABLE}.`;
}
