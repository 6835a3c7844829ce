// The zoomed-out view: the power saved, summed over a grid of hexagons.
//
// The grid is fixed to the ground, so panning never changes a hexagon. Its size starts from the usual
// distance between masts, and grows in steps until a hexagon is large enough to see.
// A hexagon has axial coordinates (q, r) and a corner at its top.

import { clamp, TURN } from "./map-geometry.js";

export const SHADES = 5; // of a saving; one more colour is for extra power
// A hexagon's least radius, in gaps between masts. The first leaves few holes. A large network takes up
// to the second, so that sleepers and their hosts fall together and the picture is not speckled.
const RADIUS_IN_GAPS = [1.15, 2.8];
const WANTED_HEXAGONS = 200; // roughly; it chooses between those two
const GROWTH = Math.SQRT2;
const LEAST_HEXAGON_PX = 10; // from the centre to a corner
const TOP_QUANTILE = 0.9; // the shades span the hexagons up to this one, so that one outlier cannot flatten them
const NO_SAVING_KW = 0.005; // a smaller saving or loss counts as none
const ROW_STRIDE = 2 ** 26; // more than the grid has rows, so that q and r make one key
const CORNERS = [0, 1, 2, 3, 4, 5].map((i) => [Math.sin((i * TURN) / 6), Math.cos((i * TURN) / 6)]);

/** Return the key and the centre of the hexagon that holds a place. */
function hexagonAt({ x, y }, radius) {
  const exact = [(x / Math.sqrt(3) - y / 3) / radius, ((2 / 3) * y) / radius];
  exact.push(-exact[0] - exact[1]);
  // The three coordinates must sum to 0, so the one that rounding moved most gives way.
  const rounded = exact.map(Math.round);
  const errors = exact.map((each, i) => Math.abs(each - rounded[i]));
  rounded[errors.indexOf(Math.max(...errors))] -= rounded[0] + rounded[1] + rounded[2];
  const [q, r] = rounded;
  return { key: q * ROW_STRIDE + r, x: radius * Math.sqrt(3) * (q + r / 2), y: radius * 1.5 * r };
}

/** Return the least round number that is at least this large. */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 1.5, 2, 3, 4, 5, 6, 8, 10].find((step) => step * power >= value * (1 - 1e-9));
}

export class Hexagons {
  radius = 0; // in Mercator metres
  step = 1; // the kW that one shade spans
  byKey = new Map(); // each has its centre, its `points`, and the `kw` that the shown ones save
  #summed = [];

  constructor(layout, view, hidden) {
    Object.assign(this, { layout, view, hidden });
  }

  /** Bring the grid and its sums up to date with the zoom, the hidden operators and a state. */
  update({ saved, typicalSaved = saved }) {
    const { masts, bounds } = this.layout;
    const least = bounds.gap * clamp(Math.sqrt(masts.length / WANTED_HEXAGONS), ...RADIUS_IN_GAPS);
    const steps = Math.log(LEAST_HEXAGON_PX / (least * this.view.scale)) / Math.log(GROWTH);
    const radius = least * GROWTH ** Math.max(0, Math.ceil(steps));
    if (radius !== this.radius) this.#group(radius);
    const inputs = [radius, saved, typicalSaved, [...this.hidden].join()];
    if (inputs.every((each, i) => each === this.#summed[i])) return;
    this.#summed = inputs;
    const typical = [];
    for (const hexagon of this.byKey.values()) {
      const shown = hexagon.points.filter((point) => !this.hidden.has(point.operator));
      const sum = (bySite) => shown.reduce((total, point) => total + bySite[point.site], 0);
      Object.assign(hexagon, { stations: shown.length, kw: sum(saved) });
      typical.push(sum(typicalSaved));
    }
    const savings = Float64Array.from(typical.filter((kw) => kw > NO_SAVING_KW)).sort();
    this.step = roundUp((savings[Math.floor(TOP_QUANTILE * savings.length)] ?? 1) / SHADES);
  }

  #group(radius) {
    this.radius = radius;
    this.byKey.clear();
    for (const mast of this.layout.masts) {
      const { key, x, y } = hexagonAt(mast, radius);
      if (!this.byKey.has(key)) this.byKey.set(key, { x, y, points: [] });
      this.byKey.get(key).points.push(...mast.points);
    }
  }

  /** Return the hexagon under a pixel, if it holds any shown station. */
  under(x, y) {
    const hexagon = this.byKey.get(hexagonAt(this.view.placeOf(x, y), this.radius).key);
    return hexagon?.stations ? hexagon : null;
  }

  draw(pen, { shades, loss, plate }) {
    const size = this.radius * this.view.scale - 0.5; // which leaves a hairline between neighbours
    for (const hexagon of this.byKey.values()) {
      const [x, y] = this.view.pixelOf(hexagon);
      if (!hexagon.stations || !this.view.contains(x, y, size)) continue;
      if (hexagon.kw > NO_SAVING_KW) pen.fillStyle = shades[clamp(Math.floor(hexagon.kw / this.step), 0, SHADES - 1)];
      else pen.fillStyle = hexagon.kw < -NO_SAVING_KW ? loss : plate;
      pen.beginPath();
      for (const [dx, dy] of CORNERS) pen.lineTo(x + size * dx, y + size * dy);
      pen.fill();
    }
  }
}
