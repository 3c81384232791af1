/** A finger that moves off sooner was scrolling. */
const SETTLE_MS = 150;

function canScroll(element: Element | null): boolean {
  if (!element) return false;
  const scrolls = element === document.documentElement || getComputedStyle(element).overflowY === "auto";
  return (scrolls && element.scrollHeight > element.clientHeight + 1) || canScroll(element.parentElement);
}

/**
 * Makes a button one that is held, for as long as a finger, the mouse, Space or Enter is. A screen reader gives a
 * click alone, which goes to `onClick`; without that, it is a press and a release. Returns the function that lets go.
 */
export function makeHoldable(
  button: HTMLButtonElement,
  onChange: (isHeld: boolean) => void,
  onClick = (): void => [true, false].forEach((isHeld) => onChange(isHeld)),
): () => void {
  let isHeld = false;
  let pointerId: number | undefined;
  let settleTimer: number | undefined;
  const set = (isDown: boolean): void => {
    clearTimeout(settleTimer);
    settleTimer = undefined;
    if (isDown !== isHeld && !(isDown && button.disabled)) onChange((isHeld = isDown));
  };
  const release = (): void => {
    pointerId = undefined;
    set(false);
  };
  const onKey = (event: KeyboardEvent): void => {
    if (event.key !== " " && event.key !== "Enter") return;
    // The editor has shortcuts of its own on both.
    event.stopPropagation();
    event.preventDefault();
    if (!event.repeat) set(event.type === "keydown");
  };

  button.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || pointerId !== undefined) return;
    button.setPointerCapture((pointerId = event.pointerId));
    if (event.pointerType === "mouse" || !canScroll(button)) set(true);
    else settleTimer = window.setTimeout(() => set(true), SETTLE_MS);
  });
  const onPointerEnd = (event: PointerEvent): void => {
    if (event.pointerId !== pointerId) return;
    if (event.type === "pointerup" && settleTimer !== undefined) set(true);
    release();
  };
  for (const type of ["pointerup", "pointercancel", "lostpointercapture"] as const)
    button.addEventListener(type, onPointerEnd);
  // A finger that slips while it talks must not scroll, and a long touch must open no menu. Either would let go.
  button.addEventListener("touchmove", (event) => isHeld && event.cancelable && event.preventDefault(), {
    passive: false,
  });
  button.addEventListener("contextmenu", (event) => event.preventDefault());
  // A second finger on another button takes the focus, but not the first finger.
  button.addEventListener("blur", () => (pointerId !== undefined && document.hasFocus()) || release());
  button.addEventListener("click", (event) => event.detail === 0 && !event.pointerType && onClick());
  for (const type of ["keydown", "keyup"] as const) button.addEventListener(type, onKey);
  return release;
}
