const fc = require("fast-check");
const { Conversation } = require("../../../dist/lib/station/conversation");
const { Feed } = require("../../../dist/lib/station/feed");
const { readFromBrowser } = require("../../../dist/lib/station/from-browser");
const { Lock, Tickets } = require("../../../dist/lib/station/lock");
const { Screen } = require("../../../dist/lib/station/screen");

/** A browser that reads only when it is told to. */
function viewer() {
  const [unread, pictures] = [[], []];
  const feed = new Feed((data) => unread.push(data));
  const read = () => {
    for (const data of unread.splice(0)) {
      if (typeof data !== "string") pictures.push(Buffer.from(data).readUInt16BE(2));
      else if (JSON.parse(data).type === "ping") feed.pong(JSON.parse(data).mark);
    }
  };
  return { feed, unread, pictures, read };
}

/** Each picture begins with its number. */
function film(screen, seq, { size = 10_000, keyframeEvery = 50, ...more } = {}) {
  const bytes = Buffer.alloc(size);
  bytes.writeUInt16BE(seq);
  screen.showVideo(
    {
      bytes,
      seq,
      stream: "door",
      source: "Door",
      isKeyframe: seq % keyframeEvery === 0,
      end: false,
      ...more,
    },
    false,
    0,
  );
}

const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);

describe("what a station sends to a browser", () => {
  it("stops for one that does not read, and goes on at the newest keyframe, while another misses nothing", () => {
    const [screen, slow, quick] = [new Screen(), viewer(), viewer()];
    for (let seq = 0; seq < 200; seq++) {
      film(screen, seq);
      if (seq >= 170) slow.read();
      for (const { feed } of [slow, quick]) feed.watch(screen);
      quick.read();
      slow.unread.reduce((total, { length }) => total + length, 0).should.be.below(150_000);
    }
    slow.read();
    quick.pictures.should.eql(range(0, 200));
    slow.pictures.should.eql([...range(0, 14), ...range(150, 200)]);
  });

  it("queues at most 1.5 s of audio, sends only the latest view afterwards, and gives up after 10 s", () => {
    const { feed, unread, read } = viewer();
    for (let atMs = 0; atMs < 9000; atMs += 20) {
      if (atMs % 500 === 480) feed.tick();
      feed.sound(new Uint8Array(642));
      feed.show([["lines", String(atMs)]]);
    }
    unread.filter((data) => typeof data !== "string").length.should.be.within(50, 75);
    feed.isLost.should.be.false();
    read();
    feed.show([["lines", "1"]]);
    feed.show([["lines", "1"]]);
    unread.should.eql(['{"type":"view","view":{"lines":1}}']);
    for (let i = 0; i < 20; i++) feed.tick();
    feed.isLost.should.be.true();
  });

  it("holds no picture that cannot be decoded: after a gap, from another stream, or without its keyframe", () => {
    const [screen, early, late] = [new Screen(), viewer(), viewer()];
    const show = (seq, more) => {
      film(screen, seq, { size: 2, keyframeEvery: 1000, ...more });
      early.feed.watch(screen);
      early.read();
    };
    for (const seq of range(999, 1700)) show(seq);
    late.feed.watch(screen);
    show(0, { stream: "other" });
    for (const seq of [1701, 1702, 2000, 2001]) show(seq);
    late.feed.watch(screen);
    late.read();
    early.pictures.should.eql([...range(1000, 1700), 2000, 2001]);
    late.pictures.should.eql([2000, 2001]);
    screen.tick(5000);
    screen.view.shows.should.equal("nothing");
  });
});

describe("a station's conversation", () => {
  it("shows a typed line once, a repeated line each time, and no control character", () => {
    const conversation = new Conversation();
    conversation.type("Ada", "Helx\bp\n");
    for (let i = 0; i < 2; i++) conversation.addLine("Ada", "Help");
    conversation.type("Bo", "Idle");
    conversation.addLine("Bo", "Idle");
    conversation.addLine("", "one\r\ntwo\u202e\x1b\b");
    conversation.type("Cy", "so f");
    conversation.view
      .map(({ source, text, isOpen }) => `${source}: ${text}${isOpen ? "…" : ""}`)
      .should.eql(["Ada: Help", "Ada: Help", "Bo: Idle", ": one", ": two  ", "Cy: so f…"]);
  });
});

describe("a station's lock", () => {
  const guess = (lock, address, nowMs, secret = "wrong") => lock.check({ secret, pass: "", address }, nowMs);

  it("looks at one guess in 5 s from an address, and at about one a second from all", () => {
    const [lock, crowded] = [new Lock("right"), new Lock("right")];
    const times = range(0, 6000).map((i) => 10 * i);
    times.filter((nowMs) => guess(lock, "a", nowMs) === "wrong").length.should.be.within(16, 23);
    guess(lock, "b", 60_000, "right").should.equal("right");
    times
      .filter((nowMs) => guess(crowded, String(nowMs), nowMs) === "wrong")
      .length.should.be.within(159, 191);
  });

  it("takes a ticket once, and for 10 s", () => {
    const tickets = new Tickets();
    const [first, second] = [tickets.issue("a", 0), tickets.issue("b", 0)];
    [tickets.redeem(first, 9999), tickets.redeem(first, 9999), tickets.redeem(second, 10_000)].should.eql([
      "a",
      undefined,
      undefined,
    ]);
  });

  it("reads any text from a browser as one of its messages, or as none", () => {
    const values = fc.oneof(
      fc.jsonValue(),
      fc.constantFrom("key", "text", "call", "pong", "dtmf", "#", 0, true),
    );
    const messages = fc.dictionary(
      fc.constantFrom("type", "key", "isPressed", "text", "action", "callId", "digit", "mark"),
      values,
    );
    const isSound = (text) =>
      [undefined, "key", "text", "call", "pong"].includes(readFromBrowser(text)?.type);
    fc.assert(fc.property(fc.oneof(fc.string(), messages.map(JSON.stringify)), isSound));
  });
});
