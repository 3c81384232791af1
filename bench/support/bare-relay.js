// The least that a Node.js relay can do, for comparison. It is sent the destinations, and answers with its ports.

const { bindBareSocket } = require("./bare-socket");

async function relayTo(port) {
  const [legA, legB] = [await bindBareSocket(), await bindBareSocket()];
  legA.on("message", (datagram) => legB.send(datagram, port, "127.0.0.1"));
  return legA.address().port;
}

process.once("message", async (destinations) => process.send(await Promise.all(destinations.map(relayTo))));
