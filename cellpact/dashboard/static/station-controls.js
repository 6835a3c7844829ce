// A station's radios and lasting events, as both cost models show and change them.

import { command, mayControl } from "./api.js";
import { h } from "./dom.js";
import { fixed } from "./format.js";
import { goLive } from "./history.js";
import { MARKS, mark } from "./marks.js";
import { button, icon, who } from "./parts.js";
import { controllerOf, holds } from "./radio-states.js";
import { operatorIndex, shown, store } from "./store.js";

const MOST_LISTED = 8; // of one operator's lasting events, before the rest are folded away
const EVENTS = {
  down: { kind: "down", label: "Down", hint: "It hosts nobody, and its stand-ins stay on" },
  keep_on: { kind: "kept", label: "Keep on", hint: "It and all its cells run" },
};

function setEvent(event, operator, station, isSet) {
  goLive();
  command("change", { operator, changes: { [`${event}.${station}`]: +isSet } });
}

/** Return a radio's command and its real state, side by side. */
export const radioLine = ({ on, state, mark: kind }) =>
  h(
    "p.radio",
    kind && mark(kind),
    h("span", "Commanded ", h("b", on ? "on" : "to sleep"), state === "unknown" ? [", ", h("b", "no report")] : [", reported ", h("b", state)]),
  );

/** Return the buttons that set and clear a station's lasting events, and fail its simulated radio. */
export function stationButtons(operator, station) {
  const controller = controllerOf(operator);
  const hasFailed = controller?.failed.includes(station);
  const able = mayControl() && shown().operators[operatorIndex(operator)].declared;
  const toggle = ([event, { kind, label, hint }]) => {
    const isSet = holds(event, operator, station) && !isOnlyReported(event, operator, station);
    const onclick = () => setEvent(event, operator, station, !isSet);
    return button({ key: event, "aria-pressed": isSet, able, title: `${hint}, until this is cleared`, onclick }, mark(kind), label);
  };
  return h(
    "div.station-buttons",
    Object.entries(EVENTS).map(toggle),
    controller?.simulated &&
      button(
        { key: "radio", able: mayControl(), onclick: () => command("radio", { operator, station, failed: !hasFailed }) },
        icon(hasFailed ? "undo" : "bolt"),
        hasFailed ? "Mend its radio" : "Fail its radio",
      ),
  );
}

/** Return whether only its controller holds a station down, which no event can clear. */
const isOnlyReported = (event, operator, station) => event === "down" && holds("reported_down", operator, station);

/** Return the lasting events in force, by operator. Each leads to its station, and can be cleared. */
export function lastingList() {
  const rows = shown().operators.map(lastingRow).filter(Boolean);
  return rows.length > 0 && h("section.lasting", { id: "lasting" }, h("h3", "Until cleared"), rows);
}

function lastingRow(operator) {
  const items = Object.keys(EVENTS).flatMap((event) => operator[event].map((station) => lastingItem(event, operator.name, station)));
  const rest = items.splice(MOST_LISTED);
  return (
    items.length > 0 &&
    h(
      "div",
      { key: operator.name },
      who(operator.name),
      h("ul", items),
      rest.length > 0 && h("details", h("summary", `${fixed(rest.length, 0)} more`), h("ul", rest)),
    )
  );
}

function lastingItem(event, operator, station) {
  const { kind } = EVENTS[event];
  const isReported = isOnlyReported(event, operator, station);
  const text = `${station} ${isReported ? "reported " : ""}${MARKS[kind].text}`;
  const clear = { key: "clear", "aria-label": `Clear ${operator} ${text}`, title: "Clear", able: mayControl() };
  return h(
    "li",
    { key: `${event}.${station}` },
    button({ key: "go", onclick: () => store.presenter.goToStation(operator, station) }, mark(kind), h("bdi", text)),
    !isReported && button({ ...clear, onclick: () => setEvent(event, operator, station, false) }, icon("cross")),
  );
}

/**
 * Return the legend of the marks, given those of each station, with how many stations have each.
 * With a controller it lists every kind, so that the page keeps still while radios switch.
 */
export function markLegend(marksByStation) {
  const all = marksByStation.flat();
  const hasRadios = !store.past && store.controllers.size > 0;
  const entry = ([kind, { text }]) => {
    const stations = all.filter((each) => each === kind).length;
    return (hasRadios || stations > 0) && h("span", { key: kind, class: !stations && "none" }, mark(kind), `${text} `, h("b", fixed(stations, 0)));
  };
  return (
    (hasRadios || all.length > 0) &&
    h("p.marks", { id: "marks" }, hasRadios && h("span", "Drawn as commanded, and marked if:"), Object.entries(MARKS).map(entry))
  );
}
