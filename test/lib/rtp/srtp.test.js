const { Srtp, deriveKey } = require("../../../dist/lib/rtp/srtp");
const { rtpPacket } = require("../../support/rtp");

const hex = (text) => Buffer.from(text, "hex");
const MASTER = hex("E1F97A0D3E018BE0D64FA32C06DE4139" + "0EC675AD498AFEEBB6960B3AABE6");
const context = () => new Srtp("AES_CM_128_HMAC_SHA1_80", MASTER);

describe("SRTP", () => {
  it("derives the keys of RFC 3711, appendix B.3", () => {
    deriveKey(MASTER, 0, 16).should.eql(hex("C61E7A93744F39EE10734AFE3FF7A087"));
    deriveKey(MASTER, 1, 20).should.eql(hex("CEBE321F6FF7716B6FD4AB49AF256A156D38BAA4"));
    deriveKey(MASTER, 2, 14).should.eql(hex("30CBBC08863D8C85D49DB34A9AE1"));
  });

  it("follows the sequence number round its end, also out of order", () => {
    const [sender, receiver] = [context(), context()];
    const plain = [65_534, 65_535, 0, 1].map((sequence) => rtpPacket("same words", { sequence }));
    const sent = plain.map((packet) => sender.protect(packet));
    for (const i of [0, 2, 1, 3]) receiver.unprotect(sent[i]).should.eql(plain[i]);
    sent[2].should.not.eql(context().protect(plain[2]));
  });

  it("refuses a packet that is replayed or has any byte changed", () => {
    const report = hex("80c9000100001234" + "81cb000100001234");
    for (const [packet, open] of [
      [context().protect(rtpPacket("words", {})), "unprotect"],
      [context().protectRtcp(report), "unprotectRtcp"],
    ]) {
      const receiver = context();
      const changed = Array.from(packet, (_, at) => packet.map((byte, i) => (i === at ? byte ^ 1 : byte)));
      [...changed, packet, packet]
        .map((each) => receiver[open](each) !== undefined)
        .should.eql([...changed.map(() => false), true, false]);
    }
  });
});
