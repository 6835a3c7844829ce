// The figures over time: one step for each outcome that the dashboard has seen.

import { h } from "./dom.js";
import { count, duration, earned, fixed, mbps, moment, money, perHour } from "./format.js";
import { panel } from "./parts.js";
import { inOrder, isNetwork, placeOf, shown, store, tint, update } from "./store.js";
import { visit } from "./travel.js";

export function charts() {
  const outcomes = inOrder(store.outcomes);
  const name = store.selected;
  const own = (outcome, which) => {
    const payoffs = outcome.payoffs[placeOf(name)];
    return earned(payoffs[which], payoffs[2]);
  };
  const asleep = { title: "Stations asleep", of: (o) => o.asleep, say: (n) => fixed(n, 0), unit: "" };
  const unserved = {
    title: "Unserved demand",
    of: (o) => o.unserved_mbps,
    alone: (o) => o.unserved_mbps_alone,
    say: mbps,
    unit: "Mbps",
  };
  const series = [
    {
      title: `${isNetwork() ? "Saving" : "Payoff"} of ${name}`,
      of: (o) => own(o, 0),
      alone: (o) => own(o, 1),
      say: money,
      unit: perHour(),
      style: tint(name),
    },
    { title: "Gain from sharing", of: (o) => o.gain, say: money, unit: perHour() },
    { title: "Power saved", of: (o) => o.kw_saved, say: (kw) => fixed(kw, 2), unit: "kW" },
    isNetwork() ? asleep : unserved,
    {
      title: "Time to settle",
      of: (o) => o.seconds,
      say: (seconds) => duration(seconds).join(" "),
      unit: "",
    },
  ];
  const marked =
    store.outcomes.get(store.hovered) ??
    outcomes.findLast((o) => o.version <= shown().version) ??
    outcomes[0];
  return panel(
    "charts",
    "Over time",
    outcomes.length > 1 && h("span.note", key(outcomes, marked)),
    outcomes.length > 1
      ? h("div.plots", series.map((each) => plot(each, outcomes, outcomes.indexOf(marked))))
      : h("p.note", "Each event or hour adds a step to the charts that appear here."),
  );
}

function key(outcomes, { hour, halt }) {
  const marked = moment(hour) + (halt ? ", not stable" : "");
  return `${count(outcomes.length, "outcome")}. Marked: ${marked}. Dashed: alone.`;
}

function plot({ title, of, alone, say, unit, style }, outcomes, marked) {
  const [values, others] = [outcomes.map(of), alone ? outcomes.map(alone) : []];
  const known = [0, ...values, ...others].filter((value) => value != null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const range = high - low > 1e-9 ? high - low : 1;
  const y = (value) => +(100 - (100 * (value - low)) / range).toFixed(2);
  const step = (v, i, all) => (v == null ? "" : `${all[i - 1] == null ? "M" : "L"}${i} ${y(v)}h1`);
  const line = (each) => each.map(step).join("");
  const area = values.map((v, i) => (v == null ? "" : `M${i} ${y(0)}V${y(v)}h1V${y(0)}z`)).join("");
  const under = ({ clientX, currentTarget }) => {
    const { left, width } = currentTarget.getBoundingClientRect();
    return outcomes[Math.floor(((clientX - left) / width) * outcomes.length)]?.version;
  };
  return h(
    "figure",
    { style },
    h("figcaption", h("span", title), h("b", `${say(values[marked])} ${unit}`)),
    h("span.bound", say(high)),
    h(
      "svg",
      {
        viewBox: `0 0 ${outcomes.length} 100`,
        preserveAspectRatio: "none",
        role: "img",
        "aria-label": `${title}, between ${say(low)} and ${say(high)} ${unit}`,
        onpointermove: (event) => update({ hovered: under(event) }),
        onpointerleave: () => update({ hovered: null }),
        onclick: (event) => store.entries.has(under(event)) && visit(under(event)),
      },
      h("path.area", { d: area }),
      h("path.zero", { d: `M0 ${y(0)}H${outcomes.length}` }),
      h("path.cursor", { d: `M${marked + 0.5} 0V100` }),
      h("path.alone", { d: line(others) }),
      h("path.line", { d: line(values) }),
      values[marked] != null && h("path.dot", { d: `M${marked + 0.5} ${y(values[marked])}h0` }),
    ),
    h("p.axis", h("span", moment(outcomes[0].hour)), h("span", moment(outcomes.at(-1).hour))),
  );
}
