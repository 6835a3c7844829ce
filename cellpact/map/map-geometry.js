// Where the sites of a map lie, whatever the screen.
//
// A point is a site that has a position, in Mercator metres with y down. Points that nearly coincide
// share a mast. The map draws a mast's points as a ring of discs around it, so that none hides another.

export const TURN = 2 * Math.PI;
const EARTH_RADIUS_M = 6378137;
const MOST_LATITUDE = 85; // the projection sends the poles to infinity
const MAST_M = 40; // some lists set the sites of one mast apart on purpose, by up to this
const COLUMN_STRIDE = 2 ** 24; // more than the grid has rows, so that a column and a row make one key
const SAMPLED_MASTS = 100; // enough for the median gap
const LONE_GAP_M = 1e5; // stands for the gap where there are fewer than two masts

export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

/** Return how many Mercator metres one metre on the ground takes at this y. */
export const stretchAt = (y) => Math.cosh(y / EARTH_RADIUS_M);

/** Return the sites' points, a lookup from site to point, their masts, and the masts' bounds. */
export function layOut(sites) {
  const points = project(sites);
  const masts = groupIntoMasts(points);
  const pointOf = new Map(points.map((point) => [point.site, point]));
  return { points, pointOf, masts, bounds: { ...edgesOf(masts), gap: medianGap(masts) } };
}

/** Return the points. Longitudes count from the first site's, so a network may straddle the 180th meridian. */
function project(sites) {
  const first = sites.find((site) => site.position)?.position[0] ?? 0;
  return sites.flatMap(({ position, operator }, site) => {
    if (!position) return [];
    const east = ((position[0] - first + 540) % 360) - 180;
    const north = Math.asinh(Math.tan((clamp(position[1], -MOST_LATITUDE, MOST_LATITUDE) * TURN) / 360));
    return { site, operator, x: (EARTH_RADIUS_M * east * TURN) / 360, y: -EARTH_RADIUS_M * north };
  });
}

/** Give each point a mast, and return the masts. A grid limits the search to the nine nearest squares. */
function groupIntoMasts(points) {
  const squares = new Map();
  const masts = [];
  const reach = MAST_M * stretchAt(points[0]?.y ?? 0);
  for (const point of points) {
    const key = Math.floor(point.x / reach) * COLUMN_STRIDE + Math.floor(point.y / reach);
    const inReach = (mast) => Math.hypot(mast.x - point.x, mast.y - point.y) < reach;
    for (const row of [-1, 0, 1]) {
      for (const column of [-1, 0, 1]) point.mast ??= squares.get(key + column * COLUMN_STRIDE + row)?.find(inReach);
    }
    if (!point.mast) {
      point.mast = { x: point.x, y: point.y, points: [] };
      masts.push(point.mast);
      squares.set(key, [...(squares.get(key) ?? []), point.mast]);
    }
    point.mast.points.push(point);
  }
  masts.forEach(arrangeInRing);
  return masts.sort((a, b) => a.y - b.y); // so that no operator always lies on top
}

/** Set the radius of a mast's ring, `spread`, and each point's offset `dx` and `dy`, all in radii of a disc. */
function arrangeInRing(mast) {
  const count = mast.points.length;
  mast.spread = count > 1 ? 1.08 / Math.sin(Math.PI / count) : 0; // with 1 for 1.08, the discs would touch
  mast.points.forEach((point, place) => {
    const angle = ((place + 0.5) * TURN) / count;
    point.dx = -mast.spread * Math.sin(angle);
    point.dy = -mast.spread * Math.cos(angle);
  });
}

/** Return the box around masts that are sorted by y. */
function edgesOf(masts) {
  const xs = Float64Array.from(masts, (mast) => mast.x).sort();
  return { left: xs[0] ?? 0, right: xs.at(-1) ?? 0, top: masts[0]?.y ?? 0, bottom: masts.at(-1)?.y ?? 0 };
}

/**
 * Return the usual distance between masts, which sets the size of the discs.
 * Rival operators' masts often stand in close pairs, so the distance to the sixth nearest counts too.
 */
function medianGap(masts) {
  const gapAround = ({ x, y }) => {
    const squared = new Float64Array(masts.length).map((_, i) => (x - masts[i].x) ** 2 + (y - masts[i].y) ** 2).sort();
    return Math.sqrt(Math.max(squared[1] ?? LONE_GAP_M ** 2, (squared[6] ?? 0) / 3));
  };
  const every = Math.ceil(masts.length / SAMPLED_MASTS);
  const gaps = masts.filter((_, i) => i % every === 0).map(gapAround).sort((a, b) => a - b);
  return gaps[Math.floor(gaps.length / 2)] ?? LONE_GAP_M;
}
