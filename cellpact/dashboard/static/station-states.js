// What a network's stations do in a picture, and which of them the last event switched.

import { sitesOf } from "./map-sites.js";
import { marksOf, radioOf } from "./radio-states.js";
import { condition, shown, store } from "./store.js";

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

let radios; // the last answer of `stationRadios`, with what it was made from

/** Return each station's `radio` and `marks`, as radio-states.js gives them. The array is new only after a change. */
export function stationRadios() {
  if (radios?.picture !== shown() || radios.controllers !== store.controllers) {
    const stations = allSites().map(({ name, operator, cells }) => {
      const owner = store.cluster.operators[operator].name;
      const radio = radioOf(owner, name, cells);
      return { radio, marks: marksOf(owner, name, radio) };
    });
    radios = { picture: shown(), controllers: store.controllers, stations };
  }
  return radios.stations;
}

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
