// What the keyboard, the pointers and the search box do to a map.
//
// Each function takes the same `controls`, which map.js makes: the `view`, the `layout`, the `hidden`
// operators, `label(site)`, `chosen()`, `hexagonUnder(x, y)`, and the actions `pan`, `zoom`, `fit`,
// `pick`, `goTo` and `closeIn`. `hexagonUnder` gives undefined while the map shows sites.

import { make } from "./map-elements.js";
import { clamp } from "./map-geometry.js";
import { formatKw } from "./map-legend.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const PAN_PX = 80; // for one press of a key
const CLICK_PX = 6; // a pointer that moves further drags the map, and chooses nothing
const TOUCH_REACH_PX = 16; // beyond a disc's edge
const MOUSE_REACH_PX = 6;
const MOST_SUGGESTIONS = 20;

/** Return the shown site whose offset from the pixel (x, y) has the least `distance`, or null if none is under `limit`. */
function nearestSite({ layout, view, hidden }, x, y, distance = Math.hypot, limit = Infinity) {
  let best = null;
  for (const point of layout.points) {
    if (hidden.has(point.operator)) continue;
    const each = distance(view.discX(point) - x, view.discY(point) - y);
    if (each < limit) [best, limit] = [point.site, each];
  }
  return best;
}

export function listenToKeys(canvas, controls) {
  const { layout, view } = controls;

  /** Choose the next site in a direction from a pixel, or with no pixel the site nearest the centre. */
  function step([right, down], from) {
    const distanceAhead = (dx, dy) => {
      const along = dx * right + dy * down;
      const aside = Math.abs(dx * down - dy * right);
      return along > 0.5 ? along + 2 * aside : Infinity;
    };
    const next = from.length ? nearestSite(controls, ...from, distanceAhead) : nearestSite(controls, view.width / 2, view.height / 2);
    if (next !== null) controls.pick(next);
  }

  canvas.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const arrow = ARROWS[event.key];
    const point = layout.pointOf.get(controls.chosen());
    const pixel = point ? [view.discX(point), view.discY(point)] : [];
    if (arrow && event.shiftKey) controls.pan(PAN_PX * arrow[0], PAN_PX * arrow[1]);
    else if (arrow) step(arrow, pixel);
    else if (event.key === "+" || event.key === "=") controls.zoom(2, ...pixel);
    else if (event.key === "-") controls.zoom(0.5, ...pixel);
    else if (event.key === "0") controls.fit();
    else if (event.key === "Escape") controls.pick(null);
    else return;
    event.preventDefault();
  };
}

/** Let pointers drag, pinch, scroll and click. `tip` is the element that describes what is under the mouse. */
export function listenToPointers(canvas, tip, controls) {
  const { view } = controls;
  const pressed = new Map(); // the last pixel of each pointer that is down
  let dragged = 0; // pixels

  function siteUnder({ offsetX, offsetY, pointerType }) {
    const reach = pointerType === "touch" ? TOUCH_REACH_PX : MOUSE_REACH_PX;
    return nearestSite(controls, offsetX, offsetY, Math.hypot, view.radius + reach);
  }

  /** Return the words for the hexagon or the site under the pointer, or null. */
  function describe(event) {
    const hexagon = controls.hexagonUnder(event.offsetX, event.offsetY);
    if (hexagon === undefined) {
      const site = siteUnder(event);
      return site === null ? null : controls.label(site);
    }
    if (!hexagon) return null;
    const { kw, stations } = hexagon;
    return `${formatKw(Math.abs(kw))} kW ${kw < 0 ? "more" : "saved"} at ${stations.toLocaleString("en")} station${stations > 1 ? "s" : ""}`;
  }

  function click(event) {
    const hexagon = controls.hexagonUnder(event.offsetX, event.offsetY);
    if (hexagon) controls.closeIn(hexagon);
    else controls.pick(hexagon === undefined ? siteUnder(event) : null);
    tip.hidden = true;
  }

  function showTip(text, x, y) {
    tip.hidden = text === null;
    canvas.classList.toggle("map-over", text !== null);
    if (text === null) return;
    tip.textContent = text;
    Object.assign(tip.style, { left: `${clamp(x + 12, 0, view.width - tip.offsetWidth)}px`, top: `${Math.max(0, y - 32)}px` });
  }

  canvas.onpointerdown = (event) => {
    if (event.button) return;
    if (!pressed.size) dragged = 0;
    pressed.set(event.pointerId, [event.offsetX, event.offsetY]);
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    const [x, y] = [event.offsetX, event.offsetY];
    const before = pressed.get(event.pointerId);
    showTip(before ? null : describe(event), x, y);
    if (!before) return;
    const otherFinger = [...pressed.values()].find((each) => each !== before);
    const apart = ([a, b]) => Math.hypot(a - otherFinger[0], b - otherFinger[1]) || 1;
    if (otherFinger) controls.zoom(apart([x, y]) / apart(before), ...otherFinger);
    else controls.pan(before[0] - x, before[1] - y);
    dragged += Math.hypot(before[0] - x, before[1] - y);
    pressed.set(event.pointerId, [x, y]);
  };
  canvas.onpointerup = (event) => {
    if (pressed.delete(event.pointerId) && dragged < CLICK_PX) click(event);
  };
  canvas.onpointercancel = (event) => pressed.delete(event.pointerId);
  canvas.onpointerleave = () => (tip.hidden = true);
  canvas.ondblclick = (event) => controls.zoom(2, event.offsetX, event.offsetY);

  const onWheel = (event) => {
    // Until the map is clicked, the wheel scrolls the page past it.
    if (document.activeElement !== canvas && !event.ctrlKey) return;
    event.preventDefault();
    const perDoubling = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 300 : 10; // pixels or lines
    controls.zoom(2 ** (-event.deltaY / perDoubling), event.offsetX, event.offsetY);
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
}

/** Return a search box. A site's full label goes to it at once, and Enter goes to the best match, by its cells' names too. */
export function createFinder(sites, { label, goTo }) {
  function find({ type }) {
    const wanted = search.value.trim().toLowerCase();
    const namesOf = (site) => [label(site), sites[site].name, ...sites[site].cells.flatMap((cell) => [cell.name, ...cell.carriers])];
    const found = wanted ? [...sites.keys()].filter((site) => namesOf(site).some((name) => name.toLowerCase().includes(wanted))) : [];
    matches.replaceChildren(...found.slice(0, MOST_SUGGESTIONS).map((site) => make("option", { value: label(site) })));
    let best = found.find((site) => label(site).toLowerCase() === wanted);
    if (type === "change") best ??= found.find((site) => namesOf(site).some((name) => name.toLowerCase() === wanted)) ?? found[0];
    if (best !== undefined) goTo(best);
  }

  const matches = make("datalist", { id: "matches" });
  const search = make("input", { type: "search", list: "matches", placeholder: "Find a station", "aria-label": "Find a station", oninput: find, onchange: find });
  return make("div", { class: "find" }, search, matches);
}
