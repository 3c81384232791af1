import { canonicalAddress, isHostName, isInterfaceName } from "../../lib/core/address";
import { choice, field, flag, integer, optionalField, port, textReadBy } from "../../lib/core/fields";

const PAYLOAD_TYPE = integer(96, 127);
const HOST = textReadBy(
  (given) => canonicalAddress(given) ?? (isHostName(given) ? given : undefined),
  "an IPv4 or IPv6 address, or a host name",
);
const LOCAL_ADDRESS = textReadBy(
  (given) => canonicalAddress(given) ?? (isInterfaceName(given) ? given : undefined),
  "an interface's name, or an IPv4 or IPv6 address",
);

export const LINK_FIELDS = {
  host: optionalField("Host", HOST),
  port: optionalField("Port", port),
  localAddress: optionalField("Local address", LOCAL_ADDRESS),
  localPort: optionalField("Local port", port),
  t140PayloadType: field("Text type", PAYLOAD_TYPE, "100"),
  redPayloadType: field("RED type", PAYLOAD_TYPE, "101"),
  redundancy: field("Redundancy", integer(0, 5), "2"),
  bufferMs: field("Buffer", integer(10, 1000), "300"),
  cps: field("Character rate", integer(1, 10_000), "30"),
  keepaliveSec: field("Keepalive", integer(0, 3600), "10"),
};

export const IN_FIELDS = {
  emit: field("Output", choice(["text", "line"]), "text"),
  idleMs: optionalField("End line after", integer(100, 3_600_000)),
};

export const OUT_FIELDS = {
  newLine: field("New line", flag, "false"),
};
