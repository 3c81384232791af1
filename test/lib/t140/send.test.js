const should = require("should");
const { readSdp } = require("../../../dist/lib/t140");
const { textPacket } = require("../../support/text");
const { addLink } = require("./support");

const BOM = "\ufeff";
const PEER = { host: "192.0.2.99", port: 6000 };

/** A link whose opening BOM is over. */
function idleLink(settings) {
  const link = addLink({ ...PEER, ...settings });
  link.advance(2000);
  link.sent.length = 0;
  return link;
}

function primaries(link) {
  return link.packets().flatMap(({ primary }) => (primary === "" || primary === BOM ? [] : primary));
}

describe("sent real-time text", () => {
  it("opens a silent link with a BOM, and keeps it open", () => {
    const link = addLink(PEER);
    link.advance(22_000);
    const burst = (atMs) => [
      [atMs, true, ["", "", BOM]],
      [atMs + 300, false, ["", BOM, ""]],
      [atMs + 600, false, [BOM, "", ""]],
    ];
    link
      .packets()
      .map(({ atMs, marker, blocks }) => [atMs, marker, blocks])
      .should.eql([0, 10_600, 21_200].flatMap(burst));
    link.sent[0].to.should.eql({ address: "192.0.2.99", port: 6000 });
  });

  it("goes at once after idle, then every 300 ms, until it has been in every generation", () => {
    const link = idleLink();
    const replies = [..."abc"].map((letter) => [link.type(letter), link.advance(100)][0]);
    link.advance(5000);
    const packets = link.packets();
    packets
      .map(({ atMs, marker, blocks }) => [atMs, marker, blocks])
      .should.eql([
        [2000, true, ["", "", "a"]],
        [2300, false, ["", "a", "bc"]],
        [2600, false, ["a", "bc", ""]],
        [2900, false, ["bc", "", ""]],
      ]);
    packets
      .map(({ offsets }) => offsets)
      .should.eql([
        [1700, 1400],
        [1700, 300],
        [600, 300],
        [600, 300],
      ]);
    packets
      .map(({ sequence, timestamp }) => [sequence - packets[0].sequence, timestamp - packets[0].timestamp])
      .should.eql([
        [0, 0],
        [1, 300],
        [2, 600],
        [3, 900],
      ]);
    replies.map((reply) => reply().atMs).should.eql([2010, 2310, 2310]);
  });

  it("leaves out generations that are too old", () => {
    const link = idleLink({ keepaliveSec: 0 });
    link.advance(20_000);
    link.type("a");
    link.advance(1000);
    link
      .packets()
      .map(({ blocks }) => blocks)
      .should.eql([["a"], ["a", ""], ["a", "", ""]]);
  });

  it("ends a plain burst with a BOM, and never repeats a timestamp", () => {
    const link = idleLink({ redundancy: 0 });
    link.type("a");
    link.advance(300);
    link.type("b\r\n\0\x9b\ud800");
    link.advance(1000);
    link
      .packets()
      .map(({ type, marker, primary }) => [type, marker, primary])
      .should.eql([
        [100, true, "a"],
        [100, false, BOM],
        [100, true, "b\u2028\ufffd"],
        [100, false, BOM],
      ]);
    new Set(link.packets().map(({ timestamp }) => timestamp)).size.should.equal(4);
  });

  for (const redundancy of [0, 2, 5]) {
    it(`keeps within 64 bytes a block, and splits no emoji, with ${redundancy} generations`, () => {
      const link = idleLink({ redundancy, cps: 1000 });
      const family = "👨‍👩‍👧‍👦";
      const text = `x${family}e\u0301\u0323🇸🇪`.repeat(40);
      for (const codePoint of ["-", ...text]) link.type(codePoint);
      link.advance(10_000);
      primaries(link).join("").should.equal(`-${text}`);
      for (const block of primaries(link).slice(1)) {
        Buffer.byteLength(block).should.be.belowOrEqual(64);
        block
          .replaceAll(family, "")
          .replaceAll("e\u0301\u0323", "")
          .replaceAll("🇸🇪", "")
          .should.match(/^x*$/);
      }
    });
  }

  it("gives a whole sentence to a receiver that, as PJSIP 2.17, reads 64 bytes of a block", () => {
    const link = idleLink();
    const sentence =
      "The lift on the north side is out of order, so please take the stairs by the café and wait at door number 7.";
    link.type(sentence);
    link.advance(1000);
    primaries(link)
      .map((block) => Buffer.from(block).toString("utf8", 0, 64))
      .join("")
      .should.equal(sentence);
  });

  it("splits only between code points a sequence that fits no block, or no allowance", () => {
    for (const cps of [1, 1000]) {
      const link = idleLink({ cps });
      link.type(`a${"\u0301".repeat(200)}`);
      link.advance(300_000);
      primaries(link)
        .join("")
        .should.equal(`a${"\u0301".repeat(200)}`);
    }
  });

  it("keeps the character rate over any 10 s, and answers when the last has gone", () => {
    const link = idleLink();
    const reply = link.type("é".repeat(1000));
    link.advance(60_000);
    const packets = link.packets().filter(({ primary }) => primary.startsWith("é"));
    const within10s = ({ atMs }) =>
      packets.filter((other) => other.atMs >= atMs && other.atMs < atMs + 10_000);
    Math.max(
      ...packets.map(
        (first) =>
          within10s(first)
            .map(({ primary }) => primary)
            .join("").length,
      ),
    ).should.equal(300);
    primaries(link).join("").length.should.equal(1000);
    reply()
      .atMs.should.equal(packets.at(-1).atMs + 10)
      .and.be.below(34_000);
  });

  it("refuses what the queue cannot hold, and drops only one client's text on reset", () => {
    const link = idleLink({ cps: 1 });
    const [long, other, refused] = [
      link.type("x".repeat(99_000)),
      link.type("mine", 2),
      link.type("y".repeat(2000)),
    ];
    refused().failure.message.should.match(/At most 100000 characters/);
    link.command({ type: "reset" });
    link.advance(11_000);
    long().failure.code.should.equal("stopped");
    should.not.exist(other().failure);
    primaries(link).join("").should.equal("xxxxxxxxxxmine");
  });

  it("fails when the system refuses the datagram", () => {
    const link = idleLink();
    const reply = link.type("a");
    link.machine.sendFailed("no route");
    reply().failure.message.should.equal("No route. The text was not sent.");
  });

  it("is repeated in full at a shutdown", () => {
    const link = idleLink();
    link.type("a");
    link.machine.shutDown(link.nowMs);
    link
      .packets()
      .map(({ blocks }) => blocks.join("|"))
      .should.eql(["||a", "|a|", "a||"]);
    link.machine.nextDeadlineMs().should.equal(Infinity);
  });
});

