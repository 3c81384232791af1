import type { Form } from "./form";

/** Shows the rows that the chosen gate uses. */
export function followGate(form: Form): void {
  form.watch("gate", (gate) => {
    form.showRows(["talkKeys"], gate !== "vox" && gate !== "open");
    form.showRows(["voxThresholdDb", "voxHangMs"], gate !== "key" && gate !== "open");
  });
}
