import type { NodeMessage } from "node-red";
import { type ValuesOf, check, isBlank, parseSettings, text } from "../../lib/core/fields";
import { describeChannel, leastPriorityOn } from "../../lib/polycom/channels";
import { fitCallerId } from "../../lib/polycom/packet";
import { PAGE_CODECS } from "../../lib/polycom/page-codecs";
import type { PageRoute } from "../../lib/polycom/types";
import { attachSink } from "../common/audio-sink";
import { sourceOf } from "../common/messages";
import { keyOf } from "../common/playbacks";
import type { NodeContext } from "../common/register";
import { useGroup } from "./group";
import { OpenPages } from "./open-pages";
import { CHANNEL_LIST, PAGE_OUT_FIELDS } from "./settings";

function routeFor(settings: ValuesOf<typeof PAGE_OUT_FIELDS>, msg: NodeMessage): PageRoute {
  const { codec, frameMs, leadInMs } = settings;
  const channels = isBlank(msg.channel) ? settings.channel : check("msg.channel", CHANNEL_LIST, msg.channel);
  const name = isBlank(msg.callerId)
    ? (settings.callerId ?? sourceOf(msg) ?? "Node-RED")
    : check("msg.callerId", text, msg.callerId);
  return { channels, callerId: fitCallerId(name), codec, frameMs, leadInMs };
}

export function setUpPageOut(context: NodeContext): void {
  const { inputs, onClose } = context;
  const settings = parseSettings(PAGE_OUT_FIELDS, context.config);
  const { endpoint, settings: group } = useGroup(context);
  const { channel: channels } = settings;
  const ready = `ready for ${channels.length === 1 ? describeChannel(channels[0]) : `${channels.length} channels`}`;
  const pages = new OpenPages();
  const send = (msg: NodeMessage): void => context.send([{ ...msg, protocol: "polycom" }]);

  const { accept, playbacks } = attachSink(context, endpoint, {
    sampleRate: PAGE_CODECS[settings.codec].codec.sampleRate,
    options: {},
    route: (msg) => routeFor(settings, msg),
    raisedBy: ({ channels }: PageRoute) => leastPriorityOn(channels, group),
    cord: () => (settings.callerId === undefined ? { routeFrom: { callerId: "source" } } : {}),
    listener: {
      event(event): void {
        if (event.type === "page") pages.take(event, send, keyOf(playbacks.messageOf(event.id ?? "")));
        if (event.type === "alert") pages.take(event, send);
      },
      loss: ({ events }) => events > 0 && pages.endAll(send),
      crash: () => pages.endAll(send),
    },
    // Phones do not answer, so a sender has nothing to wait for.
    status: (state) => (state.state === "fault" ? state : { state: "ok", text: ready }),
    activity: (): string | undefined => pages.describe() ?? (playbacks.state && "waiting to page"),
  });
  inputs.listen(accept);
  onClose(() => pages.endAll(send));
}
