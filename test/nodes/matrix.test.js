const { useFlow } = require("../support/flow");
const { HOPS, VISITED_HOPS, buildHop, doorphone, relayBetween } = require("../support/hops");
const { itAtLength } = require("../support/long");
const { audible, holesMs, pitchOf, toneFile } = require("../support/signal");
const { useStations } = require("../support/station");
const { until } = require("../support/udp");

const ALL_HOPS = { ...HOPS, ...VISITED_HOPS };

describe("every audio source, wired to every audio sink", () => {
  const flow = useFlow();
  const stations = useStations(flow);
  const sinks = Object.keys(ALL_HOPS);

  for (const [name, define] of Object.entries({ ...ALL_HOPS, doorphone })) {
    (name === "RTP" ? it : itAtLength)(
      `carries a tone of the right length from ${name}, and ends its stream`,
      async () => {
        const first = await buildHop(
          define,
          "first",
          sinks.map((sink) => `${sink} sink`),
        );
        const seconds = await Promise.all(sinks.map((sink) => buildHop(ALL_HOPS[sink], sink, [sink])));
        const nodes = [...first, ...seconds.flat()];
        await flow.load(nodes);
        for (const { id, type } of nodes)
          if (/^(kroma-panel|voter-client|rtp-cleaner-s)/.test(type)) await flow.untilStatus(id, "green");
        await relayBetween(stations, "station");
        if (name === "station") await relayBetween(stations, "first");
        if (define === doorphone)
          flow.send("first source", { topic: "create", payload: { call_id: "door" } });

        flow.send("first sink", { payload: toneFile(600, 1000) });
        await until(() => sinks.every((sink) => flow.streamsEndedAt(sink) > 0));
        for (const sink of sinks) {
          flow.streamsEndedAt(sink).should.equal(1, sink);
          const { sampleRate } = flow.at(sink)[0];
          const heard = audible(flow.audioAt(sink), 2000);
          pitchOf(heard, sampleRate).should.be.approximately(600, 6, sink);
          // On a busy machine a stream can run dry. Speex fills a short stall, and fades in again after a long one.
          // Exact lengths are tested on virtual time.
          const [leastMs, mostMs] = /Speex/.test(name + sink) ? [900, 1300] : [960, 1100];
          const quietMs = holesMs(heard, sampleRate).reduce((sum, ms) => sum + ms, 0);
          const soundMs = Math.round((1000 * heard.length) / sampleRate - quietMs);
          soundMs.should.be.within(leastMs, mostMs, `${soundMs} ms at ${sink}`);
        }
        flow.errors().should.be.empty();
      },
    );
  }
});
