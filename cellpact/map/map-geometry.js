// Where the sites of a map lie, whatever the screen.
//
// A point is a site that has a position, in Mercator metres with y down. Points that nearly coincide
// share a mast. A disc is one point, or one operator's sectors at one position, which are its wedges.
// The map draws a mast's discs in a ring around it, so that none hides another.

export const TURN = 2 * Math.PI;
const EARTH_RADIUS_M = 6378137;
const MOST_LATITUDE = 85; // the projection sends the poles to infinity
const MAST_M = 40; // some lists set the sites of one mast apart on purpose, by up to this
const COLUMN_STRIDE = 2 ** 24; // more than the grid has rows, so that a column and a row make one key
const SAMPLED_MASTS = 100; // enough for the median gap
const WIDEST_WEDGE = 100; // degrees
const NARROWEST_WEDGE = 20;
const BETWEEN_WEDGES = 12;
const WEDGE_MIDDLE = 0.62; // of the radius; lines end here, and a click looks for the nearest such place
const LONE_GAP_M = 1e5; // stands for the gap where there are fewer than two masts

export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

/** Return how many Mercator metres one metre on the ground takes at this y. */
export const stretchAt = (y) => Math.cosh(y / EARTH_RADIUS_M);

/** Return the sites' points, a lookup from site to point, their masts, the masts' bounds, and the projection. */
export function layOut(sites) {
  const project = projection(sites.find((site) => site.position)?.position[0] ?? 0);
  const points = sites.flatMap(({ position, operator, azimuth }, site) => {
    if (!position) return [];
    return { site, operator, azimuth, ...project(position) };
  });
  const masts = groupIntoMasts(points);
  return {
    points,
    pointOf: new Map(points.map((point) => [point.site, point])),
    masts,
    discCount: masts.reduce((sum, mast) => sum + mast.discCount, 0),
    hasWedges: sites.some(({ azimuth, cells }) => azimuth !== null || cells.length > 1),
    bounds: { ...edgesOf(masts), gap: medianGap(masts) },
    project,
  };
}

/** Return the function that places a position. Longitudes count from `first`, so a network may straddle the 180th meridian. */
function projection(first) {
  return ([longitude, latitude]) => {
    const east = ((longitude - first + 540) % 360) - 180;
    const north = Math.asinh(Math.tan((clamp(latitude, -MOST_LATITUDE, MOST_LATITUDE) * TURN) / 360));
    return { x: (EARTH_RADIUS_M * east * TURN) / 360, y: -EARTH_RADIUS_M * north };
  };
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

/**
 * Set the radius of a mast's ring, `spread`, and for each point the offsets from the mast of its `disc`
 * and of its own middle, `dx` and `dy`. All are in radii of a disc.
 */
function arrangeInRing(mast) {
  const discs = new Map();
  for (const point of mast.points) {
    const key = point.azimuth === null ? point : [point.operator, point.x, point.y].join();
    discs.set(key, [...(discs.get(key) ?? []), point]);
  }
  mast.discCount = discs.size;
  mast.spread = discs.size > 1 ? 1.08 / Math.sin(Math.PI / discs.size) : 0; // with 1 for 1.08, the discs would touch
  [...discs.values()].forEach((points, place) => {
    const angle = ((place + 0.5) * TURN) / discs.size;
    const disc = { mast, dx: -mast.spread * Math.sin(angle), dy: -mast.spread * Math.cos(angle) };
    for (const point of points) {
      const out = point.azimuth === null ? 0 : WEDGE_MIDDLE;
      const bearing = (point.azimuth * TURN) / 360;
      const [dx, dy] = [disc.dx + out * Math.sin(bearing), disc.dy - out * Math.cos(bearing)];
      Object.assign(point, { disc, bearing, span: spanOf(point, points), dx, dy });
    }
  });
}

/** Return the angle of a point's wedge, which is as wide as the other sectors of its disc allow. */
function spanOf(point, sectors) {
  if (point.azimuth === null) return TURN;
  const apart = sectors.filter((each) => each !== point).map((each) => Math.abs(((each.azimuth - point.azimuth + 540) % 360) - 180));
  return (clamp(Math.min(...apart) - BETWEEN_WEDGES, NARROWEST_WEDGE, WIDEST_WEDGE) * TURN) / 360;
}

/** Return the box around some places. */
export function edgesOf(places) {
  const [xs, ys] = ["x", "y"].map((axis) => Float64Array.from(places, (place) => place[axis]).sort());
  return { left: xs[0] ?? 0, right: xs.at(-1) ?? 0, top: ys[0] ?? 0, bottom: ys.at(-1) ?? 0 };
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
