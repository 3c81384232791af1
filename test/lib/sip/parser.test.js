const fc = require("fast-check");
const { loadResampler } = require("../../../dist/lib/audio");
const { digestResponse } = require("../../../dist/lib/sip/digest");
const { Framer } = require("../../../dist/lib/sip/framer");
const { parseMessage, sdpOf } = require("../../../dist/lib/sip/message");
const { parseUri, writeParty, writeUri } = require("../../../dist/lib/sip/uri");
const { writeRequest } = require("../../../dist/lib/sip/writer");
const { madeUpPictures, packetize } = require("../../support/doorphone");
const { fuzzOptions, hostilePackets } = require("../../support/hostile");
const { rtpBurst, rtpDigit } = require("../../support/rtp");
const { DOOR, US, VIDEO_LINES, assertAtRest, audioLines, scene, sceneInCall, sdp } = require("./support");

const HEAD = [
  "Via: SIP/2.0/UDP h;branch=z9hG4bK1",
  "From: <sip:a@h>;tag=1",
  "To: <sip:b@h>",
  "Call-ID: c",
  "CSeq: 1 MESSAGE",
];
const bytesOf = (lines, body = "") =>
  Buffer.concat([Buffer.from(["MESSAGE sip:b@h SIP/2.0", ...lines, "", ""].join("\r\n")), Buffer.from(body)]);
const RICH_SDP = sdp(
  DOOR,
  audioLines("a=rtcp:4001", "a=sendrecv", "a=mid:0"),
  [
    ...VIDEO_LINES,
    "a=fmtp:96 packetization-mode=1;sprop-parameter-sets=Z0LAHw==,aM48gA==",
    "a=rtcp-fb:96 nack pli",
  ],
  [
    "m=text 4004 RTP/SAVP 100 98",
    "a=rtpmap:98 t140/1000",
    "a=rtpmap:100 red/1000",
    "a=fmtp:100 98/98/98",
    `a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:${"A".repeat(40)}|2^20|1:4`,
  ],
);

describe("the SIP parser", () => {
  it("reads folded, compact and oddly spaced headers", () => {
    const message = parseMessage(
      bytesOf([
        "v :  SIP / 2.0 / UDP h ;\r\n branch = z9hG4bK1 , SIP/2.0/TCP g",
        'F:"A \\"<b>\\"; c"<sip:a%00;x@h;lr> ; TAG = 1',
        "t:\r\n\tsip:b@[2001:db8::1]:5070;tag=2",
        "i:c",
        "cseq: 0009\r\n MESSAGE",
      ]),
    );
    message.should.match({
      sequence: 9,
      from: { name: 'A "<b>"; c' },
      to: { uri: "sip:b@[2001:db8::1]:5070" },
    });
    [
      message.via.get("branch"),
      message.from.parameters.get("tag"),
      message.to.parameters.get("tag"),
    ].should.eql(["z9hG4bK1", "1", "2"]);
    parseUri(message.to.uri).should.match({ host: "2001:db8::1", port: 5070 });
  });

  it("cuts a body by bytes, and takes 0 for a length", () => {
    parseMessage(bytesOf([...HEAD, "l: 3"], [0xc3, 0xbc, 0xff, 1])).body.should.eql(
      Buffer.from([0xc3, 0xbc, 0xff]),
    );
    parseMessage(bytesOf([...HEAD, "l: 0"], "rest")).body.should.have.length(0);
  });

  it("refuses a message that lacks a header, is cut short, or gives two lengths", () => {
    const faulty = [
      ...HEAD.map((line) => HEAD.filter((other) => other !== line)),
      [...HEAD, "l: 9"],
      [...HEAD, "l: 1", "l: 2"],
      [...HEAD, "l: -1"],
    ];
    faulty.map((lines) => parseMessage(bytesOf(lines, "body"))).should.eql(faulty.map(() => undefined));
  });

  it("finds the SDP among several parts", () => {
    const body =
      "--b\r\nContent-Type: text/plain\r\n\r\nv=1\r\n--b\r\nContent-Type: application/sdp\r\n\r\nv=0\r\ns=-\r\n--b--";
    sdpOf(parseMessage(bytesOf([...HEAD, 'c: multipart/mixed;boundary="b"'], body))).should.equal(
      "v=0\r\ns=-\r\n",
    );
  });

  it("gives the digests of RFC 7616, section 3.9.1", () => {
    const fields = {
      username: "Mufasa",
      realm: "http-auth@example.org",
      uri: "/dir/index.html",
      qop: "auth",
      nc: "00000001",
    };
    Object.assign(fields, {
      nonce: "7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v",
      cnonce: "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ",
    });
    ["MD5", "SHA-256"]
      .map((algorithm) =>
        digestResponse(new Map(Object.entries({ ...fields, algorithm })), "Circle of Life", "GET"),
      )
      .should.eql([
        "8ca523f5e9506fed4657c9700eebdbec",
        "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1",
      ]);
  });

  it("reads back any name, user and body, with no header added", () => {
    const text = fc.string({
      unit: fc.oneof(fc.constantFrom(...'\r\n"\\<>;,:@% '), fc.string({ unit: "binary", maxLength: 1 })),
    });
    const property = fc.property(text, text, text, (name, user, body) => {
      const uri = writeUri(user, { host: "h" });
      const request = {
        method: "MESSAGE",
        uri,
        from: writeParty(name, uri, "1"),
        to: `<${uri}>`,
        callId: "c",
        sequence: 1,
      };
      const bytes = writeRequest({ ...request, body: { type: "text/plain", text: body } }, "SIP/2.0/UDP h");
      const message = parseMessage(bytes);
      [message.from.name, parseUri(message.uri).user, String(message.body)].should.eql([
        name.replace(/\p{Cc}/gu, " "),
        user,
        body,
      ]);
      String(bytes)
        .split("\r\n\r\n")[0]
        .split(/[\r\n]+/)
        .should.have.length(9);
    });
    fc.assert(property, fuzzOptions(300));
  });

  it("finds the same messages in any cutting of a stream", () => {
    const property = fc.property(
      fc.array(fc.uint8Array(), { maxLength: 5 }),
      fc.array(fc.integer({ min: 1, max: 200 }), { minLength: 1 }),
      (bodies, sizes) => {
        const messages = bodies.map((body) => bytesOf([...HEAD, `Content-Length: ${body.length}`], body));
        const stream = Buffer.concat(messages.flatMap((message) => [Buffer.from("\r\n"), message]));
        const found = [];
        const framer = new Framer({ message: (bytes) => found.push(bytes), ping() {} });
        for (let offset = 0, i = 0; offset < stream.length; i++)
          framer.push(stream.subarray(offset, (offset += sizes[i % sizes.length]))).should.be.true();
        found.should.eql(messages);
      },
    );
    fc.assert(property, fuzzOptions(200));
  });
});

