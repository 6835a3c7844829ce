// Draws the stations' marks over the map. A mark has the same size at every zoom, so where stations
// are crowded, each square of a grid shows only its most pressing mark.

import { TURN } from "./map-geometry.js";
import { ringMiddle } from "./map-sectors.js";
import { KINDS, MARKS } from "./marks.js";

const SIZE_PX = 15;
const SQUARE_PX = { sites: 14, hexagons: 30 };
const LEAST_RING_PX = 7; // thinner rings have no room for a mark of their own
const PATHS = Object.fromEntries(KINDS.map((kind) => [kind, [new Path2D(MARKS[kind].shape), new Path2D(MARKS[kind].sign)]]));

/**
 * Return an overlay for `map.show`. Each of `marked` has a `site` and its most pressing `kind`.
 * If only cells differ from their commands, `cells` has the kind of each, or undefined.
 */
export function markOverlay(marked) {
  const ranked = marked.toSorted((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
  return (pen, { layout, view, hidden }, { ground }, showsSaving) => {
    const square = showsSaving ? SQUARE_PX.hexagons : SQUARE_PX.sites;
    const [left, top] = view.pixelOf({ x: 0, y: 0 }); // the grid is fixed to the ground, so panning keeps it
    const squares = new Map();
    for (const { site, kind, cells } of ranked) {
      const point = layout.pointOf.get(site);
      if (!point || hidden.has(point.operator)) continue;
      if (!showsSaving && cells && view.radius / cells.length >= LEAST_RING_PX) {
        cells.forEach((each, cell) => each && squares.set(`${site}/${cell}`, [each, ...onRing(point, view, cell, cells.length)]));
        continue;
      }
      const [x, y] = showsSaving ? view.pixelOf(point.mast) : atEdge(point, view);
      const key = [Math.floor((x - left) / square), Math.floor((y - top) / square)].join();
      if (!squares.has(key)) squares.set(key, [kind, x, y]);
    }
    const seen = [...squares.values()].filter(([, x, y]) => view.contains(x, y, SIZE_PX));
    for (const [kind, x, y] of seen.reverse()) drawMark(pen, kind, x, y, ground);
  };
}

function around({ disc }, view, distance, bearing) {
  return [view.discX(disc) + distance * Math.sin(bearing), view.discY(disc) - distance * Math.cos(bearing)];
}

/** Return a pixel just outside a wedge or a disc, where a mark hides little of it. */
function atEdge(point, view) {
  const { disc, mast } = point;
  const outward = mast.spread ? Math.atan2(disc.dx, -disc.dy) : TURN / 8; // away from the others on its mast
  return around(point, view, view.radius + SIZE_PX / 4, point.span < TURN ? point.bearing : outward);
}

/** Return a pixel on a cell's ring. Neighbouring rings take turns left and right, so that marks stay apart. */
function onRing(point, view, cell, cells) {
  const aside = cell ? ((cell % 2 ? 1 : -1) * Math.min(point.span, TURN / 2)) / 4 : 0;
  return around(point, view, ringMiddle(point, view.radius, cell, cells), point.bearing + aside);
}

function drawMark(pen, kind, x, y, ground) {
  const [shape, sign] = PATHS[kind];
  pen.save();
  pen.translate(x - SIZE_PX / 2, y - SIZE_PX / 2);
  pen.scale(SIZE_PX / 16, SIZE_PX / 16);
  Object.assign(pen, { globalAlpha: 1, fillStyle: MARKS[kind].colour, strokeStyle: ground, lineWidth: 3, lineJoin: "round", lineCap: "round" });
  pen.stroke(shape);
  pen.fill(shape);
  Object.assign(pen, { strokeStyle: MARKS[kind].ink, lineWidth: 1 });
  pen.stroke(shape);
  pen.lineWidth = 1.7;
  pen.stroke(sign);
  pen.restore();
}
