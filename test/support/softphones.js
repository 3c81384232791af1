// Real SIP programs on loopback. Both kinds play a tone, show a picture and record what they hear.

const { once } = require("node:events");
const fs = require("node:fs");
const net = require("node:net");
const path = require("node:path");
const { ffmpeg, startProgram } = require("./programs");
const { samplesOf, toneFile } = require("./signal");
const { until } = require("./udp");

const PHONE_HZ = 700;
/** Red, green, blue and white quarters, clockwise from the top left. */
const QUARTERS =
  "color=red:s=320x240:r=15,drawbox=160:0:160:120:lime:fill,drawbox=160:120:160:120:blue:fill,drawbox=0:120:160:120:white:fill";

/** The colours in the middles of a JPEG's quarters, clockwise from the top left. */
async function coloursOf(jpeg) {
  const pixels = await ffmpeg(
    ["-i", "-", "-vf", "scale=8:8:flags=area", "-f", "rawvideo", "-pix_fmt", "rgb24", "-"],
    jpeg,
  );
  const names = { 100: "red", "010": "green", "001": "blue", 111: "white" };
  return [
    [2, 2],
    [5, 2],
    [5, 5],
    [2, 5],
  ].map(([x, y]) => {
    const pixel = [...pixels.subarray(3 * (8 * y + x)).subarray(0, 3)];
    return names[pixel.map((value) => (value > 190 ? 1 : value < 65 ? 0 : "?")).join("")] ?? String(pixel);
  });
}

/** A WAV file that may still be being written. */
function readRecording(file) {
  const bytes = fs.readFileSync(file);
  const body = bytes.subarray(44, bytes.length - (bytes.length % 2));
  return { samples: samplesOf(body), sampleRate: bytes.readUInt32LE(24) };
}

/** `account` is a line of baresip's accounts file. Its events gather in `events`. */
async function startBaresip(
  folder,
  { port, account, codec = "g722", hasVideo = true, records = true, toneSec = 60, config = [] },
) {
  const inFolder = (name) => path.join(folder, name);
  fs.mkdirSync(folder, { recursive: true });
  fs.writeFileSync(
    inFolder("tone.wav"),
    toneFile(PHONE_HZ, 1000 * toneSec, codec === "g722" ? 16_000 : 8000),
  );
  if (hasVideo)
    await ffmpeg(["-f", "lavfi", "-i", QUARTERS, "-t", 30, "-c:v", "mpeg4", inFolder("door.avi")]);
  const modules = [
    codec,
    "aufile",
    "aubridge",
    "srtp",
    ...(records ? ["sndfile"] : []),
    ...(hasVideo ? ["avcodec", "avformat", "fakevideo"] : []),
  ];
  const lines = [
    ...[
      `sip_listen 127.0.0.1:${port}`,
      "net_interface 127.0.0.1",
      "dns_server 127.0.0.1:53",
      "module_path /usr/lib/baresip/modules",
    ],
    ...[
      `audio_source aufile,${inFolder("tone.wav")}`,
      "audio_player aubridge,x",
      "audio_alert aubridge,y",
      `snd_path ${folder}`,
    ],
    ...(hasVideo
      ? [
          `video_source avformat,${inFolder("door.avi")}`,
          "video_display fakevideo,nil",
          "video_size 320x240",
          "video_fps 15",
        ]
      : []),
    ...[`ctrl_tcp_listen 127.0.0.1:${port + 2}`, "rtp_ports 30000-31999", ...config],
    ...modules.map((name) => `module ${name}.so`),
    ...["module_tmp account.so", "module_app menu.so", "module_app ctrl_tcp.so"],
  ];
  fs.writeFileSync(inFolder("config"), `${lines.join("\n")}\n`);
  fs.writeFileSync(inFolder("accounts"), `${account}\n`);
  const program = await startProgram("baresip", ["-f", folder]).until(/baresip is ready/);
  const control = net.connect(port + 2, "127.0.0.1").on("error", () => {});
  await once(control, "connect");
  const events = [];
  let pending = "";
  control.setEncoding("latin1").on("data", (text) => {
    pending += text;
    for (let head; (head = /^(\d+):/.exec(pending)) && pending.length > head[0].length + Number(head[1]);) {
      events.push(JSON.parse(pending.substr(head[0].length, Number(head[1]))));
      pending = pending.slice(head[0].length + Number(head[1]) + 1);
    }
  });
  const command = (name, params = "") => {
    const json = JSON.stringify({ command: name, params });
    control.write(`${json.length}:${json},`);
  };
  const recordings = () =>
    fs
      .readdirSync(folder)
      .filter((name) => name.endsWith("-dec.wav"))
      .sort();
  return {
    program,
    events,
    dial: (uri) => command("dial", uri),
    press: (digits) => command("sndcode", digits),
    hangUp: () => command("hangup"),
    digits: () => events.flatMap(({ type, param }) => (type === "CALL_DTMF_START" ? param : [])).join(""),
    endedCalls: () => events.filter(({ type }) => type === "CALL_CLOSED").length,
    recording: () => readRecording(inFolder(recordings().at(-1))),
    stop: () => (control.destroy(), program.child.kill("SIGKILL"), program.exited),
  };
}

