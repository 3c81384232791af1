import type { NodeMessage } from "node-red";
import { parseSettings } from "../../lib/core/fields";
import { Lines } from "../../lib/text/lines";
import { LOSS_MARK } from "../../lib/text/text-decoder";
import type { LinkEvent } from "../../lib/t140/types";
import type { NodeContext } from "../common/register";
import { useLink } from "./link";
import { IN_FIELDS } from "./settings";

export function setUpTextIn(context: NodeContext): void {
  const { node, config, status, onClose } = context;
  const { emit, idleMs } = parseSettings(IN_FIELDS, config);
  const send = (msg: NodeMessage): void => context.send([{ ...msg, protocol: "t140" }]);
  const lines =
    emit === "line"
      ? new Lines<string>((source, payload) => send({ topic: "line", payload, source }), idleMs)
      : new Lines();
  let idleTimer: NodeJS.Timeout | undefined;
  let latestSource: string | undefined;

  function watchIdle(): void {
    clearTimeout(idleTimer);
    lines.tick(performance.now());
    const waitMs = lines.nextDeadlineMs() - performance.now();
    if (waitMs < Infinity) idleTimer = setTimeout(watchIdle, Math.max(Math.ceil(waitMs), 1));
  }

  function takeText(source: string, text: string): void {
    const line = lines.push((latestSource = source), text, performance.now());
    if (emit === "text") send({ topic: "text", payload: text, line, source });
    else watchIdle();
  }

  function take(event: LinkEvent): void {
    if (event.type === "text") takeText(event.source, event.text);
    if (event.type === "alert")
      send({ topic: "alert", payload: { kind: event.reason }, source: event.source });
    if (event.type === "break") flush();
    if (event.type === "link")
      send({ topic: "link", payload: { state: event.state, address: event.address, port: event.port } });
  }

  /** In line mode, what was typed would otherwise never come out. */
  function flush(): void {
    if (emit === "line") lines.flush();
  }

  const attachment = useLink(context).attach(
    { listens: true },
    {
      event: take,
      status: (state) => status.setBase(state),
      loss({ events }) {
        if (events === 0) return;
        node.warn(`Node-RED was blocked for so long that ${events} pieces of text were dropped.`);
        if (latestSource !== undefined) takeText(latestSource, LOSS_MARK);
      },
      crash: flush,
      error: (error) => node.error(error),
    },
  );
  onClose(() => {
    attachment.detach();
    clearTimeout(idleTimer);
    flush();
  });
}
