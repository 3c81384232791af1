import { messageOf } from "../../../lib/core/errors";
import { add, keyedList, setText } from "../../common/editor/dom";
import type { EndpointState } from "../../common/live-state";
import { createCard } from "./card";
import { stopListening } from "./listening";
import { request } from "../../common/editor/request";

const TAB_ID = "intercom";
const POLL_INTERVAL_MS = 200;
const RETRY_INTERVAL_MS = 2000;
const NOTHING_DEPLOYED = "No intercom node is deployed. Try one from Import, Examples.";

function addSidebar(): void {
  const content = Object.assign(document.createElement("div"), { className: "intercom-sidebar" });
  const notice = Object.assign(add(content, "div", "notice"), { role: "status" });
  const cards = add(content, "div");
  const updateCards = keyedList(cards, "details", ({ id }: EndpointState) => id, createCard);
  let isShown = false;
  let isPolling = false;

  /** Nothing runs, here or in Node-RED, while no one can see it. */
  async function pollWhileSeen(): Promise<void> {
    if (isPolling) return;
    isPolling = true;
    while (isShown && !document.hidden) {
      const states = await request<EndpointState[]>("endpoints").catch(messageOf);
      const hasFailed = typeof states === "string";
      cards.classList.toggle("intercom-stale", hasFailed);
      setText(notice, hasFailed ? states : states.length === 0 ? NOTHING_DEPLOYED : "");
      if (!hasFailed)
        updateCards(states.sort((a, b) => a.type.localeCompare(b.type) || a.name.localeCompare(b.name)));
      await new Promise((resolve) => setTimeout(resolve, hasFailed ? RETRY_INTERVAL_MS : POLL_INTERVAL_MS));
    }
    isPolling = false;
  }

  // Node-RED says when a tab is shown, but not when it is hidden or the sidebar is closed.
  new ResizeObserver(() => {
    isShown = content.offsetWidth > 20;
    if (isShown) void pollWhileSeen();
    else stopListening();
  }).observe(content);
  document.addEventListener("visibilitychange", () => void pollWhileSeen());

  RED.actions.add("intercom:show-intercom-tab", () => RED.sidebar.show(TAB_ID));
  RED.sidebar.addTab({
    id: TAB_ID,
    label: "intercom",
    name: "Intercom",
    iconClass: "fa fa-bullhorn",
    action: "intercom:show-intercom-tab",
    pinned: true,
    enableOnEdit: true,
    content,
  });
}

RED.plugins.registerPlugin("intercom-sidebar", { type: "intercom-sidebar", onadd: addSidebar });
