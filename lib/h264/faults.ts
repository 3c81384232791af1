/** What can be wrong with a doorphone's video, in words for its installer. */
export const FAULTS = {
  missing_marker: { repaired: true, description: "The last packet of a picture has no marker." },
  stray_marker: { repaired: true, description: "A packet that does not end a picture has a marker." },
  bad_timestamp: { repaired: true, description: "A picture's timestamp repeats, runs backward or leaps." },
  split_timestamp: {
    repaired: true,
    description: "SPS, PPS or other packets of a picture do not have its timestamp.",
  },
  missing_parameter_sets: { repaired: true, description: "A keyframe comes without SPS and PPS." },
  unknown_parameter_sets: {
    repaired: false,
    description: "A keyframe comes before any SPS and PPS. Give sprop_parameter_sets from the SDP.",
  },
  annex_b: { repaired: true, description: "Several NAL units are sent as one, with start codes between." },
  whole_fragment: { repaired: true, description: "An FU-A is both the first and the last fragment." },
  missing_end_bit: { repaired: true, description: "The last fragment of a picture has no end bit." },
  empty_fragment: { repaired: true, description: "An FU-A has nothing in it." },
  joined_mid_fragment: { repaired: true, description: "The stream begins in the middle of a NAL unit." },
  reordered: { repaired: true, description: "Packets arrive out of order." },
  duplicate: { repaired: true, description: "Packets arrive twice." },
  burst: { repaired: true, description: "Packets come in larger bursts than rtpengine can take." },
  forced_flush: {
    repaired: true,
    description: "A picture pauses for longer than the frame wait, and is flushed.",
  },
  keyframe_replayed: {
    repaired: true,
    description: "The browser needs a keyframe and none comes, so the last one is sent again.",
  },
  lost: { repaired: false, description: "Packets are lost on the way from the doorphone." },
  incomplete_picture: { repaired: false, description: "A picture stops before its end." },
  overrun: { repaired: false, description: "More video comes than can be sent on or kept." },
  not_h264: { repaired: false, description: "The video is not H.264, and passes as it is." },
} as const;

export type Fault = keyof typeof FAULTS;

export const VIDEO_COUNTERS = [
  "frames_started",
  "frames_ended",
  "frames_flushed",
  "forced_flushes",
  "injected_sps",
  "injected_pps",
] as const;

export type VideoCounters = Record<(typeof VIDEO_COUNTERS)[number], number>;

/** What the repair has seen and done in one call. */
export class Findings {
  readonly counters = Object.fromEntries(VIDEO_COUNTERS.map((name) => [name, 0])) as VideoCounters;
  readonly faults = new Map<Fault, number>();

  constructor(private readonly onNewFault?: (fault: Fault) => void) {}

  note(fault: Fault, count = 1): void {
    const before = this.faults.get(fault);
    this.faults.set(fault, (before ?? 0) + count);
    if (before === undefined) this.onNewFault?.(fault);
  }
}
