// The top of the page: the cluster's condition, the outcome in a sentence, and its main figures.

import { h } from "./dom.js";
import {
  count,
  duration,
  fixed,
  listed,
  mbps,
  money,
  perHour,
  sentence,
  share,
  sum,
} from "./format.js";
import { button, icon } from "./parts.js";
import { condition, byVersion, shown, store, update } from "./store.js";

// Each condition's icon, word and, where it is always the same, explanation.
const CONDITIONS = {
  stable: ["check", "Stable", "no operator gains by moving"],
  settling: ["spin", "Settling"],
  halted: ["alert", "Not stable", "fallen back"],
  "no-majority": ["cross", "No majority"],
  "no-broker": ["cross", "No broker"],
  offline: ["cross", "Reconnecting"],
};

export function masthead() {
  const { cluster, status } = store;
  const now = condition();
  const [symbol, word, why] = CONDITIONS[now];
  const settling = now === "settling" && status.reason.match(/^settling: (.*)/)?.[1];
  const detail = isStopped() ? "stopped" : (why ?? settling);
  const last = store.entries.get(status.version)?.holder;
  const free = last ? `free, last held by ${last}` : "free";
  const lock = status.lock_holder ? `held by ${status.lock_holder}` : free;
  return h(
    "header.masthead",
    h("img", { src: "static/icon.svg", alt: "", width: 28, height: 28 }),
    h("h1", "Cellpact ", h("bdi", { id: "scenario" }, cluster.name)),
    !isCutOff() && h("p.lock-state", { id: "lock" }, icon("lock"), h("span", `Lock: ${lock}`)),
    h(
      "p.condition",
      { id: "condition", "data-condition": now, "data-version": store.picture.version },
      icon(symbol),
      h("b", { role: "status", "aria-live": store.player?.playing ? "off" : "polite" }, word),
      detail && h("span", detail),
    ),
  );
}

/** Whether proof of a lie has stopped the cluster. A fallback halts it too, but sets `halt`. */
const isStopped = () => condition() === "halted" && !store.picture.halt;

/** Whether the ledger's plan may no longer be what the stations do. */
export const isCutOff = () =>
  isStopped() || ["offline", "no-broker", "no-majority"].includes(condition());

const notice = (level, text) =>
  h("p.notice", { key: text, class: level }, icon("alert"), h("span", text));

/** Return the warnings. A text may start with an operator's name, so it is not capitalised. */
export function warnings() {
  const texts = store.status?.warnings ?? [];
  return h(
    "section.warnings",
    { id: "warnings", role: "alert" },
    texts.length > 0 && [
      h("h2", icon("alert"), count(texts.length, "warning")),
      h("ul", texts.map((text) => h("li", { key: text }, `${text}.`))),
    ],
  );
}

export function notices() {
  const now = condition();
  const stale = "The money shown is that of the last plan agreed.";
  const shortfall = shown().floor_shortfall_mbps;
  return h(
    "div.notices",
    { id: "notices", role: "alert" },
    now === "offline" &&
      notice(
        "bad",
        "The dashboard's server cannot be reached. This is its last picture; the page keeps" +
          " trying.",
      ),
    now === "no-broker" &&
      notice(
        "bad",
        `The broker cannot be reached. Agents cut off from it switch every station on. ${stale}`,
      ),
    now === "no-majority" && notice("bad", `${sentence(store.status.reason)} ${stale}`),
    shown().halt &&
      notice("warn", `Not stable: ${shown().halt}. This holds until an operator's figures change.`),
    shortfall > 0 &&
      notice(
        "warn",
        `No plan meets the service floors: users get ${mbps(shortfall)} Mbps less than their` +
          ` guaranteed rates.`,
      ),
    store.failure &&
      notice("bad", `Entry ${store.failure.version} cannot be drawn: ${store.failure.error}.`),
  );
}

export const toast = () =>
  h(
    "div.toast",
    { id: "error", role: "alert" },
    store.error && [
      icon("alert"),
      h("span", store.error),
      button(
        { class: "square", "aria-label": "Dismiss", onclick: () => update({ error: null }) },
        icon("cross"),
      ),
    ],
  );

function whoShares() {
  const { partition, operators } = shown();
  const groups = partition.filter((names) => names.length > 1);
  const sharing = groups.flat().length;
  if (!store.past && isStopped()) return "The operators have stopped.";
  if (!operators.some((each) => each.declared)) return "Waiting for the operators.";
  if (!store.past && isCutOff()) return "The operators cannot be heard.";
  if (!groups.length) return "Every operator stands alone.";
  if (groups.length > 1) return `${sharing} operators form ${groups.length} coalitions.`;
  if (sharing <= 4) return `${listed(groups[0])} share their stations.`;
  return `${sharing === operators.length ? "All " : ""}${sharing} operators share their stations.`;
}

export function headline() {
  const { operators, cell_count: cells, cells_asleep: cellsAsleep } = shown();
  const stations = sum(operators.map((each) => each.station_count));
  const [asleep, all, unit] = cells ? [cellsAsleep, cells, "cell"] : [shown().asleep, stations, "station"];
  const second = asleep
    ? `${fixed(asleep, 0)} of ${count(all, unit)} ${asleep === 1 ? "sleeps" : "sleep"}.`
    : `Every ${unit} is on.`;
  const known = stations > 0 && (store.past || !isCutOff());
  return h(
    "div.headline",
    h("p.answer", { id: "headline" }, whoShares(), " ", known && h("em", second)),
    h(
      "p.premise",
      "Competing mobile operators pool their users so that base stations can sleep. Each joins" +
        " the coalition that pays it best, and nobody is in charge.",
    ),
  );
}

/** Return the four headline figures. */
export function tiles() {
  const picture = shown();
  const alone = sum(picture.operators.map((each) => each.alone ?? 0));
  const kwAlone = sum(picture.operators.map((each) => each.kw_alone ?? 0));
  const { gain, kw_saved: kw, co2_saved_kg_per_hour: co2 } = picture;
  const outcome = byVersion(store.outcomes).findLast((each) => each.version <= picture.version);
  const way = (saved) => (saved > -0.005 ? "less" : "more");
  const power = kwAlone > 0 && `${fixed((100 * Math.abs(kw)) / kwAlone, 0)}% ${way(kw)} than alone`;
  const carbon = co2 != null && h("div", `${fixed(Math.abs(co2), 2)} kg/h ${way(co2)} CO₂`);
  const percent = share(gain, alone);
  const { better, worse } = store.presenter.words;
  const moves = outcome?.shifts ? `with ${count(outcome.shifts, "shift")}` : "with no shift";
  const tile = (id, label, [value, unit], note) =>
    h("div", { id }, h("dt", label), h("dd", h("b", value), " ", unit), h("dd.note", note));
  return h(
    "dl.tiles",
    tile(
      "gain",
      "Gain from sharing",
      [money(gain, true), perHour()],
      percent && `${percent} ${gain < -1e-9 ? worse : better} than alone`,
    ),
    tile(
      "power",
      way(kw) === "less" ? "Power saved" : "Extra power",
      [fixed(Math.abs(kw), 2), "kW"],
      [power, carbon],
    ),
    tile(...store.presenter.tile(picture)),
    tile(
      "settled",
      outcome?.halt ? "Fell back in" : "Settled in",
      duration(outcome?.seconds),
      outcome?.seconds == null ? "timed from the next event" : moves,
    ),
  );
}
