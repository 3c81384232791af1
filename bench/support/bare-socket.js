const dgram = require("node:dgram");
const { once } = require("node:events");

/** With the options of lib/engine/udp-socket.ts, so that a comparison shows the cost of our own code alone. */
async function bindBareSocket() {
  const socket = dgram.createSocket({
    type: "udp4",
    recvBufferSize: 2 ** 20,
    lookup: (address, _options, callback) => callback(null, address, 4),
  });
  const listening = once(socket, "listening");
  socket.bind({ port: 0, address: "127.0.0.1", exclusive: true });
  await listening;
  return socket;
}

module.exports = { bindBareSocket };
