const { fitTone, join, samplesOf } = require("./signal");
const { until } = require("./udp");

/** An account with the nodes `in` and `out`, whose outputs are recorded as `events` and `media`. `name` goes before each id. */
function sipNodes(account, { name = "", password, devices, callIn, callOut } = {}) {
  const credentials = { password, devicePasswords: devices && JSON.stringify(devices) };
  const id = `${name}account`;
  return [
    { id, type: "sip-account", localAddress: "127.0.0.1", credentials, ...account },
    {
      id: `${name}in`,
      type: "sip-call-in",
      account: id,
      wires: [[`${name}events`], [`${name}media`]],
      ...callIn,
    },
    { id: `${name}out`, type: "sip-call-out", account: id, wires: [], ...callOut },
  ];
}

/** What a test wants to know of the nodes of `sipNodes`. */
function watchCalls(flow, name = "") {
  const events = (topic) => flow.at(`${name}events`, topic);
  return {
    events,
    send: (topic, payload, more) => flow.send(`${name}out`, { topic, payload, ...more }),
    states: () => events("call").map(({ payload }) => payload.reason ?? payload.state),
    /** Resolves with the message of the `count`th call to reach the state. */
    until: (state, count = 1) =>
      until(() => events("call").filter(({ payload }) => payload.state === state)[count - 1]),
    digits: (callId) =>
      events("key")
        .flatMap((msg) => (msg.payload && (!callId || msg.callId === callId) ? msg.key : []))
        .join(""),
    heard(callId) {
      const chunks = flow.at(`${name}media`, "audio").filter((msg) => !callId || msg.callId === callId);
      return {
        samples: join(chunks.map(({ payload }) => samplesOf(payload))),
        sampleRate: chunks[0]?.sampleRate ?? 8000,
      };
    },
  };
}

/** For how long a recording holds this tone, clean and at about the level of `tone()`, counted in pieces of 20 ms. */
function toneMs({ samples, sampleRate }, frequencyHz) {
  const size = sampleRate / 50;
  let totalMs = 0;
  for (let offset = 0; offset + size <= samples.length; offset += size) {
    const { amplitude, snrDb } = fitTone(samples.subarray(offset, offset + size), frequencyHz, sampleRate);
    if (snrDb > 15 && amplitude > 5000 && amplitude < 11_000) totalMs += 20;
  }
  return totalMs;
}

module.exports = { sipNodes, toneMs, watchCalls };
