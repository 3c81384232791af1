import { MAX_STEP_INDEX } from "../codecs/ima-adpcm";
import { decodeBlock } from "./audio-payload";

export const FOREIGN_ADPCM =
  "ADPCM of AllStarLink 3 is not IMA, so it is muted: take adpcm off this site in its voter.conf";

/**
 * Stock Asterisk's ADPCM is Dialogic's, which an IMA decoder turns into full-scale noise. Its blocks have stray bytes
 * where the state belongs, and a step index that cannot be gives them away.
 */
export class AdpcmCheck {
  isForeign = false;

  private expectedState: string | undefined;

  /** Takes each block of the right length, and returns whether it may be played. */
  accepts(payload: Uint8Array): boolean {
    const { first, last } = decodeBlock(payload);
    // Stray bytes are often in range too. Only a block that begins where the one before it ended clears the host.
    if (first.stepIndex > MAX_STEP_INDEX) this.isForeign = true;
    else if (`${first.predictor} ${first.stepIndex}` === this.expectedState) this.isForeign = false;
    this.expectedState = `${last.predictor} ${last.stepIndex}`;
    return !this.isForeign;
  }
}
