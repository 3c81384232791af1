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
  host: optionalField("Host", HOST, { icon: "globe", placeholder: "the first peer heard" }),
  port: optionalField("Port", port, { icon: "plug", placeholder: "the one it sends from" }),
  localAddress: optionalField("Local address", LOCAL_ADDRESS, {
    icon: "sitemap",
    placeholder: "eth1, 192.168.1.10 or 2001:db8::1",
  }),
  localPort: optionalField("Local port", port, { icon: "plug", placeholder: "the same as Port, or any" }),
  t140PayloadType: field("Text type", PAYLOAD_TYPE, "100", { icon: "hashtag" }),
  redPayloadType: field("RED type", PAYLOAD_TYPE, "101", {
    icon: "hashtag",
    hint: "Linphone and PJSIP use 98 and 100; Asterisk uses 106 and 105.",
  }),
  redundancy: field("Redundancy", integer(0, 5), "2", {
    icon: "clone",
    hint: "How many packets in a row may be lost. 0 sends plain text.",
  }),
  bufferMs: field("Buffer", integer(10, 1000), "300", { icon: "hourglass-half", unit: "ms" }),
  cps: field("Character rate", integer(1, 10_000), "30", { icon: "tachometer" }),
  keepaliveSec: field("Keepalive", integer(0, 3600), "10", {
    icon: "heartbeat",
    unit: "s",
    hint: "Keeps a NAT open. 0 sends none.",
  }),
};

export const IN_FIELDS = {
  emit: field("Output", choice(["text", "line"]), "text", {
    icon: "sign-out",
    options: [
      ["text", "Text as it is typed"],
      ["line", "Finished lines"],
    ],
  }),
  idleMs: optionalField("End line after", integer(100, 3_600_000), {
    icon: "hourglass-end",
    unit: "ms",
    placeholder: "never",
    hint: "Finishes a line that was never ended.",
  }),
};

export const OUT_FIELDS = {
  newLine: field("New line", flag, "false", {
    icon: "level-down",
    options: [
      ["false", "Only where the text has one"],
      ["true", "After each message"],
    ],
  }),
};
