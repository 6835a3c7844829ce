// The ledger in sentences, newest first.

import { h } from "./dom.js";
import { button, icon, panel } from "./parts.js";
import { byVersion, canShow, shown, store, tint } from "./store.js";
import { canStep, goLive, replay, step, visit } from "./history.js";

export function ledger() {
  const entries = byVersion(store.entries).reverse();
  const { online, replaying } = store;
  return panel(
    "ledger",
    "What happened",
    h(
      "div.steps",
      steppers(),
      button(
        {
          id: "replay",
          title: "Replay the last re-convergence slowly",
          able: online && entries.length > 0,
          onclick: replaying ? goLive : replay,
        },
        icon(replaying ? "pause" : "play"),
        replaying ? "Stop" : "Replay",
      ),
    ),
    entries.length
      ? h("ol.entries", { onkeydown }, entries.map(line))
      : h("p.note", "The ledger is empty so far."),
  );
}

/** Return the caption that names the entry on show, while that is a past one. */
export function caption() {
  const entry = store.past && store.entries.get(store.past.version);
  return (
    store.past &&
    h(
      "div.caption",
      { id: "caption", role: "status" },
      h(
        "b",
        store.replaying ? "Replaying entry " : "Entry ",
        `${store.past.version} of ${store.status.version}`,
      ),
      h("span", entry?.text),
      h("div.steps", steppers(), button({ onclick: goLive }, "Back to live")),
    )
  );
}

const steppers = () => [
  button(
    {
      class: "square",
      "aria-label": "Previous entry",
      able: store.online && canStep(-1),
      onclick: () => step(-1),
    },
    icon("back"),
  ),
  button(
    {
      class: "square",
      "aria-label": "Next entry",
      able: store.online && !!store.past,
      onclick: () => step(1),
    },
    icon("forth"),
  ),
];

function line({ version, kind, holder, text }) {
  const current = version === shown().version;
  return h(
    "li",
    { key: version, "data-kind": kind, style: tint(holder) },
    button(
      {
        id: `entry-${version}`,
        "aria-current": current,
        tabindex: current ? 0 : -1, // one stop for Tab; the arrow keys go through the rest
        title: holder ? `Written by ${holder}, under the lock` : "Signed offline",
        able: canShow(version),
        onclick: () => visit(version),
      },
      h("span.version", version),
      h("span", text || `An entry of the kind “${kind}”`),
    ),
  );
}

function onkeydown(event) {
  const side = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
  const next = side && event.target.parentElement[side]?.firstElementChild;
  if (!next) return;
  event.preventDefault();
  next.focus();
  next.click();
}

let revealed;

/** Scroll the list, but never the page, to the entry on show. */
export function revealEntry() {
  if (revealed === store.past?.version) return;
  revealed = store.past?.version;
  const item = document.querySelector(".entries [aria-current=true]");
  if (!item) return;
  const list = item.closest("ol");
  const lowest = item.offsetTop + item.offsetHeight - list.clientHeight;
  list.scrollTop = Math.min(Math.max(list.scrollTop, lowest), item.offsetTop);
}
