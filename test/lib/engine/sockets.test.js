const { X509Certificate } = require("node:crypto");
const { once } = require("node:events");
const net = require("node:net");
const should = require("should");
const { SocketTable } = require("../../../dist/lib/engine/socket-table");
const { selfSigned } = require("../../support/certificate");
const { freePort, until } = require("../../support/udp");
const { VirtualNetwork } = require("../../support/virtual");

const ADDRESS = "127.0.0.1";

/** Each gives `{ sockets, events }`, and a way to wait. The same tests hold the virtual network to the engine. */
const WORLDS = {
  real(events) {
    const sockets = new SocketTable({
      datagram: (bytes, from, socket) => events.push({ type: "datagram", socket, bytes, from }),
      event: (event) => events.push(event),
    });
    return { sockets, step() {}, close: () => sockets.closeAll() };
  },
  virtual(events) {
    const network = new VirtualNetwork();
    network.names.set("localhost", ADDRESS);
    const machine = {
      setNetwork() {},
      nextDeadlineMs: () => Infinity,
      receive: (bytes, from, _nowMs, socket) => events.push({ type: "datagram", socket, bytes, from }),
      socketEvent: (event) => events.push(event),
    };
    const { sockets } = network.add(() => machine, { address: ADDRESS, port: null });
    return { sockets, step: () => network.advance(10), close() {} };
  },
};

for (const [kind, create] of Object.entries(WORLDS)) {
  describe(`a machine's ${kind} sockets`, () => {
    let events, world, sockets;
    beforeEach(() => ({ sockets } = world = create((events = []))));
    afterEach(() => world.close());

    const next = (socket, type) =>
      until(() => {
        world.step();
        const index = events.findIndex((event) => event.socket.startsWith(socket) && event.type === type);
        return index >= 0 && events.splice(index, 1)[0];
      });
    const textOf = (socket) =>
      Buffer.concat(
        events.flatMap((event) => (event.socket === socket && event.bytes ? [event.bytes] : [])),
      ).toString();

    async function listen(plan) {
      sockets.listen("server", { localPort: 0, interface: ADDRESS, maxStreams: 1, ...plan });
      return (await next("server", "open")).local;
    }

    it("carry datagrams between named ports, refuse a taken one, and free it on closing", async () => {
      for (const name of ["a", "b"]) sockets.openUdp(name, { localPort: 0, interface: ADDRESS });
      events.should.be.empty();
      const [a, b] = [(await next("a", "open")).local, (await next("b", "open")).local];
      sockets.send("a", Buffer.from("hello"), b);
      const { bytes, from } = await next("b", "datagram");
      [String(bytes), from.port].should.eql(["hello", a.port]);

      const again = () => sockets.openUdp("c", { localPort: a.port, interface: ADDRESS });
      again();
      (await next("c", "closed")).fault.should.match({
        code: "EADDRINUSE",
        reason: /UDP port \d+ is in use/,
      });
      sockets.close("a");
      await next("a", "closed");
      again();
      await next("c", "open");
    });

    for (const isTls of [false, true]) {
      it(`carry a ${isTls ? "TLS" : "TCP"} stream both ways, with what was written before it opened or closed`, async () => {
        const tls = isTls ? selfSigned("localhost") : undefined;
        const peer = await listen({ tls });
        sockets.connect("client", {
          peer,
          tls: tls && { host: "localhost", checksCertificate: true, authority: tls.certificate },
        });
        sockets.write("client", Buffer.from("early"));
        const { socket, remote } = await next("server/", "accepted");
        remote.should.eql((await next("client", "open")).local);
        await until(() => world.step() ?? textOf(socket) === "early");
        sockets.write(socket, Buffer.from("last"));
        sockets.close(socket);
        should.not.exist((await next("client", "closed")).fault);
        textOf("client").should.equal("last");
      });
    }

    it("name a refused connection, and turn away streams past the limit", async () => {
      sockets.connect("lost", { peer: { address: ADDRESS, port: await freePort() } });
      (await next("lost", "closed")).fault.reason.should.match(/127.0.0.1:\d+ failed: nothing listens there/);
      const peer = await listen();
      sockets.connect("first", { peer });
      await next("server/", "accepted");
      sockets.connect("second", { peer });
      await next("second", "closed");
      events.filter(({ type }) => type === "accepted").should.be.empty();
    });

    it("look up an address and the route to it", async () => {
      sockets.lookUp("name", { kind: "address", host: "localhost" });
      sockets.lookUp("route", { kind: "route", host: ADDRESS });
      for (const name of ["name", "route"])
        (await next(name, "found")).found.should.match([{ host: ADDRESS }]);
    });

    if (kind === "virtual") return;

    it("hold a writer back while the reader is paused, and close on one that never reads", async () => {
      sockets.connect("client", { peer: await listen() });
      const { socket } = await next("server/", "accepted");
      sockets.setPaused(socket, true);
      const block = Buffer.alloc(2 ** 16, "x");
      let blocks = 1;
      while (sockets.write("client", block)) blocks++;
      textOf(socket).should.be.empty();
      sockets.setPaused(socket, false);
      await next("client", "drain");
      await until(() => textOf(socket).length === blocks * block.length);

      sockets.setPaused(socket, true);
      for (let i = 0; i < 1000; i++) sockets.write("client", block);
      (await next("client", "closed")).fault.reason.should.match(/does not read what we send/);
    });

    it("refuse a certificate that is unknown or for another name, unless told not to check", async () => {
      const tls = selfSigned("localhost");
      new X509Certificate(tls.certificate).checkHost("localhost").should.equal("localhost");
      const peer = await listen({ tls, maxStreams: 5 });
      sockets.connect("unknown", { peer, tls: { host: "localhost", checksCertificate: true } });
      sockets.connect("other", {
        peer,
        tls: { host: "pbx.test", checksCertificate: true, authority: tls.certificate },
      });
      sockets.connect("trusting", { peer, tls: { host: "pbx.test", checksCertificate: false } });
      (await next("unknown", "closed")).fault.reason.should.match(/self.signed/);
      (await next("other", "closed")).fault.reason.should.match(/pbx.test/);
      await next("trusting", "open");
    });

    it("keep trying a taken TCP port, and name a key that cannot be used", async () => {
      const other = net.createServer().listen(0, ADDRESS);
      await once(other, "listening");
      sockets.listen("server", { localPort: other.address().port, interface: ADDRESS, maxStreams: 1 });
      (await next("server", "fault")).fault.reason.should.match(/TCP port \d+ is in use/);
      other.close();
      await next("server", "open");
      sockets.listen("broken", {
        localPort: 0,
        interface: ADDRESS,
        maxStreams: 1,
        tls: { certificate: "x", key: "y" },
      });
      (await next("broken", "fault")).fault.reason.should.match(/^cannot listen/);
    });
  });
}
