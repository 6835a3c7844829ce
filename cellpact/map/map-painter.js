// Drawing one frame of a map on its canvas. Zoomed out, that is the hexagons of the saving with the
// outline over them. Zoomed in, it is the outline, plates under shared masts, lines to hosts, and the
// sites as discs or wedges. The chosen site goes on top of either. Copying a small image is several
// times faster than drawing a disc, so each look of a disc is drawn once, as a sprite.

import { clamp, TURN } from "./map-geometry.js";
import { SHADES } from "./map-hexagons.js";
import { drawOutline } from "./map-outline.js";
import { drawWedge, traceWedge } from "./map-sectors.js";

export const LOAD_RADIUS = 4; // a smaller disc has no room to show its load
const RING_RADIUS = 2; // a smaller disc is drawn as a speck
export const LINED_WEDGE_RADIUS = 14; // lines would hide smaller wedges
const LEVELS = 12; // the steps in which a disc's filling and its load are shown
const MOST_LINES = 6000; // past this many in view, only the chosen site's are drawn
const LEAST_LINE_SHARE = 0.1; // of a sleeper's traffic; a host that carries less gets no line
const NAMES_GAP_PX = 70; // masts that are closer than this leave no room for names
const OUTLINE_POINTS_A_SITE = 10; // about this many take as long to draw as one site

/** Return a small canvas that `paint` has drawn on, with the origin at its centre. */
function makeSprite(radius, ratio, paint) {
  const canvas = document.createElement("canvas");
  canvas.width = canvas.height = 2 * Math.ceil((radius + 1) * ratio);
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, canvas.width / 2, canvas.width / 2);
  paint(pen);
  return canvas;
}

/** Begin a path around a circle, or around a part of it clockwise from the top. */
function circle(pen, x, y, radius, part = 1) {
  pen.beginPath();
  pen.arc(x, y, radius, -TURN / 4, TURN * (part - 0.25));
}

