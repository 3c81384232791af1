import { canonicalAddress, isIpv6 } from "../core/address";

// This uses no Node.js module, because the editor's form shares it.

export const MAX_RANGES = 256;

export interface AddressRange {
  readonly address: string;
  readonly prefixBits: number;
}

/** `10.0.0.7, 192.168.1.0/24, fd00::/8`; undefined if any of it is something else. */
export function parseRanges(text: string): AddressRange[] | undefined {
  const items = text.split(/[\s,;]+/).filter(Boolean);
  const ranges = items.flatMap((item) => {
    const [, given = "", digits] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(item) ?? [];
    const address = canonicalAddress(given);
    if (!address) return [];
    const allBits = isIpv6(address) ? 128 : 32;
    const prefixBits = digits === undefined ? allBits : Number(digits);
    return prefixBits <= allBits ? { address, prefixBits } : [];
  });
  return ranges.length === items.length && ranges.length <= MAX_RANGES ? ranges : undefined;
}
