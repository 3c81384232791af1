import type { NodeAPI } from "node-red";
import { checkSpeexIsBuilt } from "../../lib/codecs/speex";
import { remember } from "../../lib/core/bounded-map";
import { IntercomError } from "../../lib/core/errors";
import { parseSettings } from "../../lib/core/fields";
import type { Peer } from "../../lib/core/machine";
import { printable } from "../../lib/core/text";
import type { Endpoint } from "../../lib/engine/endpoint";
import { placeOf } from "../../lib/kroma/places";
import type { LinkSettings } from "../../lib/kroma/types";
import { type OwnedEndpoint, registerEndpointNode, useEndpoint } from "../common/endpoints";
import type { NodeConfig, NodeContext } from "../common/register";
import { LINK_FIELDS } from "./settings";
import { pressKeys } from "./sidebar-keys";

const TYPE = "kroma-link";
const MAX_LEARNED_PEERS = 256;

/** By the place that each link listens at. They last as long as the process. */
const learnedPeers = new Map<string, Peer>();

function readSettings(config: NodeConfig): LinkSettings {
  const settings = parseSettings(LINK_FIELDS, config);
  const { host, localAddress = host } = settings;
  if (
    (host === "127.0.0.1" || host === "localhost") &&
    localAddress === host &&
    settings.port === settings.localPort
  ) {
    throw new IntercomError(
      "bad-setting",
      "Host and Port point at this link itself; give it another local port",
    );
  }
  if (settings.codec === "speex") checkSpeexIsBuilt();
  return {
    ...settings,
    panelName: settings.panelName ?? "Node-RED",
    peerName: printable(config.name || "Kroma"),
  };
}

/** An idle peer may send nothing until it is called, so the next link on this port is told whom to call. */
function rememberPeer(endpoint: Endpoint<"kroma">, settings: LinkSettings): void {
  if (settings.host !== undefined) return;
  const place = placeOf(settings);
  const attachment = endpoint.attach(
    { listen: { mode: "open", voxThresholdDb: 0, voxHangMs: 0, wantsAudio: false } },
    {
      event(event) {
        if (event.type !== "link" || event.state !== "up") return;
        const peer = { address: event.address, port: event.port };
        remember(learnedPeers, place, peer, MAX_LEARNED_PEERS);
        attachment.retain("peer", { type: "recall", peer });
      },
    },
  );
  const peer = learnedPeers.get(place);
  if (peer) attachment.send({ type: "recall", peer });
}

/** Without what makes no difference on the wire. */
function identity({
  role,
  host,
  port,
  localAddress,
  localPort,
  codec,
  model,
  panelName,
}: LinkSettings): object {
  return [role, codec, localAddress, localPort, host && [host, port], role === "panel" && [model, panelName]];
}

export function registerLink(RED: NodeAPI): void {
  registerEndpointNode(RED, TYPE, "kroma", {
    readSettings,
    localPort: ({ localPort }) => localPort,
    identity,
    createAction: pressKeys,
    watch: (endpoint, _log, settings) => rememberPeer(endpoint, settings),
  });
}

export function useLink(context: NodeContext): OwnedEndpoint<"kroma"> {
  return useEndpoint(context, "link", TYPE);
}
