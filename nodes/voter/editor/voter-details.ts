import type { CourtesyTone } from "../../../lib/voter/signals";
import { add } from "../../common/editor/dom";
import { VOTER_FIELDS } from "../settings";
import type { Entry } from "../voter-list";
import { addChoice, addFlag, addText } from "./entry-inputs";

const TONE_ENDINGS = { none: "just stops", phase: "reverse burst", notone: "ends before the carrier" };
const COURTESY_TONES: Record<CourtesyTone, string> = {
  none: "none",
  beep: "beep (660 + 880 Hz)",
  rising: "two rising notes",
  falling: "two falling notes",
};

export function showAudioSettings(details: HTMLElement, voter: Entry): void {
  add(details, "summary", "", "Audio and transmitter");
  const flags = add(details, "div", "flags");
  addFlag(flags, "Filter out received tones", voter, "toneFilter");
  for (const name of ["deemphasis", "preemphasis", "mixMinus"] as const)
    addFlag(flags, VOTER_FIELDS[name].label, voter, name);
  const row = add(details, "div", "fields");
  addText(row, "CTCSS (Hz)", voter, "ctcssHz", VOTER_FIELDS.ctcssHz);
  addText(row, "Tone level", voter, "ctcssLevel", VOTER_FIELDS.ctcssLevel);
  addChoice(row, "At the end, the tone", voter, "ctcssEnd", TONE_ENDINGS);
  addText(row, "Time-out (s)", voter, "timeoutSec", VOTER_FIELDS.timeoutSec);
}

export function showRepeaterSettings(details: HTMLElement, voter: Entry): void {
  add(details, "summary", "", "Repeater");
  const row = add(details, "div", "fields");
  const id = addText(row, "Station ID", voter, "stationId", VOTER_FIELDS.stationId, "wide");
  id.placeholder = "your call sign";
  const interval = addText(row, "ID every (s)", voter, "idIntervalSec", VOTER_FIELDS.idIntervalSec);
  const hang = addText(row, "Hang time (ms)", voter, "hangMs", VOTER_FIELDS.hangMs);
  const courtesy = addChoice(row, "Courtesy tone", voter, "courtesyTone", COURTESY_TONES);
  const flags = add(details, "div", "flags");
  const mute = addFlag(flags, VOTER_FIELDS.muteDigits.label, voter, "muteDigits");

  const suggest = Object.assign(add(flags, "button", "", "Use the usual values"), { type: "button" });
  suggest.className = "red-ui-button red-ui-button-small";
  add(details, "div", "usual", "Usual: an ID every 540 s, a hang time of 2000 ms, a beep, and muted digits.");
  suggest.addEventListener("click", () => {
    [interval.value, hang.value, courtesy.value, mute.checked] = ["540", "2000", "beep", true];
    for (const input of [interval, hang, courtesy, mute])
      input.dispatchEvent(new Event("input", { bubbles: true }));
    id.focus();
  });
}
