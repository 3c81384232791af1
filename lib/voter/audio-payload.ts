import { joinSamples, viewOf } from "../audio/pcm";
import { pcmu } from "../codecs/g711";
import { ImaAdpcm } from "../codecs/ima-adpcm";
import { FRAME_SAMPLES, type Packet, TYPE } from "./packet";

/*
 * µ-law  | RSSI | 160 samples |
 * ADPCM  | RSSI | 320 samples, high nibble first | predictor:16 | step index |
 *
 * The ADPCM state is that of the block's start, though it comes last.
 */

const MU_LAW_BYTES = 1 + FRAME_SAMPLES;
const STATE_OFFSET = 1 + FRAME_SAMPLES;
const ADPCM_BYTES = STATE_OFFSET + 3;

export interface AudioPayload {
  readonly type: number;
  readonly payload: Uint8Array;
  /** How many frames before the latest one its audio starts. */
  readonly framesBack: number;
}

export function isAudio({ type }: Packet): boolean {
  return type === TYPE.muLaw || type === TYPE.adpcm;
}

/** Undefined for a payload of the wrong length. */
export function decodeAudio({ type, payload }: Pick<Packet, "type" | "payload">): Int16Array | undefined {
  if (payload.length !== (type === TYPE.adpcm ? ADPCM_BYTES : MU_LAW_BYTES)) return undefined;
  if (type === TYPE.muLaw) return pcmu.createDecoder().decode(payload.subarray(1));
  return decodeBlock(payload).samples;
}

type AdpcmState = Pick<ImaAdpcm, "predictor" | "stepIndex">;

/** For an ADPCM payload of the right length. `first` is the state as it is written, even if no encoder has such a one. */
export function decodeBlock(payload: Uint8Array): {
  samples: Int16Array;
  first: AdpcmState;
  last: AdpcmState;
} {
  const first = { predictor: viewOf(payload).getInt16(STATE_OFFSET), stepIndex: payload[STATE_OFFSET + 2] };
  const state = new ImaAdpcm(first.predictor, first.stepIndex);
  const samples = new Int16Array(2 * FRAME_SAMPLES);
  for (let i = 0; i < FRAME_SAMPLES; i++) {
    samples[2 * i] = state.decode(payload[1 + i] >> 4);
    samples[2 * i + 1] = state.decode(payload[1 + i] & 15);
  }
  return { samples, first, last: state };
}

/** Turns the 20 ms frames of one stream into payloads. */
export class AudioPacker {
  private readonly state = new ImaAdpcm();
  private firstHalf: Int16Array | undefined;

  constructor(readonly isAdpcm: boolean) {}

  /** True between the two frames of an ADPCM block. */
  get isHalfFull(): boolean {
    return this.firstHalf !== undefined;
  }

  push(frame: Int16Array, rssi: number): AudioPayload | undefined {
    if (this.isAdpcm && !this.firstHalf) {
      this.firstHalf = frame.slice();
      return undefined;
    }
    const payload = new Uint8Array(this.firstHalf ? ADPCM_BYTES : MU_LAW_BYTES);
    payload[0] = rssi;
    if (!this.firstHalf) {
      payload.set(pcmu.createEncoder().encode(frame), 1);
      return { type: TYPE.muLaw, payload, framesBack: 0 };
    }
    const { state } = this;
    const samples = joinSamples([this.firstHalf, frame]);
    this.firstHalf = undefined;
    viewOf(payload).setInt16(STATE_OFFSET, state.predictor);
    payload[STATE_OFFSET + 2] = state.stepIndex;
    for (let i = 0; i < FRAME_SAMPLES; i++)
      payload[1 + i] = (state.encode(samples[2 * i]) << 4) | state.encode(samples[2 * i + 1]);
    return { type: TYPE.adpcm, payload, framesBack: 1 };
  }
}
