// What a network's stations do in a picture, and which of them the last event switched.

import { condition, store } from "./store.js";

const unpacked = new WeakMap();

/**
 * Return each station's state, by the station's index. Loads and shares are in percent. `hosts`
 * carry its traffic while it sleeps, it carries that of its `guests`, and both hold [index, share].
 */
export function stationStates(picture) {
  if (!unpacked.has(picture)) {
    const rows = picture.blocks.flat();
    const sites = new Array(rows.length);
    for (const [site, own, load, hosts] of rows) {
      sites[site] = { own, load, hosts, guests: [], asleep: hosts.length > 0 };
    }
    for (const [site, , , hosts] of rows) {
      for (const [host, share] of hosts) sites[host].guests.push([site, share]);
    }
    unpacked.set(picture, sites);
  }
  return unpacked.get(picture);
}

let settled, before; // the last two outcomes that this page saw

/** Return the stations that woke or fell asleep between the previous outcome and this picture. */
export function switched() {
  const { picture, past } = store;
  const isNew = picture.version !== settled?.version;
  const earlier = isNew ? settled : before;
  if (isNew && ["stable", "halted"].includes(condition())) [before, settled] = [settled, picture];
  if (past || !earlier) return [];
  const [then, now] = [stationStates(earlier), stationStates(picture)];
  return [...now.keys()].filter((site) => now[site].asleep !== then[site].asleep);
}
