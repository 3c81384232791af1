import { badInput } from "../../lib/core/errors";
import { check, flag } from "../../lib/core/fields";
import type { Endpoint } from "../../lib/engine/endpoint";
import type { LinkSettings } from "../../lib/kroma/types";
import type { Action } from "../common/live-registry";
import { KEY } from "../common/panel-fields";
import { requestOn } from "../common/requests";

/** The editor repeats a press every second, so that a browser that has gone leaves no key held. */
const HOLD_LIMIT_MS = 3000;

/** Takes `{ key, isPressed }` from the sidebar. */
export function pressKeys(endpoint: Endpoint<"kroma">, { role }: LinkSettings): Action {
  const request = requestOn(endpoint, {});
  const releaseTimers = new Map<number, NodeJS.Timeout>();

  function set(key: number, isPressed: boolean): Promise<void> {
    clearTimeout(releaseTimers.get(key));
    releaseTimers.delete(key);
    // If the release fails, the link has gone, and the key with it.
    const release = (): void => void set(key, false).catch(() => undefined);
    if (isPressed) releaseTimers.set(key, setTimeout(release, HOLD_LIMIT_MS).unref());
    return request((requestId) => ({ type: "key", key, isPressed, requestId }));
  }

  return async ({ key, isPressed }) => {
    if (role !== "panel") throw badInput("Keys can be pressed only where Node-RED is the panel.");
    await set(check("key", KEY, key), check("isPressed", flag, isPressed));
  };
}
