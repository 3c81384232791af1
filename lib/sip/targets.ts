import { canonicalAddress } from "../core/address";
import { quote } from "../core/text";
import type { Login } from "./digest";
import { type Path, TRANSPORTS, type TransportName } from "./flow";
import { type HostPort, parseHostPort, writeHostPort } from "./host-port";
import type { Registrar } from "./registrar";
import type { Registration } from "./registration";
import type { Resolved } from "./resolver";
import { type Stack, loginOf, ownUser } from "./stack";
import { parseUri, writeUri } from "./uri";

/** Whom we call or write to. */
export interface Target {
  /** "" for a device that is called by its address alone. */
  readonly user: string;
  readonly host: string;
  /** Whether the user alone says who it is: one of our devices, or someone on our server. */
  readonly isLocal: boolean;
  /** For messages to the flow. */
  readonly label: string;
  readonly uri: string;
  /** Only our server is given an answer to a challenge, since that lets the password be guessed. */
  readonly login?: Login;
  /** The URIs of To and From. */
  record(path: Path): string;
  ownUri(path: Path): string;
  find(done: Resolved): void;
}

interface Dialled {
  readonly user: string;
  readonly place?: HostPort;
  readonly transport?: string;
}

/** `101`, `+49 30 1234`, `192.0.2.7`, `door@192.0.2.7:5062` or `sip:door@gate.local;transport=tcp`. */
function readDialled(to: string): Dialled | undefined {
  const text = (/<([^<>]*)>$/.exec(to)?.[1] ?? to).replace(/^tel:/i, "");
  if (/^\+?[\d(][\d()/-]* [\d ()/-]+$/.test(text)) return { user: text.replace(/[ ()/-]/g, "") };
  if (/[\s\p{C}]/u.test(text) || text === "") return undefined;
  if (canonicalAddress(text)) return { user: "", place: parseHostPort(text) };
  if (!/[@:;]/.test(text)) return { user: text };
  const uri = parseUri(/^sips?:/i.test(text) ? text : `sip:${text}`);
  const transport = uri?.isSecure ? "tls" : uri?.parameters.get("transport")?.toLowerCase();
  return uri && { user: uri.user, place: { host: uri.host, port: uri.port }, transport };
}

/** Finds the way to whom a flow names: a device of ours, someone on our server, or an address. */
export class Targets {
  constructor(
    private readonly stack: Stack,
    private readonly registrar: Registrar,
    private readonly registration: Registration | undefined,
  ) {}

  /** The target, or a sentence that says why there is none. */
  read(to: string): Target | string {
    const { registration } = this;
    const { devicePasswords } = this.stack.settings;
    const dialled = devicePasswords.has(to) ? { user: to } : readDialled(to);
    if (!dialled) return `${quote(to)} cannot be dialled. Give a number, a device's user, or user@address.`;
    const { user, place, transport } = dialled;
    if (!place && devicePasswords.has(user)) return this.device(user);
    if (registration && (!place || (transport === undefined && registration.serves(place))))
      return this.onServer(user, registration);
    const host = user.includes(".") ? parseHostPort(user) : undefined;
    if (place) return this.direct(user, place, transport);
    return host
      ? this.direct("", host)
      : `${quote(to)} is not among the devices, and the account has no server.`;
  }

  private device(user: string): Target {
    const { settings, resolver } = this.stack;
    const binding = this.registrar.bindings.get(user);
    const domainOf = ({ local }: Path): HostPort => ({ host: settings.domain ?? local.host });
    return {
      user,
      host: binding?.source.address ?? "",
      isLocal: true,
      label: user,
      uri: binding?.contact ?? "",
      record: (path) => writeUri(user, domainOf(path)),
      ownUri: (path) => writeUri(ownUser(settings), path.local),
      find: (done) =>
        binding ? resolver.face(binding.flow, done) : done([], `not registered: the device ${quote(user)}`),
    };
  }

  private onServer(user: string, registration: Registration): Target {
    const { settings, resolver } = this.stack;
    const { domain, server } = registration;
    return {
      user,
      host: server.host,
      isLocal: true,
      label: user || server.host,
      uri: writeUri(user, domain),
      login: loginOf(settings),
      record: () => writeUri(user, domain),
      ownUri: () => writeUri(ownUser(settings), domain),
      find: (done) =>
        registration.isUp && registration.path
          ? done([registration.path], "")
          : resolver.resolve(server, settings.transport, done),
    };
  }

  private direct(
    user: string,
    place: HostPort,
    asked: string = this.stack.settings.transport,
  ): Target | string {
    const { settings, resolver } = this.stack;
    const transport: TransportName | undefined = TRANSPORTS.find((each) => each === asked);
    if (!transport) return `The transport ${quote(asked)} is unknown. Use udp, tcp or tls.`;
    if (settings.transport === "tls" && transport !== "tls") return "This account uses only TLS.";
    return {
      user,
      host: place.host,
      isLocal: false,
      label: user === "" ? writeHostPort(place) : `${user}@${writeHostPort(place)}`,
      uri: writeUri(user, place, transport),
      record: () => writeUri(user, place),
      ownUri: (path) => writeUri(ownUser(settings), path.local),
      find: (done) => resolver.resolve(place, transport, done),
    };
  }
}
