// The figures over time: one step for each outcome that the dashboard has seen.

import { h } from "./dom.js";
import { count, duration, fixed, moment, money, perHour } from "./format.js";
import { panel } from "./parts.js";
import { byVersion, operatorIndex, shown, store, tint, update } from "./store.js";
import { visit } from "./history.js";

export function charts() {
  const outcomes = byVersion(store.outcomes);
  const name = store.selected;
  const own = (outcome) => {
    const [payoff, alone, allOn] = outcome.payoffs[operatorIndex(name)];
    const { earned } = store.presenter;
    return { payoff: earned(payoff, allOn), alone: earned(alone, allOn) };
  };
  const series = [
    {
      title: `${store.presenter.words.payoff} of ${name}`,
      value: (outcome) => own(outcome).payoff,
      alone: (outcome) => own(outcome).alone,
      format: money,
      unit: perHour(),
      style: tint(name),
    },
    { title: "Gain from sharing", value: (outcome) => outcome.gain, format: money, unit: perHour() },
    { title: "Power saved", value: (each) => each.kw_saved, format: (kw) => fixed(kw, 2), unit: "kW" },
    store.presenter.chart,
    {
      title: "Time to settle",
      value: (outcome) => outcome.seconds,
      format: (seconds) => duration(seconds).join(" "),
      unit: "",
    },
  ];
  const marked =
    store.outcomes.get(store.hovered) ??
    outcomes.findLast((outcome) => outcome.version <= shown().version) ??
    outcomes[0];
  return panel(
    "charts",
    "Over time",
    outcomes.length > 1 && h("span.note", chartKey(outcomes, marked)),
    outcomes.length > 1
      ? h("div.plots", series.map((each) => plot(each, outcomes, outcomes.indexOf(marked))))
      : h("p.note", "Each event or hour adds a step to the charts that appear here."),
  );
}

function chartKey(outcomes, { hour, halt }) {
  const marked = moment(hour) + (halt ? ", not stable" : "");
  return `${count(outcomes.length, "outcome")}. Marked: ${marked}. Dashed: alone.`;
}

/**
 * Return a step chart. `value` and the optional `alone` read the solid and the dashed line from an
 * outcome. In the SVG, each outcome is one unit wide and the range of values is 100 units high.
 */
function plot({ title, value: read, alone, format, unit, style }, outcomes, marked) {
  const [values, others] = [outcomes.map(read), alone ? outcomes.map(alone) : []];
  const known = [0, ...values, ...others].filter((value) => value != null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const range = high - low > 1e-9 ? high - low : 1;
  const y = (value) => +(100 - (100 * (value - low)) / range).toFixed(2);
  const step = (value, i, all) => {
    if (value == null) return ""; // an unknown value leaves a gap in the line
    return `${all[i - 1] == null ? "M" : "L"}${i} ${y(value)}h1`;
  };
  const line = (each) => each.map(step).join("");
  const area = values.map((v, i) => (v == null ? "" : `M${i} ${y(0)}V${y(v)}h1V${y(0)}z`)).join("");
  const versionAt = ({ clientX, currentTarget }) => {
    const { left, width } = currentTarget.getBoundingClientRect();
    return outcomes[Math.floor(((clientX - left) / width) * outcomes.length)]?.version;
  };
  return h(
    "figure",
    { style },
    h("figcaption", h("span", title), h("b", `${format(values[marked])} ${unit}`)),
    h("span.bound", format(high)),
    h(
      "svg",
      {
        viewBox: `0 0 ${outcomes.length} 100`,
        preserveAspectRatio: "none",
        role: "img",
        "aria-label": `${title}, between ${format(low)} and ${format(high)} ${unit}`,
        onpointermove: (event) => update({ hovered: versionAt(event) }),
        onpointerleave: () => update({ hovered: null }),
        onclick: (event) => store.entries.has(versionAt(event)) && visit(versionAt(event)),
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
