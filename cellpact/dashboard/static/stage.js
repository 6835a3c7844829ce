// The main picture of the paper's model: a card for each operator, grouped by coalition.

import { badges, coalitionTitle, select } from "./coalitions.js";
import { h } from "./dom.js";
import { count, listed, money, perHour } from "./format.js";
import { button, who } from "./parts.js";
import { marksOf, radioOf } from "./radio-states.js";
import { chosenStation, onlyStation, stationRow } from "./station-card.js";
import { markLegend } from "./station-controls.js";
import { operatorIndex, shown, store, tint } from "./store.js";
import { isCutOff } from "./summary.js";

export function stage() {
  const { partition, operators } = shown();
  // Stations are drawn large, unless some operator has several. Then each gets a row.
  const rows = operators.some((each) => each.stations.length > 1);
  const coalitions = h(
    "div.stage",
    {
      id: "stage",
      class: [
        rows && "rows",
        operators.length > 6 && "crowded",
        !store.past && isCutOff() && "stale",
      ],
    },
    packed(partition, rows ? 3 : 5).map(
      (names) => coalition(names.map((name) => operators[operatorIndex(name)]), rows),
    ),
  );
  return [coalitions, chosenStation(), markLegend(marks())];
}

const marks = () =>
  shown().operators.flatMap(({ name, stations }) =>
    stations.map((each) => marksOf(name, each.name, radioOf(name, each.name))),
  );

/** Return the coalitions in an order that fills each line of a wide screen before the next. */
function packed(partition, perLine) {
  const lines = [];
  for (const names of partition) {
    const roomy = lines.find((line) => line.flat().length + names.length <= perLine);
    if (roomy) roomy.push(names);
    else lines.push([names]);
  }
  return lines.flat();
}

function coalition(members, rows) {
  const isSharing = members.length > 1;
  return h(
    "section.coalition",
    {
      key: members[0].name,
      class: isSharing ? "shares" : "lone",
      style: `--members: ${members.length}`,
    },
    coalitionTitle(members),
    h("svg.flows", { "aria-hidden": true }), // motion.js draws the arrows in it
    h("div.members", members.map((each) => card(each, rows))),
  );
}

function direction(gain) {
  if (Math.abs(gain) < 1e-7) return "level"; // anything smaller is the solver's noise
  return gain > 0 ? "up" : "down";
}

function card(operator, rows) {
  const { name, stations, payoff, alone } = operator;
  const selected = store.selected === name;
  const gain = payoff - alone;
  const way = direction(gain);
  return h(
    "article.card",
    {
      key: name,
      "data-operator": name,
      class: [selected && "selected", operator.suspended && "suspended"],
      style: tint(name),
      onclick: () => select(name),
    },
    h(
      "header",
      button({ id: `operator-${operatorIndex(name)}`, "aria-pressed": selected }, who(name)),
      h("span", operator.declared && count(operator.users, "user")),
    ),
    badges(operator),
    h(
      "ul.stations",
      stations.map(
        (each) => (rows ? stationRow(each, name) : onlyStation(each, name, hostsOf(name))),
      ),
    ),
    !stations.length && h("p.empty", operator.declared ? "No stations" : "Has not declared yet"),
    payoff != null &&
      h(
        "footer",
        h(
          "b",
          { class: way },
          way === "level" ? "No gain" : [money(gain, true), h("small", ` ${perHour()}`)],
        ),
        h(
          "span",
          h("b", money(payoff)),
          way === "level" ? ` ${perHour()}` : ` vs ${money(alone)} alone`,
        ),
      ),
  );
}

function hostsOf(name) {
  const hosts = shown().operators.filter(({ stations }) =>
    stations.some(({ visitors }) => visitors.some((each) => each.operator === name)),
  );
  return listed(hosts.map((each) => each.name));
}

export const legend = () =>
  h(
    "p.legend",
    h("span", h("i"), "own users"),
    h("span", h("i.guest"), "guests, in their operator's colour"),
    h("span", h("i.spare"), "spare capacity"),
    store.cluster.access !== "read-only" && h("span", "Click a mast to take it down or keep it on"),
    h("span.arrows", "Arrows count the users handed over"),
  );
