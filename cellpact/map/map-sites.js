// Reading the stations as stations.py lists them, for the pages that show a map.

/** Return the sites that `createMap` takes. A cell has a `name`, a `band` and its `carriers`' names. */
export function sitesOf({ names, owners, positions, azimuths, cells, bands }) {
  return names.map((name, i) => ({
    name,
    operator: owners[i],
    position: positions[i],
    azimuth: azimuths?.[i] ?? null,
    cells: (cells?.[i] ?? []).map(([band, name, ...carriers]) => ({ name, band: bands[band], carriers })),
  }));
}

/** Return, for each of a site's cells, 1 if it sleeps when the first `level` cells run, and else 0. */
export const asleepAtLevel = (site, level) => site.cells.map((_, cell) => +(cell >= level));

/** Return a cell's band, with its carriers where it has several. */
export const describeCell = ({ band, carriers }) => (carriers.length ? `${band}: ${carriers.join(", ")}` : band);
