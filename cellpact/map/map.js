// A map of base stations on a canvas, with no tiles. It needs map.css and the scripts beside it.
//
//   const map = createMap(element, { operators, sites, outline, markers, focus, onChoose, diagram });
//     operators  [{ name, colour }]
//     sites      [{ name, operator, position, azimuth, cells }], as map-sites.js makes them: the operator's
//                index, and [longitude, latitude] or null. A site goes by its index from here on.
//     outline    optional; lines to draw under the sites, as outline.py gives them
//     markers    optional; [{ label, text, position }], places to pin with a short label
//     focus      optional; positions that the first view closes in on, instead of showing every site
//     onChoose   called with a site, or null, when the user chooses one
//     diagram    optional; the positions are made up, so it shows names, no scale and no hexagons
//   map.show({ asleep, cellsAsleep, saved, typicalSaved, isMean, loads, carried, switched, overlay });
//     asleep        by site, from 0 to 1: a flag for one moment, or a share of the time
//     cellsAsleep   a function that returns the same for each cell of a site
//     saved         by site, the kW that it saves against all on
//     typicalSaved  optional; savings that set the shades instead, so that states can be compared
//     isMean        optional; the state is the mean over a period
//     loads         optional; by site, from 0 to 1
//     carried       optional; [[sleeper, host, share of the sleeper's traffic]]
//     switched      optional; sites to ring, as having just changed
//     overlay       optional; draws over each frame, given (pen, { layout, view, hidden }, colours, showsSaving)
//   map.visit(marker)  go close to a marker
//   map.choose(site)   mark a site, or null, and go close enough to see its neighbours
//   map.mastOf(site)   the sites on its mast, itself among them
//   map.finder         a box that finds a site by name, for the page to place
//
// The map shows the saving as hexagons while its sites are too crowded to read, and else the sites.
// The user may ask for the other view, which holds until the zoom next passes that threshold.
//
// This file builds the map's elements and decides when to draw. A report joins all of the map's scripts
// into one, so each import must take one line, and no two scripts may define the same top-level name.

import { make } from "./map-elements.js";
import { layOut, stretchAt } from "./map-geometry.js";
import { Hexagons } from "./map-hexagons.js";
import { createFinder, listenToKeys, listenToPointers } from "./map-input.js";
import { createLegend } from "./map-legend.js";
import { projectOutline } from "./map-outline.js";
import { createPainter } from "./map-painter.js";
import { Viewport } from "./map-viewport.js";

const MOST_MOVING = 400; // past this many sites in view, a move only shifts the last frame
const REST_MS = 90; // and the map is drawn anew after this long without a move
const NEIGHBOUR_GAP_PX = 60; // going to a site zooms in until masts stand this far apart
const WEDGE_NEIGHBOUR_GAP_PX = 120;
const EDGE_PX = 20; // a chosen site that is nearer to the edge is brought to the centre
const MOST_SCALE_BAR_PX = 120;
const KEYS_HELP = "Arrow keys go from station to station, and pan with Shift. Plus and minus zoom, 0 shows all, and Escape lets go.";

