// Scenarios for SIPp that behave as RFC 3261 says under loss. Its built-in ones give up on a repeated or late message.

const fs = require("node:fs");
const { startProgram } = require("./programs");

const SDP = [
  "v=0",
  "o=- 1 1 IN IP4 [local_ip]",
  "s=-",
  "c=IN IP4 [local_ip]",
  "t=0 0",
  "m=audio [media_port] RTP/AVP 0",
];
const CONTACT = "Contact: <sip:sipp@[local_ip]:[local_port]>";
const WITH_SDP = ["Content-Type: application/sdp", "Content-Length: [len]", "", ...SDP];
const EMPTY = ["Content-Length: 0", ""];

const send = (lines, attributes = "") => `<send ${attributes}><![CDATA[\n${lines.join("\n")}\n]]></send>`;

function request(method, sequence, rest) {
  return [
    `${method} sip:flat@[remote_ip]:[remote_port] SIP/2.0`,
    "Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]",
    "From: <sip:sipp@[local_ip]>;tag=[call_number]",
    `To: <sip:flat@[remote_ip]>${method === "INVITE" ? "" : "[peer_tag_param]"}`,
    "Call-ID: [call_id]",
    `CSeq: ${sequence} ${method}`,
    ...rest,
  ];
}

function response(status, toTag, rest) {
  return [
    `SIP/2.0 ${status}`,
    "[last_Via:]",
    "[last_From:]",
    `[last_To:]${toTag}`,
    "[last_Call-ID:]",
    "[last_CSeq:]",
    ...rest,
  ];
}

const SCENARIOS = {
  /** Calls, and hangs up when it is answered. Only a 200 to its own BYE ends it well. */
  caller: [
    send(request("INVITE", 1, [CONTACT, ...WITH_SDP]), 'retrans="500" start_txn="invite"'),
    '<recv response="180" optional="true" response_txn="invite"/>',
    '<recv response="200" response_txn="invite"/>',
    send(request("ACK", 1, EMPTY), 'ack_txn="invite"'),
    send(request("BYE", 2, EMPTY), 'retrans="500" start_txn="bye"'),
    '<recv response="200" response_txn="bye"/>',
  ],
  /** Answers, and waits for the BYE, and then for its repeats. */
  callee: [
    '<recv request="INVITE"/>',
    send(response("200 OK", ";tag=[call_number]", [CONTACT, ...WITH_SDP]), 'retrans="500"'),
    '<recv request="ACK" optional="true"/>',
    '<recv request="BYE"/>',
    send(response("200 OK", "", EMPTY)),
    '<timewait milliseconds="8000"/>',
  ],
};

/** `finished` resolves with SIPp's own counts of the calls that succeeded and failed. */
function startSipp(role, file, args) {
  fs.writeFileSync(
    file,
    `<?xml version="1.0"?>\n<scenario name="${role}">\n${SCENARIOS[role].join("\n")}\n</scenario>\n`,
  );
  // When SIPp has repeated its 200, the ACK that this is owed may follow the BYE. SIPp would fail the call for that.
  const patience = ["-max_retrans", 10, "-default_behaviors", "all,-abortunexp"];
  const program = startProgram("sipp", ["-sf", file, "-i", "127.0.0.1", "-nostdin", ...patience, ...args]);
  const countOf = (name) =>
    Number([...program.log.matchAll(new RegExp(`${name} call +\\| +\\d+ +\\| +(\\d+)`, "g"))].at(-1)?.[1]);
  program.finished = program.exited.then(() => ({
    succeeded: countOf("Successful"),
    failed: countOf("Failed"),
  }));
  return program;
}

module.exports = { startSipp };
