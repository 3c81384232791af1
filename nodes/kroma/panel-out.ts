import type { NodeMessage } from "node-red";
import { STOPPED_BY_CLOSE } from "../../lib/core/errors";
import { parseSettings } from "../../lib/core/fields";
import { LINK_CODECS } from "../../lib/kroma/link";
import type { ControlCommand } from "../../lib/kroma/types";
import { holdsFile } from "../common/audio-input";
import { attachSink } from "../common/audio-sink";
import type { NodeContext } from "../common/register";
import { Requests } from "../common/requests";
import { matrixControlReader, readPanelControl, refuseControl } from "./control-input";
import { useLink } from "./link";
import { PANEL_OUT_FIELDS } from "./settings";

export function setUpPanelOut(context: NodeContext): void {
  const { inputs, onClose } = context;
  const settings = parseSettings(PANEL_OUT_FIELDS, context.config);
  const { endpoint, settings: link } = useLink(context);
  const requests = new Requests();
  const readMatrixControl = matrixControlReader(settings);
  const readControl = (msg: NodeMessage): ControlCommand | undefined => {
    if (link.codec === "speex") return refuseControl(msg);
    return link.role === "panel" ? readPanelControl(msg, settings) : readMatrixControl(msg);
  };

  const { sampleRate } = LINK_CODECS[link.codec];
  const { accept, attachment } = attachSink(context, endpoint, {
    protocol: "kroma",
    sampleRate,
    options: {},
    listener: requests.listener,
  });

  inputs.listen((msg, done) => {
    const command = msg.topic === "audio" || holdsFile(msg) ? undefined : readControl(msg);
    if (!command) return accept(msg, done);
    if (command.type === "led" || command.type === "label")
      attachment.retain(`${command.type} ${command.key}`, command);
    requests.make(done, (requestId) => attachment.send({ ...command, requestId }));
  });
  onClose(() => requests.failAll(STOPPED_BY_CLOSE));
}
