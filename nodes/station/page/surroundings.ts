import { MAX_NAME_CHARACTERS } from "../../../lib/station/wire";
import { byId } from "./elements";
import { setAudioSession } from "./microphone";
import { preference, store } from "./storage";

/** The lock is lost whenever the page is hidden, and Safari gives one only after a tap. */
export function keepAwake(): void {
  let lock: WakeLockSentinel | undefined;
  const request = (): void => {
    if (document.hidden || lock?.released === false) return;
    navigator.wakeLock?.request("screen").then(
      (given) => (lock = given),
      () => undefined,
    );
  };
  for (const type of ["visibilitychange", "click"]) document.addEventListener(type, request);
  request();
}

/** Browsers play nothing before a first tap, and an iPhone stops again when it is locked. */
export function openSound(): AudioContext {
  setAudioSession("playback");
  const context = new AudioContext({ latencyHint: "interactive" });
  const resume = (): void => void (context.state !== "running" && context.resume().catch(() => undefined));
  const show = (): void => void (byId("sound").hidden = context.state === "running");
  for (const type of ["pointerdown", "pointerup", "click", "keydown", "visibilitychange"])
    document.addEventListener(type, resume, { capture: true });
  context.addEventListener("statechange", show);
  // One that is allowed to play takes a moment to start.
  setTimeout(show, 300);
  return context;
}

/** The dialog of this browser's own choices. */
export function offerSettings(onRename: () => void, onLatch: () => void): void {
  const dialog = byId<HTMLDialogElement>("settings");
  const [name, latch, theme] = ["name", "latch", "theme"].map((id) => byId<HTMLInputElement>(id));
  const applyTheme = (): void => void (document.documentElement.dataset.theme = preference("theme"));
  Object.assign(name, { value: preference("name"), maxLength: MAX_NAME_CHARACTERS });
  latch.checked = preference("latch") === "on";
  theme.value = ["light", "dark"].includes(preference("theme")) ? preference("theme") : "auto";
  applyTheme();

  byId("show-settings").onclick = (): void => dialog.showModal();
  name.onchange = (): void => {
    store("name", name.value.trim());
    onRename();
  };
  latch.onchange = (): void => {
    store("latch", latch.checked ? "on" : "off");
    onLatch();
  };
  theme.onchange = (): void => {
    store("theme", theme.value);
    applyTheme();
  };
}

/** The secret goes into the address, so that a bookmark or a home screen's icon keeps it. */
export function offerSecretForm(onSame: () => void): void {
  byId("unlock").addEventListener("submit", (event) => {
    event.preventDefault();
    const box = byId<HTMLInputElement>("secret");
    const link = new URLSearchParams(location.hash.slice(1));
    const pasted = new URLSearchParams(box.value.replace(/^.*#/, "")).get("secret");
    link.set("secret", (pasted ?? box.value).trim());
    box.value = "";
    if (location.hash === `#${link.toString()}`) onSame();
    else location.replace(`#${link.toString()}`);
  });
}
