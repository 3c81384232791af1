const fs = require("node:fs");
const { needNamespace } = require("../../support/namespace");
const { needPrograms, startProgram } = require("../../support/programs");

/** Each network namespace has its own. */
const FIRST_FREE_PORT = "/proc/sys/net/ipv4/ip_unprivileged_port_start";
const HOST = `
  const { Endpoint } = require(${JSON.stringify(require.resolve("../../../dist/lib/engine"))});
  const settings = { localAddress: "127.0.0.1", port: 667, password: "hostpw", voters: [] };
  new Endpoint("voterHost", settings, ({ text }) => console.log(text));
  setInterval(() => {}, 1000);
`;

describe("a VOTER host on the boards' factory port, without privilege", () => {
  needPrograms("setpriv");
  needNamespace();

  it("says how to allow the port, and opens it once that is done", async () => {
    const before = fs.readFileSync(FIRST_FREE_PORT);
    const withoutPrivilege = ["--bounding-set=-net_bind_service", "--inh-caps=-net_bind_service"];
    const host = startProgram("setpriv", [...withoutPrivilege, process.execPath, "-e", HOST]);
    try {
      await host.until(/^not permitted to use UDP port 667/m);
      const [, name, value] = /"sysctl (\S+)=(\d+)"/.exec(host.log);
      `/proc/sys/${name.replaceAll(".", "/")}`.should.equal(FIRST_FREE_PORT);
      fs.writeFileSync(FIRST_FREE_PORT, value);
      await host.until(/no site up on port 667/);
    } finally {
      await host.stop();
      fs.writeFileSync(FIRST_FREE_PORT, before);
    }
  });
});
