// Drawing a station as a wedge at its azimuth, with a ring for each cell and the coverage cell innermost.
// Among wedges, a station with no azimuth is one that goes all the way round.

import { TURN } from "./map-geometry.js";

const HOLE = 0.14; // of the radius; it keeps a site's wedges apart at their tips
const ALL_ROUND_SIZE = 0.7; // at full size, a station with no azimuth would outweigh three sectors
const ASLEEP_OPACITY = 0.22;
const PARTED_RING_PX = 2.5; // thinner rings have no room for a line between them

/** Return the angles on the canvas at which a point's wedge starts and ends. */
const anglesOf = ({ bearing, span }) => [bearing - span / 2 - TURN / 4, bearing + span / 2 - TURN / 4];

const radiusOf = (point, size) => (point.span < TURN ? size : ALL_ROUND_SIZE * size);

/** Return how far from its site the middle of a cell's ring lies, in a wedge of this size with this many cells. */
export const ringMiddle = (point, size, cell, cells) => radiusOf(point, size) * (HOLE + ((1 - HOLE) * (cell + 0.5)) / cells);

/** Begin a path around a point's wedge, whose site is at the pixel (x, y). */
export function traceWedge(pen, point, x, y, radius) {
  const [from, to] = anglesOf(point);
  pen.beginPath();
  pen.arc(x, y, radius, from, to);
  if (point.span < TURN) pen.arc(x, y, HOLE * radius, to, from, true);
  pen.closePath();
}

/**
 * Draw a wedge. `cellsAsleep` has a share of the time for each cell, and a ring is paler the more its
 * cell sleeps. A station that sleeps throughout is an empty outline.
 */
export function drawWedge(pen, point, x, y, size, colour, cellsAsleep, ground) {
  const radius = radiusOf(point, size);
  const [from, to] = anglesOf(point);
  const opacity = pen.globalAlpha;
  traceWedge(pen, point, x, y, radius);
  pen.fillStyle = ground;
  pen.fill();
  pen.strokeStyle = colour;
  if (cellsAsleep[0] === 1) {
    pen.lineWidth = 1.25;
    pen.stroke();
    return;
  }
  const ring = ((1 - HOLE) * radius) / cellsAsleep.length;
  cellsAsleep.forEach((asleep, cell) => {
    pen.globalAlpha = opacity * (1 - (1 - ASLEEP_OPACITY) * asleep);
    pen.lineWidth = ring < PARTED_RING_PX ? ring : ring - 0.8;
    pen.beginPath();
    pen.arc(x, y, ringMiddle(point, size, cell, cellsAsleep.length), from, to);
    pen.stroke();
  });
  pen.globalAlpha = opacity;
}
