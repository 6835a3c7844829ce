// The panel that sends events: the presets, and each operator's load and price.

import { command, mayControl, setToken } from "./api.js";
import { h } from "./dom.js";
import { NONE, fixed } from "./format.js";
import { button, icon, panel, who } from "./parts.js";
import { lastingList } from "./station-controls.js";
import { shown, store, tint, update } from "./store.js";
import { goLive } from "./history.js";

const QUIET_MS = 250; // an arrow key held on a slider makes one event, not thirty
// Each preset's name, icon and label.
const PRESETS = [
  ["stadium", "crowd", "Stadium crowd"],
  ["night", "moon", "Night"],
  ["price-spike", "bolt", "Price spike"],
];

const timers = new Map();

/**
 * Return the attributes of an input that shows the cluster's `value` and sends edits with `send`.
 *
 * An edit is kept as a draft, which the input shows until the picture of its outcome arrives or
 * the edit is refused. Otherwise the input would jump back to the old value in the meantime.
 */
export function field(id, value, send) {
  const forget = (draft) => {
    if (store.drafts.get(id) === draft) store.drafts.delete(id);
    update();
  };
  const dropUnsent = () => store.drafts.get(id)?.sent || forget(store.drafts.get(id));
  const submit = async (draft) => {
    goLive();
    const answer = draft.text !== "" && (await send(Number(draft.text)));
    if (!answer) return forget(draft);
    draft.until = answer.version; // the draft is shown until the picture reaches this version
    update();
  };
  if (store.drafts.get(id)?.until <= store.picture.version) store.drafts.delete(id);
  return {
    id,
    value: store.drafts.get(id)?.text ?? value,
    disabled: !mayControl(),
    oninput({ target }) {
      store.drafts.set(id, { text: target.value });
      update();
    },
    onchange({ target }) {
      const draft = { text: target.value, sent: true };
      store.drafts.set(id, draft);
      clearTimeout(timers.get(id));
      timers.set(id, setTimeout(submit, QUIET_MS, draft));
    },
    onblur: dropUnsent,
    // A slider that is let go where it began reports no change.
    onpointerup: ({ target }) => target.type === "range" && setTimeout(dropUnsent),
  };
}

export function controls() {
  const { operators } = shown();
  const preset = (name) => () => {
    goLive();
    command("preset", { name });
  };
  const changed = store.picture.operators.some((each) => Object.keys(each.changes).length);
  const undo = { class: "quiet", able: mayControl() && changed, onclick: preset("undo") };
  const readOnly = store.cluster.access === "read-only";
  const { agreed_price: agreed, currency } = store.cluster;
  return panel(
    "controls",
    readOnly ? "Loads and prices" : "Send an event",
    !readOnly &&
      button({ ...undo, title: "Return to the scenario's own loads and prices" }, icon("undo"), "Undo all"),
    access(),
    !readOnly &&
      h(
        "div.presets",
        PRESETS.filter(([name]) => !agreed || name !== "price-spike").map(([name, symbol, label]) => {
          const title = store.presenter.presetHints[name];
          return button({ title, able: mayControl(), onclick: preset(name) }, icon(symbol), label);
        }),
      ),
    h(
      "div.dials",
      h(
        "div.heads",
        { "aria-hidden": true },
        h("span", "Operator"),
        h("span", store.presenter.loadSlider.heading),
        h("span", `${currency}/kWh`),
      ),
      operators.map(loadAndPrice),
    ),
    agreed && h("p.note", { id: "agreed-price" }, `The members have agreed on a price, in ${currency}/kWh: ${agreed}.`),
    lastingList(),
  );
}

function loadAndPrice({ name, load, price_per_kwh: price, changes, declared }, i) {
  const change = (key, value) => command("change", { operator: name, changes: { [key]: value } });
  const { loadSlider } = store.presenter;
  const percent = Math.round(100 * (loadSlider.load({ load, changes }) ?? 0));
  const slider = field(`load-${i}`, percent, (value) => change("load", value / 100));
  const box = field(
    `price-${i}`,
    declared ? +price.toPrecision(6) : "",
    (value) => change("price_per_kwh", value),
  );
  const most = Math.max(loadSlider.maxPercent, percent);
  return h(
    "div",
    { key: name },
    who(name),
    h("input", {
      type: "range",
      min: 0,
      max: most,
      ...slider,
      disabled: slider.disabled || load == null,
      style: `${tint(name)} --filled: ${(100 * slider.value) / most}%`,
      "aria-label": `Load of ${name}`,
      "aria-valuetext": `${slider.value}% of its capacity`,
    }),
    h(
      "span.percent",
      { class: "load" in changes && "changed" },
      load == null ? NONE : `${fixed(+slider.value, 0)}%`,
    ),
    h("input", {
      type: "number",
      step: 0.01,
      ...box,
      disabled: box.disabled || !!store.cluster.agreed_price,
      class: "price_per_kwh" in changes && "changed",
      "aria-label": `Price of ${name} for a kWh`,
    }),
  );
}

/** Return why the controls are off, with a form for the token if that is what they lack. */
function access() {
  if (store.cluster.access === "read-only") {
    return h("p.note", { id: "access" }, "Read-only: this dashboard has no driver key.");
  }
  if (store.cluster.access === "open" || store.token) return null;
  const onsubmit = (event) => {
    event.preventDefault();
    // The whole printed address will do as well as the token.
    setToken(event.target.elements.token.value.replace(/.*#token=/, "").replace(/[^!-~]/g, ""));
    command("clock", {}); // This changes nothing, and only tests the token.
  };
  return h(
    "form.unlock",
    { id: "access", onsubmit },
    h(
      "p.note",
      "The controls need a token. It is in the address that the dashboard printed when it" +
        " started, unless you set your own.",
    ),
    h(
      "input",
      {
        name: "token",
        type: "password",
        required: true,
        autocomplete: "off",
        placeholder: "Token",
        "aria-label": "Token",
      },
    ),
    h("button", icon("lock"), "Unlock"),
  );
}
