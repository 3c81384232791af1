import type { EndpointState } from "../live-state";

// Each protocol brings its own view for the sidebar. Node-RED's plugin registry joins the separate bundles.

export const VIEW_PLUGIN_TYPE = "intercom-view";

export interface ViewContext {
  readonly root: HTMLElement;
  /** False for a user who may only read. */
  readonly mayAct: boolean;
  /** Actions reach the endpoint in order. Resolves with false, having shown why, if one fails. */
  readonly act: (body: object) => Promise<boolean>;
}

export interface ViewDefinition<Snapshot = unknown> {
  /** What kind of thing it is, for the heading. */
  readonly title: string;
  /** What to try while the endpoint waits for a peer. */
  readonly waitingHint?: string;
  /** Builds the view, and returns the function that updates it. */
  create?(context: ViewContext): (snapshot: Snapshot, state: EndpointState) => void;
}

export function defineView<Snapshot>(nodeType: string, view: ViewDefinition<Snapshot>): void {
  RED.plugins.registerPlugin(`${VIEW_PLUGIN_TYPE}-${nodeType}`, { type: VIEW_PLUGIN_TYPE, view });
}

export function findView(nodeType: string): ViewDefinition {
  return (
    (RED.plugins.getPlugin(`${VIEW_PLUGIN_TYPE}-${nodeType}`)?.view as ViewDefinition | undefined) ?? {
      title: nodeType,
    }
  );
}

/** Makes a button talk into a sink while it is held. */
export type Talk = (button: HTMLButtonElement, sinkId: string, showError: (message: string) => void) => void;

const TALK_PLUGIN = "intercom-talk";

export function defineTalk(talk: Talk): void {
  RED.plugins.registerPlugin(TALK_PLUGIN, { type: TALK_PLUGIN, view: talk });
}

/** The station's nodes bring it, and they may have been disabled in the palette. */
export function findTalk(): Talk | undefined {
  return RED.plugins.getPlugin(TALK_PLUGIN)?.view as Talk | undefined;
}
