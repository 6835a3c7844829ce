// A map of base stations on a canvas, with no tiles. It needs map.css and the scripts beside it.
//
//   const map = createMap(element, { operators, sites, onChoose, diagram });
//     operators  [{ name, colour }]
//     sites      [{ name, operator, position }]: the operator's index, and [longitude, latitude]
//                or null. A site goes by its index from here on.
//     onChoose   called with a site, or null, when the user chooses one
//     diagram    optional; the positions are made up, so it shows names and no scale
//   map.show({ asleep, loads, carried, switched });
//     asleep     by site, from 0 to 1: a flag for one moment, or a share of the time
//     loads      optional; by site, from 0 to 1
//     carried    optional; [[sleeper, host, share of the sleeper's traffic]]
//     switched   optional; sites to ring, as having just woken or fallen asleep
//   map.choose(site)   mark a site, or null, and go close enough to see its neighbours
//   map.mastOf(site)   the sites on its mast, itself among them
//   map.finder         a box that finds a site by name, for the page to place
//
// This file builds the map's elements and decides when to draw. A report joins all of the map's scripts
// into one, so each import must take one line, and no two scripts may define the same top-level name.

import { make } from "./map-elements.js";
import { layOut, stretchAt } from "./map-geometry.js";
import { createFinder, listenToKeys, listenToPointers } from "./map-input.js";
import { createPainter, LOAD_RADIUS } from "./map-painter.js";
import { Viewport } from "./map-viewport.js";

const MOST_MOVING = 400; // past this many masts in view, a move only shifts the last frame
const REST_MS = 90; // and the map is drawn anew after this long without a move
const NEIGHBOUR_GAP_PX = 60; // going to a site zooms in until masts stand this far apart
const EDGE_PX = 20; // a chosen site that is nearer to the edge is brought to the centre
const MOST_SCALE_BAR_PX = 120;
const KEYS_HELP = "Arrow keys go from station to station, and pan with Shift. Plus and minus zoom, 0 shows all, and Escape lets go.";

