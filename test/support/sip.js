const fs = require("node:fs");
const { doorphoneSdp } = require("./rtpengine");

/** A capture of `{ atMs, datagram }` entries, as SIPp plays them. It sets the addresses itself. */
function writePcap(file, packets) {
  const records = packets.map(({ atMs, datagram }) => {
    const head = Buffer.alloc(16 + 14 + 20 + 8);
    const fields = [
      Math.floor(atMs / 1000) + 1,
      Math.round((atMs % 1000) * 1000),
      42 + datagram.length,
      42 + datagram.length,
    ];
    fields.forEach((value, i) => head.writeUInt32LE(value, 4 * i));
    head.write("08004500", 28, "hex");
    head.writeUInt16BE(28 + datagram.length, 32);
    head.write("4011", 38, "hex");
    head.write("17701770", 50, "hex");
    head.writeUInt16BE(8 + datagram.length, 54);
    return Buffer.concat([head, datagram]);
  });
  fs.writeFileSync(
    file,
    Buffer.concat([Buffer.from("d4c3b2a1020004000000000000000000ffff000001000000", "hex"), ...records]),
  );
}

const send = (lines, attributes = 'retrans="500"') =>
  `<send ${attributes}><![CDATA[\n${lines.join("\n")}\n]]></send>`;
const scenario = (steps) =>
  `<?xml version="1.0"?>\n<scenario name="doorphone">\n${steps.join("\n")}\n</scenario>\n`;
const CONTACT = "Contact: <sip:gate@[local_ip]:[local_port]>";

function bodyLines(videoParameters) {
  const sdp = doorphoneSdp("[media_ip]", "[media_port]", "[media_port+2]", videoParameters);
  return ["Content-Type: application/sdp", "Content-Length: [len]", "", ...sdp.trim().split("\r\n")];
}

/** The video starts at the answer, as a doorphone's does. SIPp plays one capture at a time, so the audio follows it. */
function play({ audio, video }) {
  const start = (medium, file) => `<nop><action><exec play_pcap_${medium}="${file}"/></action></nop>`;
  return [start("video", video), '<pause milliseconds="6500"/>', start("audio", audio)];
}

/** SIPp rings, plays two captures, and hangs up. */
function callingDoorphone(captures, videoParameters) {
  const head = (method, uri, number, toTag = "") => [
    `${method} ${uri} SIP/2.0`,
    "Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]",
    "From: <sip:gate@[local_ip]>;tag=door[call_number]",
    `To: <sip:flat@[remote_ip]>${toTag}`,
    "Call-ID: [call_id]",
    `CSeq: ${number} ${method}`,
    "Max-Forwards: 70",
  ];
  const inCall = (method, number) => [
    ...head(method, "[next_url]", number, "[peer_tag_param]"),
    "[routes]",
    "Content-Length: 0",
    "",
  ];
  return scenario([
    send([...head("INVITE", "sip:flat@[remote_ip]", 1), CONTACT, ...bodyLines(videoParameters)]),
    '<recv response="100" optional="true"/>',
    '<recv response="200" rrs="true"/>',
    send(inCall("ACK", 1), ""),
    ...play(captures),
    '<pause milliseconds="2500"/>',
    send(inCall("BYE", 2)),
    '<recv response="200"/>',
  ]);
}

/** SIPp answers, plays two captures, and waits for the other side to hang up. */
function answeringDoorphone(captures, videoType) {
  const ok = (toTag) => [
    "SIP/2.0 200 OK",
    "[last_Via:]",
    "[last_From:]",
    `[last_To:]${toTag}`,
    "[last_Call-ID:]",
    "[last_CSeq:]",
  ];
  return scenario([
    '<recv request="INVITE"/>',
    send([
      ...ok(";tag=door"),
      "[last_Record-Route:]",
      CONTACT,
      ...bodyLines().map((line) => line.replace(/\b96\b/, videoType)),
    ]),
    '<recv request="ACK"/>',
    ...play(captures),
    '<recv request="BYE"/>',
    send([...ok(""), "Content-Length: 0", ""], ""),
  ]);
}

function parseSip(datagram) {
  const [head, body] = String(datagram).split("\r\n\r\n");
  const [start, ...lines] = head.split("\r\n");
  const linesOf = (names) => lines.filter((line) => new RegExp(`^(${names}):`, "i").test(line));
  return { start, body, linesOf, valueOf: (name) => linesOf(name)[0]?.replace(/^[^:]+: */, "") };
}

function writeSip(lines, sdp = "") {
  const type = sdp ? ["Content-Type: application/sdp"] : [];
  return [...lines, ...type, `Content-Length: ${Buffer.byteLength(sdp)}`, "", sdp].join("\r\n");
}

module.exports = { answeringDoorphone, callingDoorphone, parseSip, writePcap, writeSip };
