const { generateKeyPairSync, sign } = require("node:crypto");

/** One DER element. */
function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const sequence = (...parts) => der(0x30, ...parts);
const oid = (hex) => der(6, Buffer.from(hex, "hex"));
const [ECDSA_WITH_SHA256, COMMON_NAME, ALTERNATIVE_NAME] = ["2a8648ce3d040302", "550403", "551d11"].map(oid);

/** A new certificate and key in PEM (RFC 5280), made with Node.js alone. */
function selfSigned(host) {
  const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const name = sequence(der(0x31, sequence(COMMON_NAME, der(0x0c, host))));
  const signed = sequence(
    der(0xa0, der(2, [2])),
    der(2, [1]),
    sequence(ECDSA_WITH_SHA256),
    name,
    sequence(der(0x17, "200101000000Z"), der(0x17, "491231000000Z")),
    name,
    publicKey.export({ type: "spki", format: "der" }),
    der(0xa3, sequence(sequence(ALTERNATIVE_NAME, der(4, sequence(der(0x82, host)))))),
  );
  const whole = sequence(
    signed,
    sequence(ECDSA_WITH_SHA256),
    der(3, [0], sign("sha256", signed, privateKey)),
  );
  const lines = whole.toString("base64").replace(/.{1,64}/g, "$&\n");
  return {
    certificate: `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`,
    key: privateKey.export({ type: "pkcs8", format: "pem" }),
  };
}

module.exports = { selfSigned };