describe("a SIP account, after hostile", () => {
  const listener = { answer: "auto", wantsVideo: true, wantsText: true };
  const insertion = fc.constantFrom(
    "",
    "\r\n",
    " ",
    '"',
    "<",
    ">",
    ";",
    ",",
    ":",
    "0",
    "99999999999",
    "%",
    "\0",
    "m=audio ",
    "a=rtpmap:",
    "a=fmtp:0",
    "\r\na=crypto:1 ",
  );
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(12), insertion), { maxLength: 4 });
  /** The length is made right again, so that damage to a body reaches its reader. */
  const edited = (text, changes) =>
    changes
      .reduce(
        (each, [at, cut, added]) =>
          each.slice(0, at % each.length) + added + each.slice((at % each.length) + cut),
        text,
      )
      .replace(/\r\nContent-Length: \d+/, "");
  before(loadResampler);

  function assertRecovers({ account, door, network }) {
    door.onRequest = () => {};
    network.advance(1000);
    for (const { callId } of account.calls()) account.ask("hangup", { call: { callId } });
    assertAtRest(account);
    const count = (state) => account.calls().filter((call) => call.state === state).length;
    count("ended").should.equal(count("ringing"));
    door.ring().last().status.should.equal(200);
  }

  it("requests, has left nothing open and takes a call", function () {
    this.timeout(0);
    const property = fc.property(
      fc.array(fc.tuple(fc.nat(4), edits), { maxLength: 20, size: "max" }),
      (steps) => {
        const all = sceneInCall({ listener, devices: { door: "secret" }, invite: { body: RICH_SDP } });
        const { call, door, account, network } = all;
        const texts = [
          call.text,
          call.inCall("INVITE", { body: RICH_SDP, headers: ["Session-Expires: 90"] }).text,
          call.inCall("UPDATE", { body: RICH_SDP }).text,
          call.inCall("INFO", { type: "application/dtmf-relay", body: "Signal=1" }).text,
          door.register("door", "secret").text,
        ];
        steps.forEach(([kind, changes], i) => {
          door.send(edited(texts[kind].replace(/CSeq: \d+/, `CSeq: ${10 + i}`), changes));
          network.advance(5);
        });
        account.machine.snapshot(network.nowMs).messages.should.not.be.empty();
        assertRecovers(all);
      },
    );
    fc.assert(property, fuzzOptions(25));
  });

  it("responses, has left nothing open and takes a call", function () {
    this.timeout(0);
    const status = fc.constantFrom(100, 180, 183, 200, 200, 401, 422, 486);
    const property = fc.property(fc.array(fc.tuple(status, fc.nat(2), edits), { maxLength: 8 }), (steps) => {
      const all = scene({ listener });
      const { account, door, network } = all;
      const outcome = account.ask("dial", { to: DOOR });
      network.advance(10);
      const send = door.send.bind(door);
      for (const [code, tag, changes] of steps) {
        door.send = (text) => send(edited(text, changes));
        door.respond(door.requests("INVITE").at(-1), code, {
          tag,
          body: RICH_SDP,
          headers: ["Record-Route: <sip:a;lr>", "Session-Expires: 90"],
        });
        network.advance(5);
      }
      door.send = send;
      assertRecovers(all);
      (outcome() === undefined).should.be.false();
    });
    fc.assert(property, fuzzOptions(25));
  });

  it("media, has ended its streams and released its keys", function () {
    this.timeout(0);
    const good = [
      ...rtpBurst(Buffer.alloc(1600, 0x55)),
      ...rtpDigit(5, { sequence: 7 }),
      ...packetize(madeUpPictures({ count: 3 })),
    ];
    const property = fc.property(hostilePackets(good), (packets) => {
      const { account, door, network, call } = sceneInCall({ listener, invite: { body: RICH_SDP } });
      for (const port of [call.port(), call.port() + 1, call.port("video"), call.port("text")])
        door.stream(packets, port);
      network.advance(2100);
      call
        .inCall("BYE", { uri: `sip:${US}` })
        .statuses()
        .should.eql([200]);
      ["audio", "video", "key"]
        .map((type) => account.eventsOf(type).at(-1))
        .filter((last) => last && !last.end && last.isPressed !== false)
        .should.be.empty();
      assertAtRest(account);
    });
    fc.assert(property, fuzzOptions(15));
  });
});
