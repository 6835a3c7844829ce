// Puts the page together, and draws it again whenever the store changes.

import { findToken } from "./api.js";
import { charts } from "./charts.js";
import { askChoices, choices } from "./choices.js";
import { clockBar } from "./clock.js";
import { controls } from "./controls.js";
import { h, patch } from "./dom.js";
import { ledger, revealEntry } from "./ledger.js";
import { drawFlows, gliding } from "./motion.js";
import { network } from "./network.js";
import { caption, legend, stage } from "./stage.js";
import { changes, isNetwork, store, update } from "./store.js";
import { follow } from "./stream.js";
import { headline, masthead, notices, tiles, toast, warnings } from "./summary.js";
import { accounts, coverage, paymentList } from "./tables.js";

const root = document.getElementById("page");

const page = () => [
  masthead(),
  h(
    "main",
    warnings(),
    headline(),
    notices(),
    h(
      "div.top",
      h(
        "div.scene",
        h(
          "section.panel.picture",
          { "aria-label": "The coalitions", class: store.past && "past" },
          clockBar(),
          isNetwork() ? network() : stage(),
          caption() || (!isNetwork() && legend()),
        ),
        tiles(),
      ),
      h("div.side", controls(), ledger()),
    ),
    h("div.reasons", choices(), accounts(), paymentList()),
    !isNetwork() && coverage(),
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
  drawFlows();
  revealEntry();
  askChoices();
}

changes.addEventListener("change", draw);
addEventListener("resize", () => update());
addEventListener("hashchange", findToken);
findToken();
follow();
