import { messageOf } from "../../../lib/core/errors";
import type { Admission } from "../../../lib/station/wire";
import { makeHoldable } from "../../common/editor/hold";
import type { Talk } from "../../common/editor/live-view";
import { request } from "../../common/editor/request";
import { microphoneObstacle } from "../page/microphone";
import { StationSocket } from "../page/socket";
import { Talker } from "../page/talker";

const KEY = 0;

interface Turn {
  readonly button: HTMLButtonElement;
  readonly showError: (message: string) => void;
  socket?: StationSocket;
}

/** One sink at a time. */
let turn: Turn | undefined;
let talker: Talker | undefined;

function stop(reason = ""): void {
  const ended = turn;
  talker?.releaseAll();
  turn = undefined;
  ended?.socket?.close();
  ended?.button.setAttribute("aria-pressed", "false");
  if (reason) ended?.showError(reason);
}

function createTalker(): Talker {
  const made = new Talker(new AudioContext(), () => turn?.socket, {
    changed: () => undefined,
    level(level) {
      turn?.button.style.setProperty("--level", level.toFixed(2));
      if (level > 0 && turn?.button.checkVisibility() === false) stop();
    },
    failed: stop,
  });
  made.setTalkKeys([KEY]);
  return made;
}

async function start(mine: Turn, sinkId: string): Promise<void> {
  stop();
  const obstacle = microphoneObstacle();
  mine.showError(obstacle ? `${obstacle[0]}. ${obstacle[1]}` : "");
  if (obstacle) return;
  turn = mine;
  talker ??= createTalker();
  mine.button.setAttribute("aria-pressed", "true");
  try {
    const { ticket } = await request<Admission>(`talk/${encodeURIComponent(sinkId)}`, {});
    if (turn !== mine) return;
    mine.socket = new StationSocket(
      "intercom/talk/socket",
      { ticket },
      {
        opened: () => talker?.set(KEY, true),
        message: (message) => message.type === "letGo" && stop(message.reason),
        closed: () => stop("The connection to Node-RED was lost."),
      },
    );
  } catch (error) {
    if (turn === mine) stop(messageOf(error));
  }
}

/** The sidebar's Talk is a station of one key, with the page's own microphone and socket. */
export const talk: Talk = (button, sinkId, showError) => {
  const hold = (isHeld: boolean): void => {
    if (isHeld) void start({ button, showError }, sinkId);
    else if (turn?.button === button) stop();
  };
  button.setAttribute("aria-pressed", "false");
  makeHoldable(button, hold, () => hold(turn?.button !== button));
};
