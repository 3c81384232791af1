const { fitTone, random } = require("../../support/signal");
const { decodeMuLaw, peakOf, repeater } = require("./support");

const STOCK = { hangMs: 2000, courtesyTone: "beep", stationId: "N0CALL/R", idIntervalSec: 540 };
/** A talker is one steady code, so that any frame with other codes holds one of the repeater's own sounds. */
const VOICE = { rssi: 200, codes: 0xb2 };
const [VOICE_LEVEL] = decodeMuLaw([VOICE.codes]);

/** Conversations of up to 30 overs, each up to 170 s, with replies after 0.25 to 4 s, and up to an hour between. */
function* talkers(next) {
  for (;;) {
    for (let overs = 1 + Math.floor(30 * next()); overs > 0; overs--) {
      for (let frames = 10 + 8490 * next() ** 3; frames > 0; frames--) yield VOICE;
      for (let frames = 12 + 188 * next() ** 2; frames > 0; frames--) yield undefined;
    }
    for (let frames = 180_000 * next() ** 3; frames > 0; frames--) yield undefined;
  }
}

/** Runs a repeater with the stock settings, and judges it by what its board plays. */
function converse(hours) {
  const { radio, board } = repeater(STOCK, [], { record: false });
  const result = { longestUnidentifiedSec: 0, ids: 0, idleIds: 0, timeOuts: 0, lostFrames: 0, voiceHours: 0 };
  const script = talkers(random(0x9e3779b9));
  let [usedSinceMs, lastIdMs, sentFrames, heardFrames] = [undefined, -Infinity, 0, 0];
  board.signal = () => {
    const signal = radio.network.nowMs < hours * 3600_000 ? script.next().value : undefined;
    if (signal) sentFrames++;
    return signal;
  };
  const noteWait = (nowMs) => {
    const waitSec = (nowMs - (usedSinceMs ?? nowMs)) / 1000;
    result.longestUnidentifiedSec = Math.max(result.longestUnidentifiedSec, waitSec);
  };
  const listen = ({ payload }) => {
    const { nowMs } = radio.network;
    const isSteady = payload.every((code, i) => i === 0 || code === payload[1]);
    const samples = decodeMuLaw(payload.subarray(1, isSteady ? 2 : undefined));
    const hasVoice = samples.reduce((sum, sample) => sum + sample) / samples.length > VOICE_LEVEL / 2;
    if (!isSteady && isMorse(samples.map((sample) => sample - (hasVoice ? VOICE_LEVEL : 0)))) {
      if (nowMs - lastIdMs > 1000) result[usedSinceMs === undefined ? "idleIds" : "ids"]++;
      noteWait(nowMs);
      [usedSinceMs, lastIdMs] = [undefined, nowMs];
    }
    if (!hasVoice) return;
    heardFrames++;
    usedSinceMs ??= nowMs;
  };
  board.heard = { push: listen };
  const { onEvent } = radio.host;
  radio.host.onEvent = (event) => (event.type === "alert" ? result.timeOuts++ : onEvent(event));
  radio.advance(hours * 3600_000 + 700_000);
  noteWait(radio.network.nowMs);
  return { ...result, lostFrames: Math.max(sentFrames - heardFrames, 0), voiceHours: sentFrames / 180_000 };
}

function isMorse(samples) {
  return peakOf(samples) < 1400 && fitTone(samples, 1065, 8000).amplitude > 900;
}

module.exports = { STOCK, converse };
