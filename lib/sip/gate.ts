import { BlockList } from "node:net";
import { isIpv6 } from "../core/address";
import { remember } from "../core/bounded-map";
import { quote } from "../core/text";
import { TokenBucket } from "../core/token-bucket";
import type { Flow } from "./flow";
import { Logins } from "./logins";
import type { SipRequest } from "./message";
import type { Registrar } from "./registrar";
import type { Registration } from "./registration";
import type { AccountSettings } from "./types";
import { userOf } from "./uri";
import type { Content, Status } from "./writer";

/** A forged source address must not turn us into someone's flood. */
const REPLIES_TO_A_STRANGER = { burst: 100, intervalMs: 20 };
const MAX_STRANGERS = 256;

export type Admission =
  /** `device` is the user that has proved itself. */
  | { readonly isAdmitted: true; readonly device?: string }
  /** `problem` is for the status. */
  | {
      readonly isAdmitted: false;
      readonly status: Status;
      readonly content?: Content;
      readonly problem?: string;
    };

function familyOf(address: string): "ipv4" | "ipv6" {
  return isIpv6(address) ? "ipv6" : "ipv4";
}

/** Decides who may speak to us: our server, our devices and the allowed addresses. It keeps nothing for the rest. */
export class Gate {
  private readonly allowed = new BlockList();
  private readonly logins: Logins;
  private readonly replies = new Map<string, TokenBucket>();

  constructor(
    private readonly settings: AccountSettings,
    private readonly registrar: Registrar,
    private readonly registration: Registration | undefined,
  ) {
    for (const { address, prefixBits } of settings.allow)
      this.allowed.addSubnet(address.split("%")[0], prefixBits, familyOf(address));
    this.logins = new Logins(settings.devicePasswords, settings.domain ?? "intercom");
  }

  isAllowed(address: string): boolean {
    return this.settings.allow.length > 0 && this.allowed.check(address.split("%")[0], familyOf(address));
  }

  isKnown(source: Flow): boolean {
    return this.isAllowed(source.address) || this.registration?.isServer(source) === true;
  }

  /** For a request that belongs to no call. */
  admit(request: SipRequest, source: Flow, nowMs: number): Admission {
    const { devicePasswords } = this.settings;
    const { address } = source;
    const named = userOf(request.from.uri);
    if (request.method !== "REGISTER") {
      const device = this.registrar.userAt(source, named);
      if (device !== undefined || this.isKnown(source)) return { isAdmitted: true, device };
    }
    const problem =
      request.method === "REGISTER"
        ? `refused ${address}: ${quote(named)} is not among the devices`
        : `refused ${address}: add it to Allow if it may call`;
    if (devicePasswords.size === 0) return { isAdmitted: false, status: 403, problem };

    // Every name is challenged alike, so that the answer does not tell which ones exist.
    const verdict = this.logins.check(request, address, nowMs);
    if (verdict.outcome === "right") return { isAdmitted: true, device: verdict.user };
    if (!("user" in verdict)) {
      const content = this.logins.challenge(request, address, verdict.outcome === "stale", nowMs);
      return {
        isAdmitted: false,
        status: 401,
        content,
        problem: devicePasswords.has(named) ? undefined : problem,
      };
    }
    const isDevice = devicePasswords.has(verdict.user);
    const refusal = {
      isAdmitted: false,
      problem: isDevice ? `refused ${address}: wrong password for ${quote(verdict.user)}` : problem,
    } as const;
    if (verdict.outcome === "wrong") return { ...refusal, status: 403 };
    return { ...refusal, status: 503, content: { headers: [["Retry-After", 30]] } };
  }

  /** Whether a refusal is sent, or the request only dropped. A flood does not use up the replies to a device. */
  mayReply(request: SipRequest, source: Flow, nowMs: number): boolean {
    if (source.transport !== "udp") return true;
    const named = userOf(request.from.uri);
    const key = `${source.address} ${this.settings.devicePasswords.has(named) ? named : ""}`;
    const { burst, intervalMs } = REPLIES_TO_A_STRANGER;
    const bucket = this.replies.get(key) ?? new TokenBucket(burst, intervalMs);
    this.replies.delete(key);
    remember(this.replies, key, bucket, MAX_STRANGERS);
    return bucket.take(nowMs);
  }
}
