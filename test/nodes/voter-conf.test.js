const { decodeText } = require("../../dist/nodes/voter/asterisk-ini");
const { importVoterConf } = require("../../dist/nodes/voter/voter-conf");
const { readVoters, withPasswords } = require("../../dist/nodes/voter/voter-list");

const CONF = `; Café hill repeater
[general]
Port=667   ; the old port
bindaddr = 192.0.2.5
password => host\\;pw
buflen = 500
utos = y

;--
[1998]
gone = gone
--;
;------------------------------
[common](!)
linger = 8
plfilter = YES
thresholds = 200

[1999](common)
  North = secret1 , MASTER,Transmit, gpsid=2
east => secret2,adpcm,Prio=2,nulaw
master1 = "sec,ret",nodeemp,noplfilter
thresholds = 255,110=5
context = chan_voter
gtxgain = 3
txctcss = 100.0
txtoctype = Phase
#include "more.conf"

[2000]
east = secret4
buflen = 200
mixminus = 1

[1999](+)
hostdeemp = no
`;

describe("importing voter.conf", () => {
  it("gives the host's settings, with the passwords apart", () => {
    const conf = importVoterConf(CONF);
    conf.should.containDeep({ port: "667", localAddress: "192.0.2.5", password: "host;pw" });
    JSON.stringify([conf.voters, conf.notes]).should.not.match(/secret|sec,ret|host;pw/);
    const [first, second] = withPasswords(readVoters(conf.voters), conf.sitePasswords);
    first.should.match({
      name: "1999",
      bufferMs: 480,
      linger: 8,
      toneFilter: true,
      deemphasis: false,
      preemphasis: true,
    });
    first.should.match({ ctcssHz: 100, ctcssEnd: "phase", thresholds: [{ minRssi: 255 }, { minRssi: 110 }] });
    first.sites.should.match([
      { name: "North", password: "secret1", master: true, transmit: true, adpcm: false },
      { name: "east", password: "secret2", adpcm: true, priority: 2 },
      { name: "master1", password: "sec,ret", master: false, noDeemphasis: true, noToneFilter: true },
    ]);
    first.sites.should.have.length(3);
    second.should.match({
      bufferMs: 200,
      mixMinus: true,
      sites: [{ name: "east 2000", password: "secret4" }],
    });
  });

  it("names all that it did not use or had to change", () => {
    importVoterConf(CONF).notes.should.eql([
      "Line 6: buflen is rounded down to 480, as AllStarLink does.",
      "Line 7: not used: utos.",
      "Line 20: not used: option gpsid=2 of site North.",
      "Line 21: not used: option nulaw of site east.",
      "Line 22: site master1 is imported, though AllStarLink skips it for its name.",
      "Line 24: not used: context.",
      "Line 25: not used: gtxgain; set 3 dB as the VOTER transmit node's gain.",
      'Line 28: not used: #include "more.conf"; paste its text in.',
      "Line 31: site east is renamed east 2000, since another voter has one of that name.",
    ]);
  });

  it("keeps every site of one name, and says what it has called them", () => {
    const conf = importVoterConf(
      "[1]\nRX = one\nRX 2 = x\nRX = two,transmit\nNorth = a\nNORTH = b\n[2]\nRX = c",
    );
    withPasswords(readVoters(conf.voters), conf.sitePasswords)
      .flatMap(({ sites }) =>
        sites.map(({ name, password, transmit }) => `${name}=${password}${transmit ? "!" : ""}`),
      )
      .should.eql(["RX=one", "RX 2=x", "RX 3=two!", "North=a", "NORTH 2=b", "RX 4=c"]);
    conf.notes.should.eql([
      "Line 4: site RX is renamed RX 3, since this voter has another of that name.",
      "Line 6: site NORTH is renamed NORTH 2, since this voter has another of that name.",
      "Line 8: site RX is renamed RX 4, since another voter has one of that name.",
    ]);
  });

  for (const [form, bytes] of Object.entries({
    "CRLF and a BOM": Buffer.from(`\ufeff${CONF.replaceAll("\n", "\r\n")}`),
    "CR alone": Buffer.from(CONF.replaceAll("\n", "\r")),
    "UTF-16": Buffer.from(`\ufeff${CONF}`, "utf16le"),
    "Latin-1": Buffer.from(CONF, "latin1"),
    "tabs and trailing spaces": Buffer.from(CONF.replaceAll(" = ", "\t=\t").replaceAll("\n", " \t\n")),
  })) {
    it(`reads it the same with ${form}`, () =>
      importVoterConf(decodeText(bytes)).should.eql(importVoterConf(CONF)));
  }

  it("reads a file with both UTF-8 and Latin-1 lines", () => {
    const bytes = Buffer.concat([Buffer.from("; café\n", "latin1"), Buffer.from("Nörth = pw")]);
    decodeText(bytes).should.equal("; café\nNörth = pw");
  });

  it("says what another file is not", () => {
    (() => importVoterConf("")).should.throw(/has no site/);
    (() => importVoterConf("PK\x03\x04\0\0")).should.throw(/not text/);
    (() => importVoterConf("[1999]\nrxchannel = Voter/1999")).should.throw(/rpt\.conf/);
    (() => importVoterConf(";".repeat(300_000))).should.throw(/over 256 KB/);
    (() => importVoterConf(`[1]\n${"a = b\n".repeat(257)}`)).should.throw(/over 256 sites/);
  });
});
