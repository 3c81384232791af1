import type { NodeMessage } from "node-red";
import { loadResampler } from "../../lib/audio/resampler";
import { type Failure, IntercomError, STOPPED_BY_CLOSE, STOPPED_BY_RESET } from "../../lib/core/errors";
import { bringsAudio, readAudioInput } from "../common/audio-input";
import type { Done } from "../common/input-errors";
import { isReset } from "../common/messages";
import type { NodeContext } from "../common/register";
import { cordlessSinks, wiringChanged } from "../common/wiring";
import { Captioner } from "./captioner";
import { FileCaptions } from "./file-captions";
import { LiveCaptions } from "./live-captions";

export function setUpCaption(context: NodeContext): void {
  const { node, inputs, onClose } = context;
  const captioner = new Captioner(context);
  const live = new LiveCaptions(captioner, inputs);
  const files = new FileCaptions(captioner);
  let isClosed = false;

  function failAll(failure: Failure): void {
    files.failAll(failure);
    captioner.failAll(failure, () => live.endAll());
  }

  function take(msg: NodeMessage, done: Done): void {
    if (isClosed) throw IntercomError.from(STOPPED_BY_CLOSE);
    if (files.takePiece(msg)) return done();
    if (isReset(msg)) {
      failAll(STOPPED_BY_RESET);
      if (!bringsAudio(msg)) return done();
    }
    const input = readAudioInput(msg);
    if (input?.kind === "clip") return files.add(input, msg, done);
    if (input) live.push(input, msg);
    done();
  }

  // Messages keep their order while the resampler loads.
  inputs.listen(
    (msg, done) =>
      void loadResampler()
        .then(() => take(msg, done))
        .catch(done),
  );
  cordlessSinks.add(node.id);
  wiringChanged();
  onClose(() => {
    cordlessSinks.delete(node.id);
    wiringChanged();
    isClosed = true;
    failAll(STOPPED_BY_CLOSE);
    return files.close();
  });
}
