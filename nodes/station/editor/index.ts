import type { StationSnapshot } from "../../../lib/station/types";
import {
  SINK_OUTPUT,
  SOURCE_OUTPUTS,
  configReference,
  defineConfigNode,
  defineNode,
  shown,
} from "../../common/editor/define";
import { add, keyedList, setText } from "../../common/editor/dom";
import { followGate } from "../../common/editor/gate-rows";
import { defineTalk, defineView } from "../../common/editor/live-view";
import { IN_FIELDS, OUT_FIELDS, STATION_FIELDS, defaultPath } from "../settings";
import { setUpLinkBox } from "./link-box";
import { talk } from "./talk";

type Browser = StationSnapshot["browsers"][number];

const LOOKS = { color: "#a9c4f5", defaults: configReference("station", "web-station") };
const HELD_NAMES = { call: "the call's key", handsFree: "hands-free" };

defineTalk(talk);

defineView<StationSnapshot>("web-station", {
  title: "Web station",
  waitingHint: "Open the link in the station's dialog, or scan its QR code.",
  create({ root }) {
    const update = keyedList(
      root,
      "div",
      ({ id }: Browser) => id,
      (row) => {
        row.className = "intercom-row";
        const [who, where] = [add(row, "span"), add(row, "span", "faint")];
        return ({ name, address, held }) => {
          const keys = held.map((key) => (typeof key === "number" ? `key ${key}` : HELD_NAMES[key]));
          setText(who, keys.length > 0 ? `${name}: ${keys.join(", ")}` : name);
          setText(where, address);
        };
      },
    );
    return ({ browsers }) => update(browsers);
  },
});

defineConfigNode(
  "web-station",
  {
    fields: STATION_FIELDS,
    describe: (node) => `/${shown(STATION_FIELDS, node, "path") || defaultPath(String(node.id))}`,
    prepare: setUpLinkBox,
  },
  { credentials: { secret: { type: "password" } } },
);

defineNode(
  "web-station-in",
  { fields: IN_FIELDS, describe: () => "Station in", prepare: followGate },
  { ...LOOKS, ...SOURCE_OUTPUTS, paletteLabel: "Station in" },
);

defineNode(
  "web-station-out",
  { fields: OUT_FIELDS, describe: () => "Station out" },
  {
    ...LOOKS,
    ...SINK_OUTPUT,
    paletteLabel: "Station out",
    inputs: 1,
    inputLabels: "audio, LEDs, text, calls, video",
  },
);
