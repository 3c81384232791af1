// The least that a Node.js program can do to keep a link up, for comparison: it takes packets, and sends one of its own
// on an absolute schedule. It is sent { port, bytes, intervalMs }, and answers with its port.

const { bindBareSocket } = require("./bare-socket");

process.once("message", async ({ port, bytes, intervalMs }) => {
  const socket = (await bindBareSocket()).on("message", () => {});
  const packet = Buffer.alloc(bytes);
  let dueMs = performance.now();
  (function send() {
    socket.send(packet, port, "127.0.0.1");
    dueMs += intervalMs;
    setTimeout(send, Math.max(Math.ceil(dueMs - performance.now()), 0));
  })();
  process.send(socket.address().port);
});
