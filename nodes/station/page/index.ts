import { rankOf } from "../../../lib/core/priority";
import { type FromBrowser, MEDIA, MEDIA_HEADER_BYTES, type View } from "../../../lib/station/wire";
import { setText } from "../../common/editor/dom";
import { createCalls, describeCall } from "./calls";
import { Chat } from "./chat";
import { byId, setAria } from "./elements";
import { Keys } from "./keys";
import { Link } from "./link";
import { Loudspeaker } from "./loudspeaker";
import { microphoneObstacle } from "./microphone";
import { Monitor } from "./monitor";
import { fromLink, preference } from "./storage";
import { keepAwake, offerSecretForm, offerSettings, openSound } from "./surroundings";
import { Talker } from "./talker";

const NOTICE_MS = 10_000;
const MAX_ANNOUNCEMENTS = 5;
const NOTHING_GOING_ON: Partial<View> = { speakers: [], calls: [], screen: { shows: "nothing", source: "" } };

const view: { -readonly [Part in keyof View]?: View[Part] } = {};
let noticeTimer: number | undefined;

const sound = openSound();
const loudspeaker = new Loudspeaker(sound);
const monitor = new Monitor();
const link: Link = new Link(() => ({ secret: fromLink("secret"), name: preference("name") }), {
  up() {
    setLink("up", "Connected");
    chat.resume();
  },
  down: (reason) => setLink("down", view.names ? "Reconnecting…" : "Connecting…", reason),
  locked(reason) {
    setLink("locked", "Locked");
    show({ keys: [], lines: [] });
    setText(byId("refusal"), reason);
  },
  message(message) {
    if (message.type === "view") return show(message.view);
    talker.set(message.key, false);
    if (message.reason) notify(message.reason);
  },
  media(frame) {
    const [kind] = new Uint8Array(frame);
    if (kind === MEDIA.audio) loudspeaker.play(new Int16Array(frame, MEDIA_HEADER_BYTES));
    else if (kind === MEDIA.picture) monitor.setPicture(new Uint8Array(frame, MEDIA_HEADER_BYTES));
    else monitor.pushVideo(new Uint8Array(frame, MEDIA_HEADER_BYTES), kind === MEDIA.keyframe);
  },
});
const send = (message: FromBrowser): void => link.socket?.send(message);
const talker = new Talker(sound, () => link.socket, {
  changed() {
    keys.refresh();
    showActivity();
  },
  level(level) {
    for (const meter of Array.from(
      document.querySelectorAll<HTMLElement>('#meter, .key[aria-pressed="true"]'),
    ))
      meter.style.setProperty("--level", level.toFixed(2));
    setAria(byId("meter"), "valuenow", String(10 * Math.round(10 * level)));
  },
  failed: notify,
});
const keys: Keys = new Keys(talker);
const chat = new Chat((text) => send({ type: "text", text }), announce);
const showCalls = createCalls(send);

/** For screen readers alone. */
function announce(text: string): void {
  const log = byId("announcements");
  log.appendChild(document.createElement("p")).textContent = text;
  if (log.children.length > MAX_ANNOUNCEMENTS) log.firstElementChild?.remove();
}

function notify(text: string): void {
  setText(byId("notice"), text);
  clearTimeout(noticeTimer);
  noticeTimer = window.setTimeout(() => setText(byId("notice"), ""), NOTICE_MS);
}

function setLink(state: "up" | "down" | "locked", text: string, reason = ""): void {
  document.body.dataset.link = state;
  setText(byId("link"), text);
  setText(byId("trouble"), reason);
  if (state === "up") return;
  talker.releaseAll();
  show(NOTHING_GOING_ON);
}

function showActivity(): void {
  const others = (view.speakers ?? []).filter(({ name }) => name !== view.names?.you);
  const names = [...new Set(others.map(({ name }) => name).filter(Boolean))].join(", ");
  const urgency = others.map(({ priority }) => priority).sort((a, b) => rankOf(b) - rankOf(a))[0];
  const kind = urgency === "emergency" ? "Emergency" : urgency === "priority" ? "Priority" : "";
  const heard = names ? `${names} ${names.includes(", ") ? "are" : "is"} speaking` : "Announcement";
  const parts = [
    others.length > 0 && (kind ? `${kind}: ${heard}` : heard),
    talker.isLive && "You are talking",
  ];
  byId("activity").dataset.state = kind
    ? urgency
    : talker.isLive
      ? "talking"
      : others.length > 0
        ? "hearing"
        : "quiet";
  setText(byId("speaking"), parts.filter(Boolean).join(" · "));
  byId("meter").hidden = !talker.isLive;
}

function showCallState(before: View["calls"], calls: View["calls"]): void {
  showCalls(calls);
  for (const call of calls)
    if (!before.some(({ callId, state }) => callId === call.callId && state === call.state))
      announce(`${call.name}: ${describeCall(call)}`);
  if (calls.length > before.length) scrollTo({ top: 0 });
  if (calls.length < before.length) announce("The call has ended");
  const isInCall = calls.some(({ state }) => state === "answered");
  const ringing = calls.find(({ state, isIncoming }) => state === "ringing" && isIncoming);
  loudspeaker.setRinging(ringing !== undefined && !isInCall);
  byId("call-talk").hidden = !isInCall || !talker.talksWith("call");
  document.title = [ringing && `${ringing.name} is ringing`, view.names?.station ?? "Intercom"]
    .filter(Boolean)
    .join(" · ");
}

function show(changes: Partial<View>): void {
  const { calls: earlierCalls = [] } = view;
  const { names, talkKeys, lines, screen } = changes;
  Object.assign(view, changes);
  if (names) {
    setText(byId("station"), names.station);
    setText(byId("you"), names.you === names.station ? "" : `as ${names.you}`);
    byId<HTMLInputElement>("name").placeholder = chat.ownName = names.you;
  }
  if (talkKeys) {
    talker.setTalkKeys(talkKeys);
    setText(byId("obstacle"), (talkKeys.length > 0 && microphoneObstacle()?.[1]) || "");
  }
  // A tap beside this frame may have allowed sound since.
  if (changes.speakers?.length || changes.calls?.length) sound.resume().catch(() => undefined);
  if (changes.keys) keys.show(changes.keys);
  if (lines) chat.show(lines);
  if (screen) monitor.show(screen);
  showCallState(earlierCalls, view.calls ?? []);
  byId("visit").hidden =
    !view.calls?.length && view.screen?.shows !== "video" && view.screen?.shows !== "picture";
  showActivity();
}

keepAwake();
offerSecretForm(() => link.connect());
offerSettings(
  () => link.connect(),
  () => {
    talker.releaseAll();
    keys.refresh();
  },
);
addEventListener("hashchange", () => link.connect());
addEventListener("online", () => link.hurry());
addEventListener("pagehide", () => talker.releaseAll());
document.addEventListener("visibilitychange", () => link.hurry());
link.connect();