/** It answers by itself. With `register`, which is `{ user, password, proxy }`, it registers first. */
async function startLinphone(folder, { port, transport = "udp", register, usesInfo = false }) {
  const inFolder = (name) => path.join(folder, name);
  fs.mkdirSync(inFolder(".local/share/linphone"), { recursive: true });
  fs.writeFileSync(inFolder("tone.wav"), toneFile(PHONE_HZ, 60_000, 8000));
  await ffmpeg(["-f", "lavfi", "-i", QUARTERS, "-frames:v", 1, "-pix_fmt", "yuvj420p", inFolder("door.jpg")]);
  const ports = ["udp", "tcp", "tls"].map(
    (each) => `sip_${each === "udp" ? "" : `${each}_`}port=${each === transport ? port : 0}`,
  );
  const lines = [
    ...[
      "[sip]",
      ...ports,
      "bind_address=127.0.0.1",
      "use_ipv6=0",
      "verify_server_certs=0",
      "verify_server_cn=0",
      "register_only_when_network_is_up=0",
    ],
    ...[
      `use_info=${Number(usesInfo)}`,
      `use_rfc2833=${Number(!usesInfo)}`,
      "default_proxy=0",
      "auto_net_state_mon=0",
    ],
    ...[
      "[rtp]",
      "audio_rtp_port=32000",
      "video_rtp_port=32002",
      "text_rtp_port=32004",
      "[sound]",
      "echocancellation=0",
    ],
    ...[
      "[video]",
      "automatically_initiate=1",
      "automatically_accept=1",
      "device=StaticImage: Static picture",
      "size=qvga",
      "displaytype=MSExtDisplay",
    ],
  ];
  if (register) {
    const { user, password, proxy } = register;
    lines.push("[auth_info_0]", `username=${user}`, `passwd=${password}`);
    lines.push(
      "[proxy_0]",
      `reg_proxy=<${proxy}>`,
      `reg_route=<${proxy};lr>`,
      `reg_identity=sip:${user}@127.0.0.1`,
      "reg_sendregister=1",
      "publish=0",
    );
  }
  fs.writeFileSync(inFolder("rc"), `${lines.join("\n")}\n`);
  const program = startProgram("linphonec", ["-c", inFolder("rc"), "-a", "-C"], {
    env: { ...process.env, HOME: folder },
  });
  const command = (line) => program.child.stdin.write(`${line}\n`);
  program.child.stdin.on("error", () => {});
  for (const line of [
    "soundcard use files",
    `play ${inFolder("tone.wav")}`,
    `record ${inFolder("heard.wav")}`,
    `staticpic set ${inFolder("door.jpg")}`,
    "staticpic fps 10",
    "status hook",
  ])
    command(line);
  await until(() => /hook=/.test(program.log));
  return {
    program,
    command,
    dial: (uri) => command(`call ${uri}`),
    press: command,
    hangUp: () => command("terminate"),
    digits: () => [...program.log.matchAll(/Receiving tone (.)/g)].map(([, digit]) => digit).join(""),
    endedCalls: () => program.log.match(/Call \d+ with .* ended/g)?.length ?? 0,
    recording: () => readRecording(inFolder("heard.wav")),
    stop: () => (program.child.kill("SIGKILL"), program.exited),
  };
}

module.exports = { PHONE_HZ, QUARTERS, coloursOf, startBaresip, startLinphone };
