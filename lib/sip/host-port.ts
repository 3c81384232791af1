import { canonicalAddress, isHostName, isIpv6 } from "../core/address";

// This uses no Node.js module, because the editor's form shares it.

export interface HostPort {
  /** A name in the letter case that it was given in, or an address without brackets. */
  readonly host: string;
  readonly port?: number;
}

export function parseHostPort(text: string): HostPort | undefined {
  const bare = canonicalAddress(text);
  if (bare) return { host: bare };
  const [, given, digits] = /^(\[[^\]]+\]|[^:]+)(?::(\d{1,5}))?$/.exec(text) ?? [];
  if (given === undefined) return undefined;
  const host = canonicalAddress(given) ?? (isHostName(given) ? given : undefined);
  const port = digits === undefined ? undefined : Number(digits);
  return host === undefined || port === 0 || (port ?? 0) > 65535 ? undefined : { host, port };
}

export function writeHostPort({ host, port }: HostPort): string {
  return (isIpv6(host) ? `[${host}]` : host) + (port === undefined ? "" : `:${port}`);
}
