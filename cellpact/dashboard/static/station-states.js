// What a network's stations do in a picture, and which of them the last event switched.

import { sitesOf } from "./map-sites.js";
import { condition, store } from "./store.js";

const unpacked = new WeakMap();

/**
 * Return each station's state, by the station's index. Loads and shares are in percent. `hosts`
 * carry its traffic while it sleeps, it carries that of its `guests`, and both hold [index, share].
 * The first `level` of its cells run, and `cellLoads` is their own traffic.
 */
export function stationStates(picture) {
  if (!unpacked.has(picture)) {
    const rows = picture.blocks.flat();
    const states = new Array(rows.length);
    for (const [site, own, load, hosts, savedW, level, cellLoads] of rows) {
      states[site] = { own, load, hosts, guests: [], asleep: level === 0, savedKw: savedW / 1000, level, cellLoads };
    }
    for (const [site, , , hosts] of rows) {
      for (const [host, share] of hosts) states[host].guests.push([site, share]);
    }
    unpacked.set(picture, states);
  }
  return unpacked.get(picture);
}

let sites;

/** Return what never changes about each station, as the map takes it. */
export const allSites = () => (sites ??= sitesOf(store.cluster.network));

let settled, before; // the last two outcomes that this page saw

/** Return each station whose level changed between the previous outcome and this picture, with both levels. */
export function switched() {
  const { picture, past } = store;
  const isNew = picture.version !== settled?.version;
  const earlier = isNew ? settled : before;
  if (isNew && ["stable", "halted"].includes(condition())) [before, settled] = [settled, picture];
  if (past || !earlier) return [];
  const [then, now] = [stationStates(earlier), stationStates(picture)];
  return now.map(({ level }, site) => ({ site, from: then[site].level, to: level })).filter(({ from, to }) => from !== to);
}
