import { Counter, Gauge, Registry } from "prom-client";
import type { Cleaner } from "./cleaner";
import { FAULTS, VIDEO_COUNTERS } from "../h264/faults";
import { DIRECTIONS, DROP_REASONS } from "./medium";
import { MEDIA } from "./types";

type Series = readonly [labels: Record<string, string>, total: string];

/** Prometheus's text format. No label holds a call id: each would stay in the database as a series of its own. */
export async function writeMetrics(cleaner: Cleaner): Promise<{ contentType: string; text: string }> {
  const registry = new Registry();
  const totals = cleaner.totals();
  const count = (name: string, help: string, series: readonly Series[]): void => {
    const labelNames = Object.keys(series[0][0]);
    const counter = new Counter({
      name: `rtp_cleaner_${name}_total`,
      help,
      labelNames,
      registers: [registry],
    });
    for (const [labels, total] of series) counter.inc(labels, totals.get(total));
  };
  const labelled = (label: string, prefix: string, values: readonly string[]): Series[] =>
    values.map((value) => [{ [label]: value }, prefix + value]);
  const traffic = (unit: string): Series[] =>
    MEDIA.flatMap((medium) =>
      DIRECTIONS.map((direction): Series => [{ medium, direction }, `${medium}_${direction}_${unit}`]),
    );

  new Gauge({ name: "rtp_cleaner_sessions", help: "Open sessions.", registers: [registry] }).set(
    cleaner.sessionCount,
  );
  count("sessions_created", "Sessions created.", [[{}, "created"]]);
  count("sessions_removed", "Sessions removed.", labelled("reason", "removed ", ["deleted", "idle"]));
  count("packets", "Packets; leg a faces the doorphone, leg b rtpengine.", traffic("pkts"));
  count("bytes", "UDP payload bytes.", traffic("bytes"));
  count("dropped_packets", "Packets that were not relayed.", labelled("reason", "dropped ", DROP_REASONS));
  count("video_faults", "Faults found in the video.", labelled("fault", "fault ", Object.keys(FAULTS)));
  for (const name of VIDEO_COUNTERS)
    count(`video_${name}`, `Video ${name.replace("_", " ")}.`, [[{}, `video_${name}`]]);
  return { contentType: registry.contentType, text: await registry.metrics() };
}
