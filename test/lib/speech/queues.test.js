const { setImmediate: turn } = require("node:timers/promises");
const { CaptionQueue } = require("../../../dist/lib/speech/caption-queue");
const { SpokenCache } = require("../../../dist/lib/speech/spoken-cache");

describe("the queue of phrases", () => {
  let queue, asked, told;
  beforeEach(() => ([queue, asked, told] = [new CaptionQueue(), new Map(), []]));
  function add(name, rank = 1) {
    const ask = (signal) => new Promise((resolve, reject) => asked.set(name, { resolve, reject, signal }));
    queue.add({ rank, ask }, ({ text, error }) =>
      told.push(text ?? `${name}: ${error.message.slice(0, 29)}`),
    );
  }
  const answer = (name) => turn(asked.get(name).resolve(name));

  it("keeps the order when answers do not, with a failure in its place", async () => {
    for (const name of "abc") add(name);
    await answer("c");
    await turn(asked.get("b").reject(new Error("down")));
    told.should.eql([]);
    await answer("a");
    told.should.eql(["a", "b: down", "c"]);
    queue.size.should.equal(0);
  });

  it("asks eight at once, but an emergency waits for none of them", async () => {
    for (const name of "abcdefghij") add(name);
    add("fire", 3);
    [...asked.keys()].should.eql([..."abcdefgh", "fire"]);
    await answer("fire");
    told.should.eql(["fire"]);
    await answer("b");
    [...asked.keys()].slice(9).should.eql(["i"]);
  });

  it("drops the oldest of the lowest past 32, and tells of it in its turn", async () => {
    for (let i = 0; i < 9; i++) add(`fire ${i}`, 3);
    for (let i = 0; i < 33; i++) add(`${i}`);
    told.should.eql(["0: The speech server is too slow", "1: The speech server is too slow"]);
    for (const name of asked.keys()) await answer(name);
    told.should.containEql("fire 8").and.have.length(42);
    told.filter((text) => /^\d+$/.test(text)).should.eql(Array.from({ length: 31 }, (_, i) => `${i + 2}`));
  });

  it("gives each phrase one outcome when it is stopped, and keeps a text that had come", async () => {
    for (const name of "abcdefghij") add(name);
    await answer("b");
    queue.failAll(new Error("stop"));
    await answer("a");
    told.should.eql([..."abcdefghij"].map((name) => (name === "b" ? name : `${name}: stop`)));
    asked.get("a").signal.aborted.should.be.true();
    asked.has("j").should.be.false();
  });
});

describe("the cache of what has been said", () => {
  const named = (text) => ({ text: String(text), voice: "en", pace: 1 });
  const spoken = (bytes) => ({ samples: new Int16Array(bytes / 2), sampleRate: 22050 });

  it("holds 256 texts and 32 MB, and keeps what is in use", () => {
    for (const [count, bytes] of [
      [256, 2],
      [4, 8 * 2 ** 20],
    ]) {
      const cache = new SpokenCache();
      for (let i = 0; i < count; i++) cache.set(named(i), spoken(bytes));
      cache.get(named(0));
      cache.set(named("new"), spoken(bytes));
      cache.set(named("huge"), spoken(9 * 2 ** 20));
      [0, 1, 2, "new", "huge"].filter((text) => cache.get(named(text))).should.eql([0, 2, "new"]);
    }
  });
});
