import { describeClockError } from "../../../lib/voter/clock-check";
import type { SiteStatus, VoterStatus } from "../../../lib/voter/types";
import { add, addMeter, keyedList, setText } from "../../common/editor/dom";
import { defineView } from "../../common/editor/live-view";

const HISTORY_MS = 60_000;
const HISTORY_HEIGHT = 24;
const HISTORY_WIDTH = 300;
const LONGEST_STEP_MS = 1000;
const [WON_COLOUR, HEARD_COLOUR] = ["#3b82d6", "#9a9a9a"];

type SiteView = SiteStatus & { readonly isWinner: boolean };

/** The last minute, drawn from what this browser has seen: Node-RED keeps none. */
function addHistory(parent: HTMLElement, name: string): (site: SiteView) => void {
  const canvas = Object.assign(add(parent, "canvas", "history"), {
    width: HISTORY_WIDTH,
    height: HISTORY_HEIGHT,
    role: "img",
    ariaLabel: `RSSI of ${name} in the last minute`,
    title: "The last minute; blue where it won",
  });
  let points: { atMs: number; rssi: number; isWinner: boolean }[] = [];
  return ({ rssi, isWinner }) => {
    const nowMs = performance.now();
    points = [...points.filter(({ atMs }) => nowMs - atMs < HISTORY_MS), { atMs: nowMs, rssi, isWinner }];
    const pen = canvas.getContext("2d");
    if (!pen) return;
    pen.clearRect(0, 0, HISTORY_WIDTH, HISTORY_HEIGHT);
    points.forEach((point, index) => {
      const stepMs = Math.min(point.atMs - (points[index - 1] ?? point).atMs, LONGEST_STEP_MS);
      const right = Math.round(HISTORY_WIDTH * (1 - (nowMs - point.atMs) / HISTORY_MS));
      const height = (HISTORY_HEIGHT * point.rssi) / 255;
      pen.fillStyle = point.isWinner ? WON_COLOUR : HEARD_COLOUR;
      pen.fillRect(right, HISTORY_HEIGHT, -Math.ceil((HISTORY_WIDTH * stepMs) / HISTORY_MS), -height);
    });
  };
}

function adviceFor({ clockErrorSec, latePackets, suggestedBufferMs }: SiteView): string {
  if (clockErrorSec !== 0) return `Not voted: it ${describeClockError(clockErrorSec)}.`;
  if (latePackets === 0) return "";
  const remedy = suggestedBufferMs ? `Raise the buffer to ${suggestedBufferMs} ms.` : "Check its clock.";
  return `${latePackets} packets missed the buffer. ${remedy}`;
}

function stateOf({ used, transmitterOn, transmitting }: VoterStatus): string {
  if (!used) return "no node uses it";
  return !transmitterOn ? "transmitter off" : transmitting ? "transmitting" : "";
}

function createSite(element: HTMLElement, { name }: SiteView): (site: SiteView) => void {
  const row = add(element, "div", "row");
  const who = add(row, "span");
  const [title, roles, rssi] = [add(who, "span"), add(who, "span", "faint"), add(row, "span", "faint")];
  const [setLevel, addPoint] = [addMeter(element, `RSSI of ${name}`), addHistory(element, name)];
  const advice = add(element, "div", "advice");
  return (site) => {
    element.className = site.isWinner ? "intercom-winner" : "intercom-runner-up";
    setText(title, site.isWinner ? `★ ${name}` : name);
    const words = [
      site.master && "master",
      site.transmit && "transmit",
      site.mode === "general" && "mixed in",
      site.lockedOut && "locked out",
      site.transmitLockedOut && "transmitter locked out",
    ];
    setText(roles, ` ${words.filter(Boolean).join(", ")}`);
    setText(rssi, site.state === "up" ? String(site.rssi) : "down");
    setLevel(site.rssi / 255);
    addPoint(site);
    setText(advice, adviceFor(site));
  };
}

function createVoter(element: HTMLElement): (voter: VoterStatus) => void {
  const row = add(element, "div", "row");
  const [name, keyed] = [add(row, "strong"), add(row, "span")];
  const updateSites = keyedList(add(element, "div"), "div", (site: SiteView) => site.name, createSite);
  return (status) => {
    const { voter, winner, sites } = status;
    setText(name, voter);
    setText(keyed, stateOf(status));
    updateSites(sites.map((site) => ({ ...site, isWinner: site.name === winner })));
  };
}

export function defineVoterViews(): void {
  defineView<VoterStatus[]>("voter-host", {
    title: "VOTER host",
    waitingHint: "Set each board to this machine's address and port, and open that UDP port in the firewall.",
    create: ({ root }) => keyedList(root, "div", ({ voter }: VoterStatus) => voter, createVoter),
  });
  defineView("voter-client", {
    title: "VOTER client",
    waitingHint:
      "The host does not answer. Check its address, its port (667 on older ones) and its firewall.",
  });
}
