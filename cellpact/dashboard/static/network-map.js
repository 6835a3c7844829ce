// The main picture of the network model: its map, and beside it the coalitions or the chosen station.

import { badges, coalitionTitle, select } from "./coalitions.js";
import { h } from "./dom.js";
import { count, fixed } from "./format.js";
import { asleepAtLevel } from "./map-sites.js";
import { createMap } from "./map.js";
import { worst } from "./marks.js";
import { markOverlay } from "./network-marks.js";
import { button, who } from "./parts.js";
import { markLegend } from "./station-controls.js";
import { siteList, sitePanel } from "./station-panel.js";
import { allSites, stationRadios, stationStates, switched } from "./station-states.js";
import { operatorIndex, shown, store, tint, update } from "./store.js";
import { isCutOff } from "./summary.js";

const MOST_RINGED = 60; // more rings than this would hide the map

// The map draws itself on a canvas, so it is made once and outlives each redraw of the page.
const drawing = document.createElement("div");
let map, drawn;

function start() {
  const { operators, network, outline } = store.cluster;
  const onChoose = (site) => update({ site });
  return createMap(drawing, { operators, sites: allSites(), outline, onChoose, diagram: network.diagram });
}

function goTo(site) {
  map.choose(site);
  update({ site });
  document.getElementById("beside").focus({ preventScroll: true }); // the button will be gone
}

export function goToStation(operator, name) {
  goTo(allSites().findIndex((each) => each.name === name && each.operator === operatorIndex(operator)));
  drawing.scrollIntoView({ block: "nearest" });
}

function paint(switchedStations) {
  if (drawn === stationRadios()) return;
  const [radios, sites] = [stationRadios(), stationStates(shown())];
  drawn = radios;
  // A station with a controller is drawn as it is commanded, which lags the plan during a hand-over.
  map.show({
    asleep: sites.map((each, site) => +(radios[site].radio ? !radios[site].radio.on : each.asleep)),
    cellsAsleep: (site) => radios[site].radio?.cells.map((cell) => +!cell.on) ?? asleepAtLevel(allSites()[site], sites[site].level),
    overlay: markOverlay(radios.flatMap(marked)),
    saved: sites.map((each) => each.savedKw),
    loads: sites.map((each) => each.load / 100),
    carried: sites.flatMap(({ hosts }, i) => hosts.map(([host, share]) => [i, host, share / 100])),
    switched: switchedStations.length > MOST_RINGED ? [] : switchedStations.map(({ site }) => site),
  });
}

/** Return a station as `markOverlay` takes it, or [] if it has no mark. */
function marked({ radio, marks }, site) {
  const kind = worst(marks);
  const cells = radio?.cells.map((cell) => cell.mark);
  const isOfCells = cells?.includes(kind) && !cells.every((each) => each === kind);
  return kind ? { site, kind, cells: isOfCells ? cells : null } : [];
}

function onkeydown({ key, target }) {
  if (key === "Enter" && target.tagName === "CANVAS") document.querySelector(".site input")?.focus();
  if (key === "Escape" && target.type !== "search") drawing.querySelector("canvas").focus();
}

export function networkMap() {
  map ??= start();
  const switchedStations = switched();
  paint(switchedStations);
  const woke = switchedStations.filter(({ from }) => !from).map(({ site }) => [site]);
  const slept = switchedStations.filter(({ to }) => !to).map(({ site }) => [site]);
  const changed = switchedStations.filter(({ from, to }) => from && to).map(({ site, from, to }) => [site, `${from} to ${to} on`]);
  return h(
    "div.network",
    { id: "stage", class: !store.past && isCutOff() && "stale", onkeydown },
    h("div", h("div.drawing", { holds: drawing }), markLegend(stationRadios().map((each) => each.marks))),
    h(
      "aside",
      { id: "beside", tabindex: -1 },
      h("div.finder", { holds: map.finder }),
      store.site === null ? overview() : sitePanel(store.site, goTo),
      siteList("woke", "Just woke", woke, goTo),
      siteList("slept", "Just fell asleep", slept, goTo),
      siteList("changed", "Just switched cells", changed, goTo),
      store.site === null && h("p.note", hint()),
    ),
  );
}

function hint() {
  const { diagram, positions } = store.cluster.network;
  const unplaced = positions.filter((each) => !each).length;
  return [
    "Click a station to see it, change its load or take it down. On the map, the arrow keys choose one," +
      " Enter goes to its load, and Escape comes back.",
    diagram && " This network has no positions, so each area is drawn as a ring.",
    unplaced > 0 && ` Not drawn, for want of a position: ${count(unplaced, "station")}.`,
  ];
}

function overview() {
  const { partition, operators } = shown();
  return partition.map((names) => {
    const members = names.map((name) => operators[operatorIndex(name)]);
    return h(
      "section.group",
      { key: names[0], class: names.length > 1 && "shares" },
      coalitionTitle(members),
      members.map(member),
    );
  });
}

function member(operator) {
  const { name, cell_count: cells } = operator;
  const [asleep, all] = cells ? [operator.cells_asleep, cells] : [operator.asleep, operator.station_count];
  return h(
    "div.member",
    { key: name, "data-operator": name, style: tint(name) },
    button(
      {
        id: `operator-${operatorIndex(name)}`,
        "aria-pressed": store.selected === name,
        onclick: () => select(name),
      },
      who(name),
    ),
    h("span.note", `${fixed(asleep, 0)} of ${fixed(all, 0)} asleep`),
    h("div.gauge", asleep > 0 && h("i", { style: `width: ${(100 * asleep) / all}%` })),
    badges(operator),
  );
}
