// The picture of a network: its map, and beside it the coalitions or the chosen station.

import { h } from "./dom.js";
import { count, fixed } from "./format.js";
import { createMap } from "./map.js";
import { button, who } from "./parts.js";
import { siteList, sitePanel } from "./site.js";
import { sitesOf, switched } from "./sites.js";
import { badges, coalitionTitle, select } from "./stage.js";
import { placeOf, shown, store, tint, update } from "./store.js";
import { isCutOff } from "./summary.js";

const MOST_RINGED = 60; // more rings than this would hide the map

const drawing = document.createElement("div");
let map, drawn;

function start() {
  const { operators, network } = store.cluster;
  const sites = network.names.map(
    (name, i) => ({ name, operator: network.owners[i], position: network.positions[i] }),
  );
  const onChoose = (site) => update({ site });
  return createMap(drawing, { operators, sites, onChoose, diagram: network.diagram });
}

function goTo(site) {
  map.choose(site);
  update({ site });
  document.getElementById("beside").focus({ preventScroll: true }); // the button will be gone
}

function paint(news) {
  if (drawn === (drawn = shown())) return;
  const sites = sitesOf(drawn);
  map.show({
    asleep: sites.map((each) => +each.asleep),
    loads: sites.map((each) => each.load / 100),
    carried: sites.flatMap(({ hosts }, i) => hosts.map(([host, share]) => [i, host, share / 100])),
    switched: news.length > MOST_RINGED ? [] : news,
  });
}

function onkeydown({ key, target }) {
  if (key === "Enter" && target.tagName === "CANVAS") document.querySelector(".site input")?.focus();
  if (key === "Escape" && target.type !== "search") drawing.querySelector("canvas").focus();
}

export function network() {
  map ??= start();
  const news = switched();
  paint(news);
  const those = (asleep) =>
    news.filter((site) => sitesOf(shown())[site].asleep === asleep).map((site) => [site]);
  return h(
    "div.network",
    { id: "stage", class: !store.past && isCutOff() && "stale", onkeydown },
    h("div.drawing", { holds: drawing }),
    h(
      "aside",
      { id: "beside", tabindex: -1 },
      h("div.finder", { holds: map.finder }),
      store.site === null ? overview() : sitePanel(store.site, goTo),
      siteList("woke", "Just woke", those(false), goTo),
      siteList("slept", "Just fell asleep", those(true), goTo),
      store.site === null && h("p.note", hint()),
    ),
  );
}

function hint() {
  const { diagram, positions } = store.cluster.network;
  const unplaced = positions.filter((each) => !each).length;
  return [
    "Click a station to see it or to change its load. On the map, the arrow keys choose one," +
      " Enter goes to its load, and Escape comes back.",
    diagram && " This network has no positions, so each area is drawn as a ring.",
    unplaced > 0 && ` Not drawn, for want of a position: ${count(unplaced, "station")}.`,
  ];
}

function overview() {
  const { partition, operators } = shown();
  return partition.map((names) => {
    const members = names.map((name) => operators[placeOf(name)]);
    return h(
      "section.group",
      { key: names[0], class: names.length > 1 && "shares" },
      coalitionTitle(members),
      members.map(member),
    );
  });
}

function member(operator) {
  const { name, asleep, station_count: all } = operator;
  return h(
    "div.member",
    { key: name, "data-operator": name, style: tint(name) },
    button(
      {
        id: `operator-${placeOf(name)}`,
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
