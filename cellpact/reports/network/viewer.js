// The map in a network's report, with a slider for the hour and a panel beside it.
//
// The page has two settings: `slot`, which is null for the whole period, and the `chosen` site, which
// is null for an overview. After either changes, `refresh` redraws the map and rebuilds the panel.
// A fixed plan has one slot, and no times or partitions.
// site_map.py describes the packed data, and joins this file to the map's scripts.

import { make } from "../../map/map-elements.js";
import { formatKw } from "../../map/map-legend.js";
import { asleepAtLevel, describeCell, sitesOf } from "../../map/map-sites.js";
import { createMap } from "../../map/map.js";

const NEWLINE = 10;
const CLOCK_LETTERS = 5; // a time ends in HH:MM
const CHART_HEIGHT = 128;
const MOST_SPACED_BARS = 48; // more bars than this leave no room for a pixel between them
const GUEST_GREY = "#8793a3";

const root = document.getElementById("viewer");

/** Return the parsed line of JSON, and the bytes of the tables that follow it. */
async function unpack(text) {
  const packed = new Blob([Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))]);
  const unzipped = new Response(packed.stream().pipeThrough(new DecompressionStream("gzip")));
  const bytes = new Uint8Array(await unzipped.arrayBuffer());
  const end = bytes.indexOf(NEWLINE);
  return [JSON.parse(new TextDecoder().decode(bytes.subarray(0, end))), bytes.subarray(end + 1)];
}

const [data, tables] = await unpack(root.dataset.packed);
const { operators, times, slots, markers = [] } = data;
const sites = sitesOf(data);
// Each row has a byte for each slot.
const rowOf = (row) => tables.subarray(row * slots, (row + 1) * slots);
const ownLoad = (site) => rowOf(site);
const guestLoad = (site) => rowOf(sites.length + site);
const levelOf = (site) => rowOf(2 * sites.length + site);
const savings = new Int8Array(tables.buffer, tables.byteOffset + 3 * sites.length * slots);
const savedAt = (at) => sites.map((_, site) => (savings[site * slots + at] * data.largest_saving_kw[site]) / 100);
const total = (values) => values.reduce((sum, each) => sum + each, 0);
// The slot that saves most sets the shades of every slot, so that hours can be compared.
const savedBySlot = Array.from({ length: slots }, (_, at) => total(savedAt(at)));
const typicalSaved = savedAt(savedBySlot.reduce((best, kw, at) => (kw > savedBySlot[best] ? at : best), 0));
// A pair is a sleeper and one of its hosts, with the share of the sleeper's traffic that this host carries.
let sleeper = 0;
const pairs = data.homeSteps.map((step, i) => {
  sleeper += step;
  return { sleeper, host: sleeper + data.hostOffsets[i], shares: rowOf(4 * sites.length + i) };
});

