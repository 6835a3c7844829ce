// The page's entry point. Data flows one way: stream.js and the visitor's actions change the store,
// each change makes the views describe the whole page again, and dom.js applies the differences.

import { findToken } from "./api.js";
import { charts } from "./charts.js";
import { askChoices, choices } from "./choices.js";
import { clockBar } from "./clock.js";
import { controls } from "./controls.js";
import { h, patch } from "./dom.js";
import { caption, ledger, revealEntry } from "./ledger.js";
import { members, proposals } from "./members.js";
import { gliding } from "./motion.js";
import { changes, store, update } from "./store.js";
import { follow } from "./stream.js";
import { headline, masthead, notices, tiles, toast, warnings } from "./summary.js";
import { accounts, paymentList } from "./tables.js";

const root = document.getElementById("page");

const page = () => [
  masthead(),
  h(
    "main",
    warnings(),
    headline(),
    notices(),
    proposals(),
    h(
      "div.top",
      h(
        "div.scene",
        h(
          "section.panel.picture",
          { "aria-label": "The coalitions", class: store.past && "past" },
          clockBar(),
          store.presenter.scene(),
          caption() || store.presenter.legend(),
        ),
        tiles(),
      ),
      h("div.side", controls(), members(), ledger()),
    ),
    h("div.reasons", choices(), accounts(), paymentList()),
    store.presenter.extraPanel(),
    charts(),
  ),
  toast(),
];

function draw() {
  if (!store.status || !store.picture) {
    const trouble =
      store.failure?.error ??
      (store.online === false && "The dashboard's server cannot be reached.");
    const waiting = h("p.waiting", trouble || "Looking for the operators…");
    return patch(root, [warnings(), waiting]);
  }
  const flag = store.status.warnings.length ? "Warning · " : "";
  document.title = `${flag}${store.cluster.name} · Cellpact`;
  const focused = document.activeElement?.id;
  gliding(() => patch(root, page()));
  // A card that changes coalition is made anew, and would drop the focus.
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  store.presenter.afterLayout();
  revealEntry();
  askChoices();
}

changes.addEventListener("change", draw);
addEventListener("resize", () => update());
addEventListener("hashchange", findToken);
findToken();
follow();