/** Return the function that draws a frame. `hidden` is the set of operators to leave out. */
export function createPainter(canvas, { operators, sites, layout, view, hidden, hexagons, outline, label, diagram }) {
  const { masts, pointOf } = layout;
  const pen = canvas.getContext("2d");
  const plateRadius = (mast) => (mast.spread + 1.3) * view.radius;
  const sprites = new Map();
  let spriteStyle = "";
  let state, chosen; // of the frame being drawn

  /** Size and clear the canvas, and return the look: the style sheet's colours and the screen's pixel ratio. */
  function prepare() {
    const ratio = devicePixelRatio;
    const sheet = getComputedStyle(canvas);
    const { color: ink, backgroundColor: ground, outlineColor: plate, fontFamily } = sheet;
    const variable = (name) => sheet.getPropertyValue(`--map-${name}`);
    const shades = Array.from({ length: SHADES }, (_, i) => variable(`shade-${i}`));
    const size = [Math.round(view.width * ratio), Math.round(view.height * ratio)];
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
    const style = [view.radius, ratio, ground].join();
    if (style !== spriteStyle) sprites.clear();
    spriteStyle = style;
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    pen.clearRect(0, 0, view.width, view.height);
    pen.font = `600 12px ${fontFamily}`;
    return { ink, ground, plate, ratio, shades, loss: variable("loss"), outline: variable("outline") };
  }

  /** Draw a state, as `map.show` takes it, with a chosen site or null. Return the work that it took, in sites. */
  function draw(nextState, nextChosen, showsSaving) {
    [state, chosen] = [nextState, nextChosen];
    const look = prepare();
    const lines = (state.carried ?? []).filter(([sleeper, host]) => pointOf.has(sleeper) && pointOf.has(host));
    if (showsSaving) hexagons.draw(pen, look);
    pen.globalAlpha = showsSaving ? 1 : 0.5; // faint among the sites, or it would be taken for lines to hosts
    let work = drawOutline(pen, outline, view, look.outline) / OUTLINE_POINTS_A_SITE;
    if (!showsSaving) work += drawSites(lines, look);
    drawSwitched(state.switched ?? [], look);
    if (pointOf.has(chosen)) drawChosen(lines.filter(([sleeper, host]) => sleeper === chosen || host === chosen), look);
    state.overlay?.(pen, { layout, view, hidden }, look, showsSaving);
    return work;
  }

  /** Draw the sites that are in view, and return how many they are. */
  function drawSites(lines, look) {
    const opacity = pointOf.has(chosen) ? 0.5 : 1; // all else fades behind a chosen site
    const seen = masts.filter((mast) => view.contains(...view.pixelOf(mast), plateRadius(mast)));
    const points = seen.flatMap((mast) => mast.points).filter((point) => !hidden.has(point.operator));
    pen.globalAlpha = opacity;
    for (const mast of seen) if (mast.spread && view.radius >= RING_RADIUS) drawPlate(mast, look);
    if (!layout.hasWedges) drawLines(lines, 0.55 * opacity);
    pen.globalAlpha = opacity;
    for (const point of points) drawSite(point, look);
    // Lines go over wedges, to show which of a site's sectors they join.
    if (layout.hasWedges && view.radius >= LINED_WEDGE_RADIUS) drawLines(lines, 0.6 * opacity, look.ink);
    pen.globalAlpha = 1;
    if (diagram && view.gap > NAMES_GAP_PX) drawNames(points, look);
    return points.length;
  }

  /** Draw a line from each sleeper to each of its hosts, in the colour of the host's operator. A dot of `ink` marks the host. */
  function drawLines(lines, alpha, ink = null) {
    const shown = [];
    for (const [sleeper, host, share] of lines) {
      const [a, b] = [pointOf.get(sleeper), pointOf.get(host)];
      if (hidden.has(a.operator) || hidden.has(b.operator) || share < LEAST_LINE_SHARE) continue;
      if (view.contains(view.discX(a), view.discY(a)) || view.contains(view.discX(b), view.discY(b))) shown.push([a, b]);
      if (shown.length > MOST_LINES) return;
    }
    pen.globalAlpha = alpha;
    pen.lineWidth = 1;
    operators.forEach(({ colour }, operator) => {
      Object.assign(pen, { strokeStyle: colour, fillStyle: ink ?? colour });
      for (const [a, b] of shown) {
        if (b.operator !== operator) continue;
        pen.beginPath();
        pen.moveTo(view.discX(a), view.discY(a));
        pen.lineTo(view.discX(b), view.discY(b));
        pen.stroke();
        if (!ink) continue;
        circle(pen, view.discX(b), view.discY(b), Math.min(2.5, view.radius / 8));
        pen.fill();
      }
    });
  }

  /** Draw a sprite centred on (x, y). `paint` is called only the first time that its key is used. */
  function drawSprite(key, size, x, y, { ratio }, paint) {
    if (!sprites.has(key)) sprites.set(key, makeSprite(size, ratio, paint));
    const image = sprites.get(key);
    const corner = (middle) => (Math.round(middle * ratio) - image.width / 2) / ratio;
    pen.drawImage(image, corner(x), corner(y), image.width / ratio, image.width / ratio);
  }

  /** Draw the plate under the discs of a shared mast. Plates' keys are negative, and discs' are not. */
  function drawPlate(mast, look) {
    drawSprite(-mast.discCount, plateRadius(mast), ...view.pixelOf(mast), look, (pen) => {
      if (!layout.hasWedges) {
        pen.fillStyle = look.plate;
        circle(pen, 0, 0, plateRadius(mast));
        pen.fill();
        return;
      }
      // A full plate would be large and would hide pale cells, so wedges get only a border that hugs them.
      for (const { disc } of mast.points) pen.lineTo(disc.dx * view.radius, disc.dy * view.radius);
      pen.closePath();
      Object.assign(pen, { strokeStyle: look.plate, lineJoin: "round", lineCap: "round", lineWidth: 2.3 * view.radius + 2 });
      pen.stroke();
      Object.assign(pen, { globalCompositeOperation: "destination-out", lineWidth: pen.lineWidth - 3.5 });
      pen.stroke();
    });
  }

  function drawSite(point, look) {
    if (!layout.hasWedges || view.radius < RING_RADIUS) return drawDisc(point, look);
    const { site, operator, disc } = point;
    const cellsAsleep = sites[site].cells.length ? state.cellsAsleep(site) : [state.asleep[site]];
    drawWedge(pen, point, view.discX(disc), view.discY(disc), view.radius, operators[operator].colour, cellsAsleep, look.ground);
  }

  /** Begin a path around a site's disc, some pixels outside it, or around its wedge. */
  function traceSite(point, outside) {
    if (point.span < TURN) traceWedge(pen, point, view.discX(point.disc), view.discY(point.disc), view.radius + 3);
    else circle(pen, view.discX(point), view.discY(point), view.radius + outside);
  }

  /** Draw a site as a ring, filled for the share of the time that it runs, with an arc for its load. */
  function drawDisc(point, look) {
    const [x, y, on] = [view.discX(point), view.discY(point), 1 - (state.asleep[point.site] ?? 0)];
    const { colour } = operators[point.operator];
    if (view.radius < RING_RADIUS) { // too small for a ring, so a sleeper is a smaller speck
      const side = view.radius * (0.7 + 0.9 * on);
      pen.fillStyle = colour;
      pen.fillRect(x - side / 2, y - side / 2, side, side);
      return;
    }
    // A site that sleeps only part of the time never looks wholly on or off.
    const level = on > 0 && on < 1 ? clamp(Math.round(on * LEVELS), 1, LEVELS - 1) : on * LEVELS;
    const load = on && view.radius >= LOAD_RADIUS ? Math.round((state.loads?.[point.site] ?? 0) * LEVELS) : 0;
    const key = (point.operator * (LEVELS + 1) + level) * (LEVELS + 1) + load;
    drawSprite(key, view.radius + 1, x, y, look, (pen) => {
      pen.lineWidth = clamp(view.radius / 4, 0.9, 1.6);
      pen.strokeStyle = colour;
      pen.fillStyle = look.ground;
      circle(pen, 0, 0, view.radius - pen.lineWidth / 2);
      pen.fill();
      pen.stroke();
      pen.fillStyle = colour;
      circle(pen, 0, 0, view.radius - 0.4, level / LEVELS);
      pen.lineTo(0, 0);
      pen.fill();
      pen.strokeStyle = look.ink;
      pen.lineWidth = Math.min(2, view.radius / 3.5);
      circle(pen, 0, 0, view.radius - 0.5, load / LEVELS);
      if (load) pen.stroke();
    });
  }

  function drawSwitched(switched, look) {
    for (const point of switched.map((site) => pointOf.get(site))) {
      if (!point || hidden.has(point.operator)) continue;
      drawSite(point, look);
      Object.assign(pen, { strokeStyle: look.ink, lineWidth: 1.5 });
      pen.setLineDash([3, 2.5]);
      traceSite(point, 5);
      pen.stroke();
      pen.setLineDash([]);
    }
  }

  function drawNames(points, look) {
    for (const point of points) if (point.site !== chosen) drawLabel(sites[point.site].name, point, look, view.gap);
  }

  /** Write text above a point's mast, outlined in the ground's colour and squeezed into `room` pixels. */
  function drawLabel(text, point, { ink, ground }, room = view.width) {
    const place = [view.discX(point), view.discY(point) - (point.mast.spread + 1 + point.dy) * view.radius - 8];
    Object.assign(pen, { fillStyle: ink, strokeStyle: ground, lineWidth: 4, lineJoin: "round", textAlign: "center" });
    pen.strokeText(text, ...place, room);
    pen.fillText(text, ...place, room);
  }

  /** Ring and name the chosen site, with arrows that run from sleeper to host as the traffic does. */
  function drawChosen(lines, look) {
    const point = pointOf.get(chosen);
    const clearance = (each) => (each.span < TURN ? 0 : view.radius); // an arrow reaches into a wedge, but not into a disc
    for (const site of new Set([...lines.flatMap(([a, b]) => [a, b]), chosen])) drawSite(pointOf.get(site), look);
    pen.strokeStyle = pen.fillStyle = look.ink;
    for (const [sleeper, host, share] of lines) {
      const [a, b] = [pointOf.get(sleeper), pointOf.get(host)];
      const [dx, dy] = [view.discX(b) - view.discX(a), view.discY(b) - view.discY(a)];
      const end = Math.hypot(dx, dy) - clearance(b) - 1;
      if (end < clearance(a) + 6) continue;
      pen.save();
      pen.translate(view.discX(a), view.discY(a));
      pen.rotate(Math.atan2(dy, dx));
      const half = 0.5 + 1.3 * share;
      pen.fillRect(clearance(a), -half, end - clearance(a) - 6, 2 * half);
      pen.fill(new Path2D(`M${end} 0l-8 ${half + 3}v${-2 * half - 6}z`));
      pen.restore();
    }
    pen.lineWidth = 2;
    traceSite(point, 3);
    pen.stroke();
    drawLabel(label(chosen), point, look);
  }

  return draw;
}
