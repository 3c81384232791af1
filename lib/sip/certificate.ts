import { generateKeyPair, randomBytes, sign } from "node:crypto";
import { promisify } from "node:util";

// RFC 5280, section 4.1, in DER. Node.js reads certificates, but cannot make one.

const TAG = { integer: 2, bits: 3, text: 0x0c, shortTime: 0x17, longTime: 0x18, sequence: 0x30, set: 0x31 };
const SHA256_WITH_RSA = Buffer.from("300d06092a864886f70d01010b0500", "hex");
const COMMON_NAME = Buffer.from("0603550403", "hex");

function element(tag: number, ...parts: (Uint8Array | string)[]): Buffer {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Uint8Array.of(tag, ...size), body]);
}

/** For listening when the user gave no certificate. It has an RSA key, which the oldest devices can use too. */
export async function makeSelfSigned(): Promise<{ certificate: string; key: string }> {
  const { publicKey, privateKey } = await promisify(generateKeyPair)("rsa", { modulusLength: 2048 });
  const commonName = element(TAG.sequence, COMMON_NAME, element(TAG.text, "Node-RED Intercom"));
  const name = element(TAG.sequence, element(TAG.set, commonName));
  // A device with no clock starts in 1970. The second time is the one that means "never".
  const validity = [element(TAG.shortTime, "700101000000Z"), element(TAG.longTime, "99991231235959Z")];
  const signed = element(
    TAG.sequence,
    element(TAG.integer, Uint8Array.of(1), randomBytes(15)),
    SHA256_WITH_RSA,
    name,
    element(TAG.sequence, ...validity),
    name,
    publicKey.export({ type: "spki", format: "der" }),
  );
  const signature = element(TAG.bits, Uint8Array.of(0), sign("sha256", signed, privateKey));
  const lines = element(TAG.sequence, signed, SHA256_WITH_RSA, signature).toString("base64");
  return {
    certificate: `-----BEGIN CERTIFICATE-----\n${lines.replace(/.{1,64}/g, "$&\n")}-----END CERTIFICATE-----\n`,
    key: privateKey.export({ type: "pkcs8", format: "pem" }).toString(),
  };
}
