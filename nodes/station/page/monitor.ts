import { messageOf } from "../../../lib/core/errors";
import type { View } from "../../../lib/station/wire";
import { setText } from "../../common/editor/dom";
import { byId, setAria } from "./elements";
import { type VideoFormat, readFormat, splitAnnexB, toSample } from "./h264";
import { CodecPlayer, MEDIA_SOURCE, type Player, SourcePlayer } from "./players";

/** After this many failures in a row, WebCodecs is given up for this stream. */
const MAX_CODEC_FAILURES = 2;

/** The video or the picture. */
export class Monitor {
  private readonly canvas = byId<HTMLCanvasElement>("decoded");
  private readonly video = byId<HTMLVideoElement>("played");
  private readonly image = byId<HTMLImageElement>("picture");
  private player: Player | undefined;
  private record = "";
  private failures = 0;

  show({ shows, source }: View["screen"]): void {
    byId("screen").hidden = shows === "nothing";
    setText(byId("screen-source"), source);
    const what = shows === "video" ? "Live video" : "Picture";
    setAria(byId("screen"), "label", source ? `${what} from ${source}` : what);
    if (shows !== "picture") this.setPicture(undefined);
    if (shows === "video") return;
    this.stop();
    this.failures = 0;
    this.reveal(shows === "picture" ? this.image : undefined);
  }

  setPicture(jpeg: Uint8Array<ArrayBuffer> | undefined): void {
    URL.revokeObjectURL(this.image.src);
    if (jpeg) this.image.src = URL.createObjectURL(new Blob([jpeg], { type: "image/jpeg" }));
    else this.image.removeAttribute("src");
  }

  pushVideo(annexB: Uint8Array, isKeyframe: boolean): void {
    const units = splitAnnexB(annexB);
    try {
      if (isKeyframe) this.prepare(readFormat(units));
    } catch (error) {
      this.stop();
      this.reveal(undefined, `${messageOf(error)}.`);
    }
    this.player?.push(toSample(units), isKeyframe);
  }

  private prepare(format: VideoFormat): void {
    if (this.player && !this.player.isBehind && this.record === format.record.join())
      return void (this.failures = 0);
    this.stop();
    this.record = format.record.join();
    const fail = (): void => {
      this.failures++;
      this.stop();
    };
    if ("VideoDecoder" in window && this.failures < MAX_CODEC_FAILURES) {
      this.player = new CodecPlayer(this.canvas, format, fail);
      this.reveal(this.canvas);
    } else if (MEDIA_SOURCE?.isTypeSupported(`video/mp4; codecs="${format.codec}"`)) {
      this.player = new SourcePlayer(this.video, format, fail);
      this.reveal(this.video);
    } else {
      throw new Error("This browser cannot play the H.264 video");
    }
  }

  private stop(): void {
    this.player?.close();
    this.player = undefined;
  }

  private reveal(shown: HTMLElement | undefined, problem = ""): void {
    for (const element of [this.canvas, this.video, this.image]) element.hidden = element !== shown;
    // The last caller must not be seen when the next one rings.
    if (shown !== this.canvas) this.canvas.width = 0;
    setText(byId("screen-problem"), problem);
  }
}
