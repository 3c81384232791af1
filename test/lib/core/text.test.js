const { execFileSync } = require("node:child_process");
const fc = require("fast-check");
const { splitGraphemes, splitSentences } = require("../../../dist/lib/core/text");

const CHARACTERS = [
  ...["a", "e\u0301", "\r\n", "\b", "\u2028", "字", "한", "\u1112\u1161\u11ab", "กำ", "कि", "क्षि", "நி"],
  ...["👍🏽", "👨‍👩‍👧‍👦", "🏳️‍🌈", "🇩🇪", "🇫🇷", "1️⃣", "🏴󠁧󠁢󠁳󠁣󠁴󠁿", "❤️", "بِ", "שָׁ"],
];

describe("dividing text", () => {
  it("finds the characters that a reader sees, in any order", () => {
    fc.assert(
      fc.property(fc.array(fc.constantFrom(...CHARACTERS)), (characters) => {
        splitGraphemes(characters.join("")).should.eql(characters);
      }),
      { seed: 29 },
    );
  });

  it("finds sentences, and does not end one at an abbreviation or in a number", () => {
    const sentences = [
      "Go to gate no. 5, e.g. by lift 2.1. ",
      '"Now?" ',
      "Yes!\n",
      "火事です。",
      "आग लगी है। ",
      "End",
    ];
    splitSentences(sentences.join("")).should.eql(sentences);
  });

  it("loses nothing of any text", () => {
    fc.assert(
      fc.property(fc.string({ unit: "binary" }), (text) => {
        splitGraphemes(text).join("").should.equal(text);
        splitSentences(text).join("").should.equal(text);
      }),
      { seed: 29 },
    );
  });

  it("sends text where Intl.Segmenter would end the process, as with small ICU", () => {
    const program = `
      Intl.Segmenter.prototype.segment = () => process.abort();
      const { TextSender } = require(${JSON.stringify(require.resolve("../../../dist/lib/t140"))});
      const options = { t140PayloadType: 98, redPayloadType: 100, redundancy: 0, cps: 30, bufferMs: 300, keepaliveSec: 0 };
      const sender = new TextSender(options, (_, text) => process.stdout.write(text));
      sender.queue.add("Help 👍🏽", {});
      for (const nowMs of [0, 300, 600]) sender.tick(nowMs);`;
    execFileSync(process.execPath, ["-e", program], { encoding: "utf8" }).should.equal("Help 👍🏽");
  });
});
