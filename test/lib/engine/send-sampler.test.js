const { SendSampler } = require("../../../dist/lib/engine/send-sampler");

describe("SendSampler", () => {
  it("checks a stream's first send, four a second, another peer's, and the one after a pause or a failure", () => {
    const [sampler, peer] = [new SendSampler(), { address: "192.0.2.1", port: 1 }];
    const timesMs = Array.from({ length: 30 }, (_, i) => 20 * i);
    timesMs.filter((atMs) => sampler.needsCheck(peer, atMs)).should.eql([0, 260, 520]);
    sampler.needsCheck(peer, 700).should.be.true();
    sampler.failed();
    sampler.needsCheck(peer, 701).should.be.true();
    sampler.needsCheck({ ...peer, port: 2 }, 702).should.be.true();
  });
});