const percent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`);
const formatNumber = (value) => value.toLocaleString("en", { maximumFractionDigits: 1 });
const fullName = (site) => `${operators[sites[site].operator].name} ${sites[site].name}`;
const dot = (operator) => make("i", { style: { background: operators[operator].colour } });

/** Return the times of a slot, with the day only once if it ends on the day that it began. */
function slotTimes(at) {
  const [from, to] = [times[at], times[at + 1]];
  const sameDay = from.slice(0, -CLOCK_LETTERS) === to.slice(0, -CLOCK_LETTERS);
  return `${from} to ${sameDay ? to.slice(-CLOCK_LETTERS) : to}`;
}

let slot = slots > 1 ? null : 0; // null is the whole period
let chosen = null;
let state;

/** Return what the map shows. For the whole period, only the chosen site's lines are drawn. */
function stateNow() {
  if (slot === null) {
    const own = pairs.filter((pair) => pair.sleeper === chosen || pair.host === chosen);
    const mean = (shares) => total(shares) / slots / 100;
    return {
      asleep: data.asleep_percent.map((each) => each / 100),
      cellsAsleep: (site) => data.cells_asleep_percent[site].map((each) => each / 100),
      saved: data.mean_saved_kw,
      isMean: true,
      carried: own.map((pair) => [pair.sleeper, pair.host, mean(pair.shares)]),
    };
  }
  const asleep = sites.map((_, site) => +!levelOf(site)[slot]);
  const cellsAsleep = (site) => asleepAtLevel(sites[site], levelOf(site)[slot]);
  const carried = pairs.filter((pair) => pair.shares[slot]).map((pair) => [pair.sleeper, pair.host, pair.shares[slot] / 100]);
  const loads = sites.map((_, site) => (asleep[site] ? 0 : (ownLoad(site)[slot] + guestLoad(site)[slot]) / 100));
  return { asleep, cellsAsleep, saved: savedAt(slot), typicalSaved, carried, loads };
}

/** Return a heading and a list of the marked places, or nothing if there are none. */
function markerList() {
  const row = (marker) => make("li", {}, make("button", { type: "button", onclick: () => map.visit(marker) }, make("b", {}, marker.label), ` ${marker.text}`));
  return markers.length ? [make("h3", {}, "Marked places"), make("ul", { id: "markers" }, ...markers.map(row))] : [];
}

/** Return the panel for no chosen site: how much of each operator sleeps, and who shares. */
function overviewPanel() {
  const asleepIn = (site) => (sites[site].cells.length ? state.cellsAsleep(site) : state.asleep[site]);
  const rows = operators.map(({ name, colour }, operator) => {
    const own = sites.flatMap((site, i) => (site.operator === operator ? asleepIn(i) : []));
    const asleep = total(own);
    const share = asleep / (own.length || 1);
    const text = slot === null ? percent(share) : `${formatNumber(asleep)} of ${formatNumber(own.length)}`;
    const bar = make("div", { class: "bar" }, make("div", { style: { width: `${100 * share}%`, background: colour } }));
    return make("li", {}, make("span", {}, dot(operator), name), make("b", {}, text), bar);
  });
  const title = data.cells ? ["Cells' time asleep", "Cells asleep"] : ["Time asleep", "Stations asleep"];
  const parts = [...markerList(), make("h3", {}, title[slot === null ? 0 : 1]), make("ul", {}, ...rows)];
  if (slot !== null && data.partitions) {
    const shared = data.partitions[slot].filter((names) => names.length > 1).map((names) => names.join(" + "));
    parts.push(make("p", {}, shared.length ? `Sharing: ${shared.join("; ")}` : "Each operator is alone."));
  }
  const hint = "Click a hexagon to go closer. Click a station, or go to the map and use the arrow keys. Drag to pan. Pinch, or click and scroll, to zoom.";
  return [...parts, make("p", {}, hint)];
}

/** Return a bar chart of the chosen site's own and guest load in each slot, shaded where it sleeps. */
function loadChart() {
  const canvas = make("canvas", { width: 480, height: CHART_HEIGHT, role: "img", "aria-label": "Its load and its sleep over time" });
  const pen = canvas.getContext("2d");
  const cellCount = sites[chosen].cells.length || 1;
  const edge = (at) => Math.round((at * canvas.width) / slots);
  const spacing = slots <= MOST_SPACED_BARS ? 1 : 0;
  const pixels = (percents) => (percents * CHART_HEIGHT) / 100;
  const block = (at, low, size, colour) => {
    pen.fillStyle = colour;
    pen.fillRect(edge(at), CHART_HEIGHT - pixels(low + size), Math.max(1, edge(at + 1) - edge(at) - spacing), pixels(size));
  };
  const { colour } = operators[sites[chosen].operator];
  for (let at = 0; at < slots; at++) {
    const asleep = !levelOf(chosen)[at];
    const running = (100 * levelOf(chosen)[at]) / cellCount;
    block(at, running, 100 - running, `${GUEST_GREY}30`);
    block(at, 0, ownLoad(chosen)[at], asleep ? `${colour}50` : colour);
    block(at, ownLoad(chosen)[at], guestLoad(chosen)[at], GUEST_GREY);
  }
  if (slot !== null) block(slot, 94, 6, getComputedStyle(root).color); // marks the slot shown
  canvas.onclick = (event) => setSlot(Math.min(slots - 1, Math.floor((event.offsetX / canvas.clientWidth) * slots)));
  const shading = cellCount > 1 ? "the share of cells asleep" : "sleep";
  return [canvas, make("small", {}, `Load over time. Guests are grey, and ${shading} is shaded.`)];
}

/** Return a heading and a list of [site, text] entries that go to their sites, or nothing for no entries. */
function stationList(title, entries) {
  const rows = entries.map(([site, text]) => {
    const onclick = () => {
      goTo(site);
      panel.focus({ preventScroll: true }); // the button is gone
    };
    return make("li", {}, make("button", { type: "button", onclick }, dot(sites[site].operator), fullName(site)), make("span", {}, text));
  });
  return rows.length ? [make("h4", {}, title), make("ul", {}, ...rows)] : [];
}

/** Return a heading and a list of the chosen site's cells, or nothing if it lists none. */
function cellList() {
  const { cells, azimuth } = sites[chosen];
  if (!cells.length) return [];
  const rows = state.cellsAsleep(chosen).map((asleep, cell) => {
    const now = asleep ? "asleep" : "on";
    const text = slot === null ? `${percent(asleep)} asleep` : now;
    return make("li", {}, make("span", {}, cells[cell].name, make("small", {}, describeCell(cells[cell]))), make("b", {}, text));
  });
  return [make("h4", {}, azimuth === null ? "Cells" : `Cells, facing ${azimuth}°`), make("ul", { id: "cells" }, ...rows)];
}

/** Return the panel for the chosen site: its state, its hosts, its guests and its figures. */
function stationPanel() {
  const fact = (name, value) => make("li", {}, make("span", {}, name), make("b", {}, value));
  const facts = () => [
    fact("Time asleep", percent(data.asleep_percent[chosen] / 100)),
    fact("Switches a day", formatNumber(data.switches_per_day[chosen])),
    fact("Peak load", percent(data.peak_load[chosen])),
    fact("Takes guests up to", percent(data.max_load[chosen])),
  ];
  const saved = state.saved[chosen];
  const saving = saved ? ` It uses ${formatKw(Math.abs(saved))} kW ${saved > 0 ? "less" : "more"} than all on.` : "";
  const lines = state.carried.filter(([sleeper, host]) => sleeper === chosen || host === chosen).sort(([, , a], [, , b]) => b - a);
  const loadOf = (host) => (state.loads ? `, load ${percent(state.loads[host])}` : "");
  const hosts = lines.filter(([sleeper]) => sleeper === chosen).map(([, host, share]) => [host, percent(share) + loadOf(host)]);
  const guests = lines.filter(([, host]) => host === chosen).map(([sleeper, , share]) => [sleeper, percent(share)]);
  let now = data.whole ? "Figures are means over the period." : "Shares are means over the hours on offer.";
  if (slot !== null) {
    const own = `${ownLoad(chosen)[slot]}%`;
    now = state.asleep[chosen] ? `Asleep. Its load would be ${own}.` : `Running at load ${percent(state.loads[chosen])}; its own is ${own}.`;
  }
  return [
    make("h3", {}, dot(sites[chosen].operator), fullName(chosen)),
    make("p", { id: "now" }, now + saving),
    ...cellList(),
    ...stationList("Its traffic is carried by", hosts),
    ...stationList("It carries this share of", guests),
    ...(slots > 1 ? [...loadChart(), make("ul", {}, ...facts())] : []),
    ...stationList("On the same mast", map.mastOf(chosen).filter((site) => site !== chosen).map((site) => [site, ""])),
  ];
}

function refresh() {
  state = stateNow();
  map.show(state);
  wholeButton.setAttribute("aria-pressed", slot === null);
  slider.classList.toggle("idle", slot === null);
  if (times) {
    time.textContent = slot === null ? "or choose an hour" : slotTimes(slot);
    slider.setAttribute("aria-valuetext", slotTimes(slider.valueAsNumber));
  }
  panel.replaceChildren(...(chosen === null ? overviewPanel() : stationPanel()));
}

function setSlot(next) {
  slot = next;
  if (slot !== null) slider.value = slot;
  refresh();
}

function setChosen(site) {
  chosen = site;
  refresh();
}

function goTo(site) {
  map.choose(site);
  setChosen(site);
}

const slide = () => setSlot(slider.valueAsNumber);
const wholeButton = make("button", { type: "button", onclick: () => (slot === null ? slide() : setSlot(null)) }, "Whole period");
const slider = make("input", { type: "range", min: 0, max: slots - 1, value: 0, "aria-label": "Hour", oninput: slide, onclick: slide });
const time = make("output");
const panel = make("aside", { "aria-live": "polite", tabindex: -1 });
const drawing = make("div");
const map = createMap(drawing, { operators, sites, outline: data.outline, markers, focus: data.focus, onChoose: setChosen });
root.replaceChildren(make("div", { class: "clock" }, ...(slots > 1 ? [wholeButton, slider] : []), time), map.finder, drawing, panel);
refresh();
