import { X509Certificate, createPrivateKey } from "node:crypto";
import type { NodeAPI } from "node-red";
import { badSetting, messageOf } from "../../lib/core/errors";
import { isBlank } from "../../lib/core/fields";
import type { TlsSettings } from "../../lib/sip/types";

type Pem = string | Buffer | undefined;

interface TlsOptions {
  readonly cert?: Pem;
  readonly key?: Pem;
  readonly ca?: Pem;
  readonly pfx?: unknown;
  readonly passphrase?: string;
  readonly servername?: string;
  readonly rejectUnauthorized?: boolean;
}

/** Node-RED's own TLS configuration. */
interface TlsConfigNode {
  readonly valid?: boolean;
  addTLSOptions?(options: object): TlsOptions;
}

function readIdentity({ cert, key, passphrase }: TlsOptions): Pick<TlsSettings, "certificate" | "key"> {
  if (!cert || !key) return {};
  try {
    const privateKey = createPrivateKey({ key, passphrase });
    if (!new X509Certificate(cert).checkPrivateKey(privateKey))
      throw new Error("they do not belong together");
    return {
      certificate: cert.toString(),
      key: privateKey.export({ type: "pkcs8", format: "pem" }).toString(),
    };
  } catch (error) {
    throw badSetting(`the TLS certificate and key cannot be used: ${messageOf(error)}`);
  }
}

export function readTls(RED: NodeAPI, id: unknown): TlsSettings {
  if (isBlank(id)) return { checksCertificate: true };
  const config = RED.nodes.getNode(String(id)) as TlsConfigNode | null;
  if (!config?.addTLSOptions || config.valid === false)
    throw badSetting("the TLS settings are missing, or their files cannot be read");
  const options = config.addTLSOptions({});
  if (options.pfx) throw badSetting("the TLS certificate must be in PEM, not PFX");
  return {
    ...readIdentity(options),
    authority: options.ca?.toString() || undefined,
    checksCertificate: options.rejectUnauthorized !== false,
    serverName: options.servername || undefined,
  };
}