export function createMap(element, { operators, sites, outline = [], markers = [], focus = [], onChoose = () => {}, diagram = false }) {
  const layout = layOut(sites);
  const { pointOf } = layout;
  const view = new Viewport(layout);
  const hidden = new Set(); // the operators that the user has switched off
  const label = (site) => `${operators[sites[site].operator].name} ${sites[site].name}`;
  const hexagons = new Hexagons(layout, view, hidden);
  let state = null;
  let wasCrowded = null;
  let showsSaving = false;
  let chosen = null;
  let frameRequest = 0;
  let lastFrame = null; // the view of the last frame, if it was crowded and only the view has changed since
  let restTimer = 0;

  const canvas = make("canvas", { tabindex: 0, role: "application", "aria-label": `Map of the stations. ${KEYS_HELP}` });
  const scene = { operators, sites, layout, view, hidden, hexagons, outline: projectOutline(outline, layout.project), label, diagram };
  const paint = createPainter(canvas, scene);
  const legend = createLegend(scene, redraw);
  const scaleBar = make("div", { class: "map-scale" });
  const tip = make("div", { class: "map-tip", hidden: "" });
  const button = (text, title, onclick) => make("button", { type: "button", title, "aria-label": title, onclick }, text);
  const zoomButtons = [button("+", "Zoom in", () => zoom(2, ...chosenPixel())), button("\u2212", "Zoom out", () => zoom(0.5, ...chosenPixel())), button("All", "Show all", fit)];
  const viewButtons = [button("Saving", "Show the saving", () => setView(true)), button("Stations", "Show the stations", () => setView(false))];
  const viewSwitch = make("div", { class: "map-views" }, ...viewButtons);
  const pins = markers.map((marker) => button(marker.label, marker.text, () => visit(marker)));
  scaleBar.hidden = viewSwitch.hidden = diagram;
  element.classList.add("map");
  element.replaceChildren(
    make("div", { class: "map-frame" }, canvas, make("div", { class: "map-pins" }, ...pins), viewSwitch, make("div", { class: "map-zoom" }, ...zoomButtons), scaleBar, tip),
    ...legend.rows,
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
    if (!view.width || !view.height || !state) return;
    if (view.isCrowded !== wasCrowded) showsSaving = view.isCrowded && !diagram;
    wasCrowded = view.isCrowded;
    if (showsSaving) hexagons.update(state);
    const work = paint(state, chosen, showsSaving);
    lastFrame = work > MOST_MOVING ? { x: view.x, y: view.y, scale: view.scale } : null;
    viewButtons.forEach((each, i) => each.setAttribute("aria-pressed", showsSaving === (i === 0)));
    legend.update(state, showsSaving);
    updateScaleBar();
    placePins();
  }

  function setView(saving) {
    showsSaving = saving;
    redraw();
  }

  // Pins and the scale bar are set in percent, so that they stay true when printing scales the canvas.
  function placePins() {
    markers.forEach(({ position }, i) => {
      const [x, y] = view.pixelOf(layout.project(position));
      pins[i].hidden = !view.contains(x, y);
      Object.assign(pins[i].style, { left: `${(100 * x) / view.width}%`, top: `${(100 * y) / view.height}%` });
    });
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
    placePins();
    clearTimeout(restTimer);
    restTimer = setTimeout(redraw, REST_MS);
  }

  /** Give the scale bar the longest length that fits and is 1, 2 or 5 times a power of ten. */
  function updateScaleBar() {
    const metresPerPixel = 1 / (view.scale * stretchAt(view.y));
    const most = MOST_SCALE_BAR_PX * metresPerPixel;
    const power = 10 ** Math.floor(Math.log10(most));
    const metres = power * [5, 2, 1].find((step) => step * power <= most);
    scaleBar.style.width = `${(100 * metres) / metresPerPixel / view.width}%`;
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

  /** Return the pixel of the chosen site's mast, about which the buttons zoom, or [] if it is not in view. */
  function chosenPixel() {
    const pixel = pointOf.has(chosen) && view.pixelOf(pointOf.get(chosen).mast);
    return pixel && view.contains(...pixel) ? pixel : [];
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

  /** Return the zoom at which a site's neighbours can be told apart. */
  const closeZoom = () => (layout.hasWedges ? WEDGE_NEIGHBOUR_GAP_PX : NEIGHBOUR_GAP_PX) / (layout.bounds.gap * view.fittedScale);

  /** Centre on a place, close enough to see its sites, and show them. */
  function closeIn(place) {
    view.centreOn(place, Math.max(view.zoom, closeZoom()));
    setView(false);
  }

  const visit = (marker) => closeIn(layout.project(marker.position));

  function choose(site) {
    const point = pointOf.get(site);
    if (point && (showsSaving || view.zoom < closeZoom())) closeIn(point);
    mark(site);
  }

  // These two are the user's own choices, of which the page is told.
  function pick(site) {
    if (showsSaving) choose(site);
    else mark(site);
    onChoose(site);
  }

  function goTo(site) {
    choose(site);
    onChoose(site);
  }

  const hexagonUnder = (x, y) => (showsSaving ? hexagons.under(x, y) : undefined);
  const controls = { view, layout, hidden, label, chosen: () => chosen, hexagonUnder, pan, zoom, fit, pick, goTo, closeIn };
  listenToKeys(canvas, controls);
  listenToPointers(canvas, tip, controls);
  new ResizeObserver(([{ contentRect }]) => {
    const isFirst = !view.width;
    view.resize(contentRect.width, contentRect.height);
    if (isFirst && view.width && focus.length) view.frame(focus.map(layout.project));
    redraw();
  }).observe(canvas);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
  matchMedia("print").addEventListener("change", draw); // at once, so that paper gets the light colours
  fit();

  return {
    show(next) {
      state = next;
      redraw();
    },
    choose,
    visit,
    finder: createFinder(sites, controls),
    mastOf: (site) => pointOf.get(site)?.mast.points.map((point) => point.site) ?? [site],
  };
}
