// H.264 as other people's packetizers send it, recorded as `{ atMs, datagram }` entries.

const fs = require("node:fs");
const path = require("node:path");
const { ffmpeg, run, startProgram } = require("./programs");
const { doorphoneSdp } = require("./rtpengine");
const { parseSip, writeSip } = require("./sip");
const { UdpPeer, freePort, sleep, until } = require("./udp");

const isRtp = ({ datagram }) => datagram[0] >> 6 === 2 && (datagram[1] & 0x7f) === 96;

/** On the schedule of their timestamps, and up to the last marker. */
function recorded({ received }) {
  const packets = received.filter(isRtp);
  const ticksOf = ({ datagram }) => datagram.readUInt32BE(4);
  return packets.slice(0, packets.findLastIndex(({ datagram }) => datagram[1] & 0x80) + 1).map((packet) => ({
    datagram: packet.datagram,
    atMs: ((ticksOf(packet) - ticksOf(packets[0])) >>> 0) / 90,
  }));
}

/** The NAL units in packets that are in order. */
function unitsIn(packets) {
  const units = [];
  for (const { datagram } of packets) {
    const payload = datagram.subarray(12);
    if ((payload[0] & 31) === 28) {
      const head = payload[1] & 0x80 ? Buffer.from([(payload[0] & 0xe0) | (payload[1] & 31)]) : units.pop();
      units.push(Buffer.concat([head, payload.subarray(2)]));
    } else if ((payload[0] & 31) === 24) {
      for (let at = 1; at < payload.length; at += 2 + payload.readUInt16BE(at))
        units.push(payload.subarray(at + 2, at + 2 + payload.readUInt16BE(at)));
    } else {
      units.push(payload);
    }
  }
  return units;
}

/** `settings` are those of rtph264pay. */
async function packetizedByGstreamer(pictures, settings, file) {
  const stream = Buffer.concat(pictures.flat().flatMap((unit) => [Buffer.from([0, 0, 0, 1]), unit]));
  await ffmpeg(["-r", 15, "-f", "h264", "-i", "-", "-c", "copy", "-f", "mp4", file], stream);
  const sink = await UdpPeer.open();
  const pipeline = `qtdemux ! rtph264pay pt=96 ${settings} ! identity sleep-time=500 ! udpsink sync=false host=127.0.0.1 port=${sink.port}`;
  await run("gst-launch-1.0", ["-q", "filesrc", `location=${file}`, "!", ...pipeline.split(" ")]);
  await sleep(100);
  await sink.close();
  return recorded(sink);
}

/** Calls baresip, and records some seconds of a moving test pattern from it. */
async function packetizedByBaresip(packetizationMode, folder) {
  const [sip, audio, video, port] = [
    await UdpPeer.open(),
    await UdpPeer.open(),
    await UdpPeer.open(),
    await freePort(),
  ];
  const config = [
    ...[`sip_listen 127.0.0.1:${port}`, "net_interface 127.0.0.1", "dns_server 127.0.0.1:53"],
    ...["video_source avformat,lavfi,testsrc2=size=320x240:rate=15", "video_size 320x240", "video_fps 15"],
    ...["audio_source aubridge,x", "audio_player aubridge,x", "module_path /usr/lib/baresip/modules"],
    ...["g711", "aubridge", "avcodec", "avformat", "fakevideo"].map((name) => `module ${name}.so`),
    ...["module_tmp account.so", "module_app menu.so", ""],
  ];
  fs.mkdirSync(folder, { recursive: true });
  fs.writeFileSync(path.join(folder, "config"), config.join("\n"));
  fs.writeFileSync(path.join(folder, "accounts"), `<sip:door@127.0.0.1:${port}>;regint=0;answermode=auto\n`);
  const baresip = startProgram("baresip", ["-f", folder]);
  const request = (method, to, sdp) => {
    const via = `Via: SIP/2.0/UDP 127.0.0.1:${sip.port};branch=z9hG4bK${method}`;
    const caller = [`From: <sip:a@127.0.0.1>;tag=a`, `Contact: <sip:a@127.0.0.1:${sip.port}>`];
    const call = ["Call-ID: record", `CSeq: 1 ${method}`, "Max-Forwards: 70"];
    sip.send(
      writeSip([`${method} sip:door@127.0.0.1:${port} SIP/2.0`, via, to, ...caller, ...call], sdp),
      port,
    );
  };
  try {
    await baresip.until(/is ready/);
    const sdp = doorphoneSdp("127.0.0.1", audio.port, video.port).replace(
      "mode=1",
      `mode=${packetizationMode}`,
    );
    request("INVITE", "To: <sip:door@127.0.0.1>", sdp);
    const answer = await until(() => sip.received.find(({ datagram }) => /^SIP\/2.0 200/.test(datagram)));
    request("ACK", parseSip(answer.datagram).linesOf("To")[0]);
    await until(() => recorded(video).at(-1)?.atMs > 3000);
    return recorded(video);
  } catch (error) {
    throw new Error(`${error.message}\n${baresip.log}`, { cause: error });
  } finally {
    // At SIGTERM it would wait for an answer to its BYE.
    baresip.child.kill("SIGKILL");
    await Promise.all([baresip.exited, sip.close(), audio.close(), video.close()]);
  }
}

module.exports = { packetizedByBaresip, packetizedByGstreamer, unitsIn };
