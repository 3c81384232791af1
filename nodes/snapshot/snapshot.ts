import type { NodeMessage } from "node-red";
import { IntercomError, STOPPED_BY_CLOSE, messageOf } from "../../lib/core/errors";
import { type Jpeg, findDecoder, makeJpeg } from "../../lib/engine/jpeg";
import type { Done } from "../common/input-errors";
import type { NodeContext } from "../common/register";
import { type KeptStream, KeptVideo, namesStream } from "./kept-video";

export const MAX_WAITING = 32;
/** A ring comes a moment before its video. */
const WAIT_FOR_VIDEO_MS = 5000;
/** A source's second output gives audio too, and a picture must not ask for another. */
const PASSED_OVER: readonly unknown[] = ["audio", "clip", "picture"];

function refused(message: string): IntercomError {
  return new IntercomError("refused", message);
}

export function setUpSnapshot({ node, status, inputs, onClose }: NodeContext): void {
  const video = new KeptVideo();
  const closing = new AbortController();
  const early = new Set<{ msg: NodeMessage; done: Done; timer: NodeJS.Timeout }>();
  /** Messages that ask for one and the same picture share its decoding. */
  const decoded = new WeakMap<Uint8Array, Promise<Jpeg>>();
  let decoding = 0;

  function showDecoder(): void {
    void findDecoder().then(
      () => status.setBase({ state: "ok", text: "ready" }),
      (error: unknown) => status.setBase({ state: "fault", text: messageOf(error) }),
    );
  }

  function checkRoom(): void {
    if (decoding + early.size >= MAX_WAITING)
      throw refused(`${MAX_WAITING} pictures are being made. Ask less often.`);
  }

  async function give({ pictures, details }: KeptStream, msg: NodeMessage): Promise<void> {
    checkRoom();
    const newest = pictures[pictures.length - 1];
    const making = decoded.get(newest) ?? makeJpeg([...pictures], closing.signal);
    decoded.set(newest, making);
    decoding++;
    try {
      const { bytes, width, height } = await making;
      status.setBase({ state: "ok", text: `${width} × ${height}` });
      node.send({
        ...details,
        ...msg,
        topic: "picture",
        payload: Buffer.from(bytes),
        width,
        height,
        source: details.source,
      });
    } catch (error) {
      decoded.delete(newest);
      throw error;
    } finally {
      decoding--;
    }
  }

  function answer(stream: KeptStream, msg: NodeMessage, done: Done): void {
    give(stream, msg).then(() => done(), done);
  }

  function takeVideo(msg: NodeMessage, done: Done): void {
    const begun = video.push(msg);
    if (!begun) return done();
    answer(begun, {}, done);
    for (const each of early) {
      if (video.find(each.msg) !== begun) continue;
      early.delete(each);
      clearTimeout(each.timer);
      answer(begun, each.msg, each.done);
    }
  }

  function waitForVideo(msg: NodeMessage, done: Done): void {
    const error = refused("No video has come. Turn the source's Video on, and wire its second output here.");
    if (!namesStream(msg)) throw error;
    checkRoom();
    const each = { msg, done, timer: setTimeout(() => early.delete(each) && done(error), WAIT_FOR_VIDEO_MS) };
    early.add(each);
  }

  inputs.listen((msg, done) => {
    if (msg.topic === "video") return takeVideo(msg, done);
    if (PASSED_OVER.includes(msg.topic)) return done();
    const stream = video.find(msg);
    if (stream) answer(stream, msg, done);
    else waitForVideo(msg, done);
  });
  onClose(() => {
    closing.abort(IntercomError.from(STOPPED_BY_CLOSE));
    for (const { timer, done } of early) {
      clearTimeout(timer);
      done(closing.signal.reason);
    }
  });
  showDecoder();
}
