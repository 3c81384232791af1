const { parseSip, writeSip } = require("./sip");
const { UdpPeer } = require("./udp");

/** A bare caller on loopback, for tests and benchmarks that need no real phone. It accepts every BYE. */
class SipCaller {
  #waiting = new Map();
  #count = 0;

  static async open(serverPort) {
    const caller = Object.assign(new SipCaller(), { serverPort, peer: await UdpPeer.open() });
    caller.peer.socket.on("message", (datagram) => caller.#take(parseSip(datagram)));
    return caller;
  }

  /** `media` are the SDP's lines from `m=` on. Each method of the call resolves with its final response. */
  ring(media = ["m=audio 9 RTP/AVP 9"], user = "door") {
    const { port } = this.peer;
    const id = `${port}-${this.#count++}`;
    let [to, target] = [`<sip:flat@127.0.0.1:${this.serverPort}>`, `sip:flat@127.0.0.1:${this.serverPort}`];
    const send = (method, sequence, branch, body) => {
      const via = `Via: SIP/2.0/UDP 127.0.0.1:${port};branch=z9hG4bK${id}-${branch};rport`;
      const lines = [
        `From: <sip:${user}@127.0.0.1>;tag=${id}`,
        `To: ${to}`,
        `Call-ID: ${id}`,
        `CSeq: ${sequence} ${method}`,
      ];
      const contact = `Contact: <sip:${user}@127.0.0.1:${port}>`;
      this.peer.send(
        writeSip([`${method} ${target} SIP/2.0`, via, "Max-Forwards: 70", ...lines, contact], body),
        this.serverPort,
      );
    };
    const ask = (method, ...rest) =>
      new Promise((resolve) => {
        this.#waiting.set(`${id} ${method}`, resolve);
        send(method, ...rest);
      });
    const sdp = ["v=0", "o=- 1 1 IN IP4 127.0.0.1", "s=-", "c=IN IP4 127.0.0.1", "t=0 0", ...media, ""].join(
      "\r\n",
    );
    const final = ask("INVITE", 1, "invite", sdp).then((response) => {
      const isAccepted = response.start.includes(" 200 ");
      to = response.valueOf("To");
      if (isAccepted) [, target] = /<(.*)>/.exec(response.valueOf("Contact"));
      send("ACK", 1, isAccepted ? "ack" : "invite");
      return { ...response, portOf: (kind) => Number(new RegExp(`m=${kind} (\\d+)`).exec(response.body)[1]) };
    });
    return { final, cancel: () => ask("CANCEL", 1, "invite"), hangUp: () => ask("BYE", 2, "bye") };
  }

  close() {
    return this.peer.close();
  }

  #take(message) {
    const { start, linesOf, valueOf } = message;
    if (start.startsWith("BYE"))
      this.peer.send(writeSip(["SIP/2.0 200 OK", ...linesOf("Via|From|To|Call-ID|CSeq")]), this.serverPort);
    if (!/^SIP\/2.0 [2-6]/.test(start)) return;
    const key = `${valueOf("Call-ID")} ${valueOf("CSeq").split(" ")[1]}`;
    this.#waiting.get(key)?.(message);
    this.#waiting.delete(key);
  }
}

module.exports = { SipCaller };
