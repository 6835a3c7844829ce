// The panel beside the map for one station: its load, its radios, its cells, its hosts and its guests.

import { command } from "./api.js";
import { field } from "./controls.js";
import { h } from "./dom.js";
import { fixed } from "./format.js";
import { describeCell } from "./map-sites.js";
import { button, icon, who } from "./parts.js";
import { holds } from "./radio-states.js";
import { radioLine, stationButtons } from "./station-controls.js";
import { allSites, stationRadios, stationStates } from "./station-states.js";
import { shown, store, tint } from "./store.js";

const MOST_LISTED = 8;

const ownerOf = (site) => shown().operators[store.cluster.network.owners[site]];
const nameOf = (site) => store.cluster.network.names[site];
const named = (site) => who(ownerOf(site).name, `${ownerOf(site).name} ${nameOf(site)}`);
const percent = (share) => (share ? `${share}%` : "<1%");

/** Return a titled list of stations that lead to their panels. Each row is [index, note]. */
export function siteList(id, title, rows, goTo, most = MOST_LISTED) {
  const row = ([site, text]) =>
    h("li", { key: site }, button({ onclick: () => goTo(site) }, named(site)), h("span.note", text));
  return (
    rows.length > 0 &&
    h(
      "section.site-list",
      { id },
      h("h4", title),
      h("ul", rows.slice(0, most).map(row)),
      rows.length > most && h("p.note", `and ${fixed(rows.length - most, 0)} more`),
    )
  );
}

export function sitePanel(site, goTo) {
  const sites = stationStates(shown());
  const { asleep, own, load, hosts, guests } = sites[site];
  const { max_loads: limits, always_on: alwaysOn } = store.cluster.network;
  const { cells } = allSites()[site];
  const largest = (rows) => rows.toSorted((a, b) => b[1] - a[1]);
  const carriers = largest(hosts).map(([i, share]) => [i, `${percent(share)}, load ${sites[i].load}%`]);
  const carried = largest(guests).map(([i, share]) => [i, percent(share)]);
  const part = (kind, size) => size > 0 && h("i", { key: kind, class: kind, style: `width: ${size}%` });
  const { radio } = stationRadios()[site];
  const isDown = holds("down", ownerOf(site).name, nameOf(site));
  const [sleeping, runs] = radio ? ["Planned to sleep.", "Planned to run"] : ["Asleep.", "Running"];
  const running = `${runs} at load ${load}%${load > own ? `, of which ${load - own}% is guests'` : ""}.`;
  const planned = asleep ? sleeping : running;
  return h(
    "section.site",
    { id: "site", style: tint(ownerOf(site).name) },
    h(
      "div.title",
      { role: "status", "aria-live": store.player?.playing ? "off" : "polite" },
      h("h3", named(site)),
      h("p", { id: "site-state" }, isDown ? "Down. It hosts nobody." : planned),
      radio && radioLine(radio),
    ),
    button({ class: "square", "aria-label": "Close", onclick: () => goTo(null) }, icon("cross")),
    !asleep && h("div.gauge", part("own", own), part("guest", load - own)),
    !isDown && h(
      "p.note",
      `Takes guests up to load ${limits[site]}%.`,
      alwaysOn.includes(site) && ` ${cells.length > 1 ? "Its coverage cell" : "It"} never sleeps, as no neighbours can cover for it.`,
    ),
    loadSlider(site, `site-load-${site}`, nameOf(site), "Its own load", own),
    stationButtons(ownerOf(site).name, nameOf(site)),
    siteList("hosts", "Its traffic is carried by", carriers, goTo, Infinity),
    siteList("guests", "It carries this share of", carried, goTo, Infinity),
    cells.length > 0 && cellList(site),
  );
}

/** Return a station's cells, each with whether it runs and a slider for its own load. */
function cellList(site) {
  const { cells, azimuth } = allSites()[site];
  const { level, cellLoads } = stationStates(shown())[site];
  const radios = stationRadios()[site].radio?.cells;
  const row = (cell, i) =>
    h(
      "div.cell",
      { key: cell.name },
      loadSlider(site, `cell-load-${site}-${i}`, cell.name, cell.name, cellLoads[i]),
      h("p.note", !radios && [h("b", i < level ? "On" : "Asleep"), ". "], describeCell(cell)),
      radios && radioLine(radios[i]),
    );
  return h("section.site-list", { id: "cells" }, h("h4", azimuth === null ? "Cells" : `Cells, facing ${azimuth}°`), cells.map(row));
}

/** Return a slider that sets the load of `target`, which is the name of a station or of one of its cells. */
function loadSlider(site, id, target, label, own) {
  const { name, declared, changes } = ownerOf(site);
  const key = `load.${target}`;
  const send = (value) => command("change", { operator: name, changes: { [key]: value / 100 } });
  const slider = field(id, own, send);
  return h(
    "div.dial",
    h("label", { for: slider.id }, label),
    h("span.percent", { class: key in changes && "changed" }, `${slider.value}%`),
    h("input", {
      type: "range",
      min: 0,
      max: 100,
      ...slider,
      disabled: slider.disabled || !declared,
      style: `--filled: ${slider.value}%`,
      "aria-valuetext": `${slider.value}%`,
    }),
  );
}