describe("the peer of a text link", () => {
  const [A, B] = ["192.0.2.7", "192.0.2.8"].map((address) => ({ address, port: 7000 }));
  const say = (link, text, from, ssrc = text.charCodeAt(0)) =>
    link.receive(textPacket({ sequence: 1, marker: true, ssrc, text }), from);

  it("is learned, even from STUN, and gets the text that waited", () => {
    const link = addLink();
    const [stale] = [link.type("old"), link.advance(61_000)];
    stale().failure.message.should.equal("Waiting for a peer on port 5001. The text was not sent in 60 s.");
    link.type("hi");
    link.receive(Buffer.from("000100002112a442acd1a25be5984706064f61f2", "hex"), A);
    link.advance(1000);
    primaries(link).should.eql(["hi"]);
    link.sent[0].to.should.eql(A);
  });

  it("is followed to a new port, and replaced only after 30 s of silence", () => {
    const link = addLink();
    say(link, "a", A);
    say(link, "b", { ...A, port: 7002 });
    link.advance(29_000);
    link.sent.at(-1).to.port.should.equal(7002);
    say(link, "c", B);
    link.advance(1000);
    say(link, "d", B);
    link.advance(61_000);
    link.text().should.equal("abd");
    link
      .eventsOf("link")
      .map(({ state, address }) => `${state} ${address.at(-1)}`)
      .should.eql(["up 7", "down 7", "up 8", "down 8"]);
  });

  it("is the only address heard when a host is set, and another is named", () => {
    const link = addLink({ host: A.address, port: 9 });
    say(link, "b", B);
    link.status().text.should.equal("waiting for 192.0.2.7, but heard 192.0.2.8 instead");
    say(link, "a", A);
    link.text().should.equal("a");
    link.status().should.eql({ state: "ok", text: "talking to 192.0.2.7:9" });
  });

  describe("by SDP", () => {
    const sdp = (...lines) =>
      [
        "v=0",
        "o=- 1 1 IN IP4 192.0.2.7",
        "s=-",
        "c=IN IP4 192.0.2.7",
        "t=0 0",
        "m=audio 4000 RTP/AVP 0",
        ...lines,
      ].join("\r\n");
    const ASTERISK = [
      "m=text 7000 RTP/AVP 105 106",
      "a=rtpmap:105 RED/1000",
      "a=fmtp:105 106/106/106",
      "a=rtpmap:106 T140/1000",
    ];
    const steer = (link, ...lines) =>
      link
        .ask({ type: "steer", ...readSdp(sdp(...lines)) })()
        .result.sdp.split("\r\n");

    it("gets redundancy for RED/1000, under its own numbers, and our answer", () => {
      const link = addLink();
      steer(link, ...ASTERISK).should.eql([
        "m=text 5001 RTP/AVP 105 106",
        "a=rtpmap:106 t140/1000",
        "a=fmtp:106 cps=30",
        "a=rtpmap:105 red/1000",
        "a=fmtp:105 106/106/106",
        "a=sendrecv",
        "",
      ]);
      link.type("a");
      link.receive(textPacket({ sequence: 1, blocks: ["", "", "x"], types: [106, 105] }), A);
      link.receive(textPacket({ sequence: 2, blocks: ["", "x", "y"] }), A);
      link.advance(400);
      link
        .packets(105)
        .at(-1)
        .should.match({ type: 105, blocks: ["", BOM, "a"] });
      link.text().should.equal("xy");
    });

    it("is sent plain text at its own rate, at an IPv6 address", () => {
      const link = addLink();
      steer(
        link,
        "m=text 7000 RTP/AVP 98",
        "c=IN IP6 2001:DB8:0::1",
        "a=rtpmap:98 t140/1000",
        "a=fmtp:98 cps=2",
        "a=rtt-mixer",
      ).should.containDeep(["m=text 5001 RTP/AVP 98", "a=rtt-mixer"]);
      link.type("x".repeat(50));
      link.advance(5000);
      primaries(link).should.eql(["x".repeat(20)]);
      link.sent[0].to.should.eql({ address: "2001:db8::1", port: 7000 });
    });

    it("keeps its stream through a hold, and shares none with the next call", () => {
      const link = addLink();
      steer(link, ...ASTERISK);
      steer(link, ...ASTERISK, "a=sendonly").should.containEql("a=recvonly");
      link.type("private");
      link.advance(2000);
      link.sent.should.have.length(1);
      steer(link, ...ASTERISK);
      link.advance(10);
      const unsent = link.type("unsent");
      link.ask({ type: "steer", peer: B });
      link.advance(2000);
      unsent().failure.message.should.match(/^The peer changed/);
      const [toA, toB] = [A, B].map(({ address }) =>
        link.sent.filter(({ to }) => to.address === address).map(({ datagram }) => datagram),
      );
      Buffer.concat(toA).includes("private").should.be.true();
      Buffer.concat(toB)
        .toString()
        .should.not.match(/private|unsent/);
      [toA, [...toA, ...toB]]
        .map((all) => new Set(all.map((datagram) => datagram.readUInt32BE(8))).size)
        .should.eql([1, 2]);
    });

    it("is offered our own settings", () => {
      addLink()
        .ask({ type: "describe" })()
        .result.sdp.should.startWith("m=text 5001 RTP/AVP 101 100\r\n")
        .and.containEql("a=rtt-mixer");
    });

    const offerOf = (link) => link.ask({ type: "describe" })().result.sdp.split("\r\n");

    it("stops at port 0, answers with port 0, and starts again at a real one", () => {
      const link = addLink({ host: B.address, port: 9 });
      steer(link, ...ASTERISK);
      const cut = link.type("x".repeat(500));
      link.advance(1000);
      const count = link.sent.length;
      steer(link, "m=text 0 RTP/AVP 106").should.eql(["m=text 0 RTP/AVP 106", ""]);
      link.receive(textPacket({ sequence: 1, marker: true, text: "late", types: [106, 105] }), A);
      link.advance(30_000);
      [link.sent.length, link.text(), link.status().text].should.eql([
        count,
        "",
        "the peer has declined text",
      ]);
      cut().failure.message.should.match(/declined/);
      offerOf(link)[0].should.equal("m=text 5001 RTP/AVP 105 106");
      steer(link, ...ASTERISK);
      link.type("again");
      link.advance(400);
      link.sent.at(-1).datagram.toString().should.endWith("again");
    });

    it("gets a full offer after a hold, under the call's payload types", () => {
      const link = addLink();
      steer(link, ...ASTERISK, "a=inactive").should.containEql("a=inactive");
      offerOf(link).should.containDeep([
        "m=text 5001 RTP/AVP 105 106",
        "a=fmtp:105 106/106/106",
        "a=rtt-mixer",
        "a=sendrecv",
      ]);
    });

    it("is offered RED after a plain call, under a type that is free", () => {
      for (const [type, types] of [
        [98, "101 98"],
        [101, "100 101"],
      ]) {
        const link = addLink();
        steer(link, `m=text 7000 RTP/AVP ${type}`, `a=rtpmap:${type} t140/1000`);
        offerOf(link)[0].should.equal(`m=text 5001 RTP/AVP ${types}`);
      }
    });

    it("keeps the profile, and takes a plain stream that follows an encrypted one", () => {
      const link = addLink();
      const stream = (port, profile) => [`m=text ${port} ${profile} 98`, "a=rtpmap:98 t140/1000"];
      steer(link, ...stream(7000, "RTP/AVPF"))[0].should.equal("m=text 5001 RTP/AVPF 98");
      offerOf(link)[0].should.equal("m=text 5001 RTP/AVPF 101 98");
      steer(link, ...stream(7002, "RTP/SAVP"), ...stream(7004, "RTP/AVP"))[0].should.equal(
        "m=text 5001 RTP/AVP 98",
      );
      link.sent.at(-1).to.port.should.equal(7004);
      steer(link, ...stream(0, "RTP/SAVP"))[0].should.equal("m=text 0 RTP/SAVP 98");
    });

    it("is refused with the cause", () => {
      (() => readSdp("hello")).should.throw(/no m=text line/);
      (() => readSdp(sdp("m=text 70000 RTP/AVP 98"))).should.throw(/no valid port/);
      (() => readSdp(sdp("m=text 9 RTP/SAVP 98"))).should.throw(/RTP\/SAVP/);
      (() => readSdp(sdp("m=text 9 RTP/AVP 98"))).should.throw(/no t140 format/);
      (() => readSdp(sdp(...ASTERISK, "c=IN IP4 pbx.example"))).should.throw(/must have an IP address/);
    });
  });
});
