import { MAX_TYPED_CHARACTERS, type View } from "../../../lib/station/wire";
import { keyedList, setText } from "../../common/editor/dom";
import { byId, fill, setAria } from "./elements";

type Line = View["lines"][number];

/** Keeps a held-down key within the station's limit on messages. */
const SEND_INTERVAL_MS = 60;
const NEAR_END_PX = 40;

/** The erasures and characters that turn one text into another. */
function editBetween(before: string, after: string): string {
  const [old, wanted] = [[...before], [...after]];
  let same = 0;
  while (same < old.length && old[same] === wanted[same]) same++;
  return "\b".repeat(old.length - same) + wanted.slice(same).join("");
}

/** The conversation, and the box whose text is sent as it is typed. */
export class Chat {
  ownName = "";

  private readonly box = byId<HTMLInputElement>("typing");
  private readonly list = byId("lines");
  private readonly updateLines = keyedList(
    this.list,
    "li",
    ({ id }: Line) => id,
    (item) => this.createLine(item),
  );
  /** False while the user has scrolled back. */
  private isAtEnd = true;
  private sent = "";
  private sendTimer: number | undefined;
  /** The lines that a screen reader has been given. Undefined until the old ones have come. */
  private announced: Set<number> | undefined;

  constructor(
    private readonly send: (text: string) => void,
    private readonly announce: (text: string) => void,
  ) {
    const { list } = this;
    list.onscroll = (): void =>
      void (this.isAtEnd = list.scrollHeight - list.scrollTop - list.clientHeight < NEAR_END_PX);
    new ResizeObserver(() => this.followEnd()).observe(list);
    this.box.maxLength = MAX_TYPED_CHARACTERS;
    this.box.addEventListener(
      "input",
      () => (this.sendTimer ??= window.setTimeout(() => this.sync(), SEND_INTERVAL_MS)),
    );
    byId("compose").addEventListener("submit", (event) => {
      event.preventDefault();
      if (this.box.value.trim() === "" || document.body.dataset.link !== "up") return;
      this.sync();
      this.send("\n");
      this.box.value = this.sent = "";
    });
  }

  /** The station took back the unfinished line when the link went down. */
  resume(): void {
    this.sent = "";
    this.announced = undefined;
    this.sync();
  }

  show(all: View["lines"]): void {
    const lines = all.filter(({ source, isOpen }) => !(isOpen && source === this.ownName));
    this.updateLines(lines);
    this.followEnd();
    const finished = lines.filter(({ isOpen }) => !isOpen);
    for (const { id, source, text } of finished)
      if (this.announced?.has(id) === false && source !== this.ownName)
        this.announce(source ? `${source}: ${text}` : text);
    this.announced = new Set(finished.map(({ id }) => id));
  }

  private followEnd(): void {
    if (this.isAtEnd) this.list.scrollTop = this.list.scrollHeight;
  }

  private sync(): void {
    clearTimeout(this.sendTimer);
    this.sendTimer = undefined;
    const edit = editBetween(this.sent, this.box.value);
    this.sent = this.box.value;
    if (edit) this.send(edit);
  }

  private createLine(item: HTMLLIElement): (line: Line) => void {
    const part = fill(item, "line");
    return ({ source, text, isOpen }) => {
      item.classList.toggle("own", source === this.ownName);
      setAria(item, "busy", isOpen);
      setText(part("writer"), source === this.ownName ? "You" : source);
      setText(part("words"), text);
    };
  }
}
