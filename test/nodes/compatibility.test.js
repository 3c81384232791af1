// What a release has offered must keep working. Add fixtures for a new release; never edit those of an old one.

const manifest = require("../../package.json");
const { useFlow } = require("../support/flow");
const { everyNode, readFlow } = require("../support/node-red");
const { NODE_FOLDERS, nodeTypesIn } = require("../support/node-types");
const { until } = require("../support/udp");

const voter = require("../../dist/nodes/voter/settings");

const NOT_SETTINGS = ["id", "type", "name", "z", "x", "y", "wires", "credentials", "voters", "sites", "tls"];

/** No server answers these nodes of the saved flow, and they say so. */
const HAS_NO_SERVER = /^my-(sip-call|intercom-caption|intercom-speak)/;

for (const release of ["0.1", "0.2"]) {
  describe(`release ${release}`, () => {
    const flow = useFlow();
    const released = require(`../fixtures/exports-${release}.json`);

    it("has all its exports still", () => {
      for (const [entry, names] of Object.entries(released))
        require(manifest.name + entry.slice(1)).should.have.properties(names);
    });

    it("has all its settings still read", () => {
      const [, ...nodes] = readFlow(`test/fixtures/flow-${release}.json`);
      const types = nodeTypesIn(...NODE_FOLDERS);
      const [savedVoter] = nodes.find(({ voters }) => voters).voters;
      const saved = [
        ...nodes.map((node) => [node, { ...types[node.type].fields }]),
        [savedVoter, voter.VOTER_FIELDS],
        [savedVoter.sites[0], voter.SITE_FIELDS],
      ];
      for (const [entry, fields] of saved) {
        const settings = Object.entries(entry).filter(
          ([name, value]) => !NOT_SETTINGS.includes(name) && !/^my-/.test(value),
        );
        for (const [name, value] of settings)
          fields.should.have.property(name).which.match((field) => field.parse(value) !== undefined);
      }
    });

    it("has a flow that runs, with its credentials", async () => {
      const [, ...nodes] = await everyNode(release);
      await flow.load(nodes);
      await flow.untilStatus("my-voter-client", "green", /connected/);
      const isWell = (id) => {
        const { fill, text } = flow.statuses(id).at(-1) ?? {};
        const lacksServer =
          release !== "0.1" && HAS_NO_SERVER.test(id) && /refused|nothing listens/.test(text);
        return fill === "green" || fill === "yellow" || lacksServer;
      };
      await until(() => nodes.every(({ id, wires }) => !wires || isWell(id)));
    });
  });
}
