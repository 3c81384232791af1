const OCTET = "(25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
const IPV4 = new RegExp(`^${OCTET}(\\.${OCTET}){3}$`);

// These use no Node.js module, because the editor's forms share them.

export function isIpv4(text: string): boolean {
  return IPV4.test(text);
}

/** In the one spelling that sockets report; undefined for anything but an IPv4 or IPv6 address. */
export function canonicalAddress(text: string): string | undefined {
  const unmapped = text.replace(/^::ffff:/i, "");
  if (isIpv4(unmapped)) return unmapped;
  const [, address, zone = ""] = /^\[?([\da-f:.]+)(%[\w.-]+)?\]?$/i.exec(text) ?? [];
  try {
    return new URL(`http://[${address}]`).hostname.slice(1, -1) + zone;
  } catch {
    return undefined;
  }
}

export function isIpv6(address: string): boolean {
  return address.includes(":");
}

export function isMulticast(address: string): boolean {
  const firstOctet = Number.parseInt(address, 10);
  return isIpv4(address) && firstOctet >= 224 && firstOctet <= 239;
}

export function isLoopback(host: string): boolean {
  return (isIpv4(host) && host.startsWith("127.")) || host === "::1" || host === "localhost";
}

/** Digits and dots alone, or four numbers with a slip in one, are a mistyped address and not a name. */
function isMistypedAddress(text: string): boolean {
  const parts = text.split(".");
  const others = parts.filter((part) => !/^\d*$/.test(part));
  const isSlip =
    parts.length === 4 && others.length === 1 && /^(\w?\d\w{0,2}|\w\w\d|[oil]{1,3})$/i.test(others[0]);
  return text !== "" && (others.length === 0 || isSlip);
}

export function isHostName(text: string): boolean {
  return text.length <= 253 && /^[\w-]+(\.[\w-]+)*\.?$/.test(text) && !isMistypedAddress(text);
}

/** Any name that an interface may have. */
export function isInterfaceName(text: string): boolean {
  return /^\P{Cc}{1,64}$/u.test(text) && !isMistypedAddress(text);
}

export function describePeer({ address, port }: { address: string; port: number }): string {
  return isIpv6(address) ? `[${address}]:${port}` : `${address}:${port}`;
}