export function createMap(element, { operators, sites, onChoose = () => {}, diagram = false }) {
  const layout = layOut(sites);
  const { pointOf } = layout;
  const view = new Viewport(layout);
  const hidden = new Set(); // the operators that the user has switched off
  const label = (site) => `${operators[sites[site].operator].name} ${sites[site].name}`;
  let state = { asleep: [] };
  let chosen = null;
  let frameRequest = 0;
  let lastFrame = null; // the view of the last frame, if it was crowded and only the view has changed since
  let restTimer = 0;

  const canvas = make("canvas", { tabindex: 0, role: "application", "aria-label": `Map of the stations. ${KEYS_HELP}` });
  const paint = createPainter(canvas, { operators, sites, layout, view, hidden, label, diagram });
  const scaleBar = make("div", { class: "map-scale" });
  const tip = make("div", { class: "map-tip", hidden: "" });
  const button = (text, title, onclick) => make("button", { type: "button", title, "aria-label": title, onclick }, text);
  const zoomButtons = [button("+", "Zoom in", () => zoom(2)), button("\u2212", "Zoom out", () => zoom(0.5)), button("All", "Show all", fit)];
  const operatorButtons = operators.map(({ name, colour }, operator) => {
    const onclick = ({ currentTarget }) => {
      if (!hidden.delete(operator)) hidden.add(operator);
      currentTarget.setAttribute("aria-pressed", !hidden.has(operator));
      redraw();
    };
    const dot = make("i", { style: { background: colour } });
    return make("button", { type: "button", "aria-pressed": true, title: "Show or hide", onclick }, dot, name);
  });
  const glyph = (kind, text) => make("span", {}, make("i", { class: `map-${kind}` }), text);
  const legend = {
    on: glyph("on", "running"),
    part: glyph("part", "asleep for the empty part of the time"),
    off: glyph("off", "asleep"),
    load: glyph("load", "load"),
    line: glyph("line", "carried by"),
    mast: glyph("mast", "shared mast"),
    switched: glyph("switched", "just switched"),
  };
  scaleBar.hidden = diagram;
  legend.mast.hidden = layout.masts.length === layout.points.length;
  element.classList.add("map");
  element.replaceChildren(
    make("div", { class: "map-frame" }, canvas, make("div", { class: "map-zoom" }, ...zoomButtons), scaleBar, tip),
    make("div", { class: "map-legend" }, ...operatorButtons),
    make("div", { class: "map-legend" }, ...Object.values(legend)),
  );

  /** Ask for a frame after a change of the view alone. */
  function requestFrame() {
    canvas.classList.toggle("map-zoomed", view.zoom > 1);
    frameRequest ||= requestAnimationFrame(() => {
      frameRequest = 0;
      if (lastFrame) shiftLastFrame();
      else draw();
    });
  }

  /** Ask for a frame that is drawn in full. */
  function redraw() {
    lastFrame = null;
    requestFrame();
  }

  function draw() {
    if (!view.width || !view.height) return;
    const mastsInView = paint(state, chosen);
    lastFrame = mastsInView > MOST_MOVING ? { x: view.x, y: view.y, scale: view.scale } : null;
    legend.load.hidden = !state.loads || view.radius < LOAD_RADIUS;
    updateScaleBar();
  }

  /** Move and scale the last frame to match the view, which keeps a crowded map smooth while it is dragged. */
  function shiftLastFrame() {
    if (!lastFrame.copy) {
      lastFrame.copy = make("canvas", { width: canvas.width, height: canvas.height });
      lastFrame.copy.getContext("2d").drawImage(canvas, 0, 0);
    }
    const [x, y] = view.pixelOf(lastFrame);
    const [across, down] = [view.width, view.height].map((size) => (size * view.scale) / lastFrame.scale);
    const pen = canvas.getContext("2d");
    pen.clearRect(0, 0, view.width, view.height);
    pen.drawImage(lastFrame.copy, x - across / 2, y - down / 2, across, down);
    updateScaleBar();
    clearTimeout(restTimer);
    restTimer = setTimeout(redraw, REST_MS);
  }

  /** Give the scale bar the longest length that fits and is 1, 2 or 5 times a power of ten. */
  function updateScaleBar() {
    const metresPerPixel = 1 / (view.scale * stretchAt(view.y));
    const most = MOST_SCALE_BAR_PX * metresPerPixel;
    const power = 10 ** Math.floor(Math.log10(most));
    const metres = power * [5, 2, 1].find((step) => step * power <= most);
    scaleBar.style.width = `${metres / metresPerPixel}px`;
    scaleBar.textContent = metres >= 1000 ? `${metres / 1000} km` : `${metres} m`;
  }

  function fit() {
    view.fit();
    redraw();
  }

  function zoom(factor, x, y) {
    view.zoomBy(factor, x, y);
    if (view.zoom === 1) redraw();
    else requestFrame();
  }

  function pan(dx, dy) {
    view.pan(dx, dy);
    requestFrame();
  }

  /** Mark a site, or null, as the chosen one, and bring it into view. */
  function mark(site) {
    chosen = site;
    const point = pointOf.get(site);
    if (point && !view.contains(view.discX(point), view.discY(point), -EDGE_PX)) view.centreOn(point);
    redraw();
  }

  function choose(site) {
    const point = pointOf.get(site);
    const closeZoom = NEIGHBOUR_GAP_PX / (layout.bounds.gap * view.fittedScale);
    if (point && view.zoom < closeZoom) view.centreOn(point, closeZoom);
    mark(site);
  }

  // These two are the user's own choices, of which the page is told.
  function pick(site) {
    mark(site);
    onChoose(site);
  }

  function goTo(site) {
    choose(site);
    onChoose(site);
  }

  const controls = { view, layout, hidden, label, chosen: () => chosen, pan, zoom, fit, pick, goTo };
  listenToKeys(canvas, controls);
  listenToPointers(canvas, tip, controls);
  new ResizeObserver(([{ contentRect }]) => {
    view.resize(contentRect.width, contentRect.height);
    redraw();
  }).observe(canvas);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
  fit();

  return {
    show(next) {
      state = next;
      legend.part.hidden = !Array.prototype.some.call(next.asleep, (share) => share > 0 && share < 1);
      legend.line.hidden = !next.carried?.length;
      legend.switched.hidden = !next.switched?.length;
      redraw();
    },
    choose,
    finder: createFinder(sites, controls),
    mastOf: (site) => pointOf.get(site)?.mast.points.map((point) => point.site) ?? [site],
  };
}
