// What each station was told to do, what its radios really do, and which lasting events hold it.
//
// Only an operator whose controller has been heard has radios here, and only the present is known.
// cellpact/dashboard/radios.py describes the two strings that the server sends for a station.

import { worst } from "./marks.js";
import { operatorIndex, shown, store } from "./store.js";

const STATES = { s: "serving", w: "waking", a: "asleep", d: "down", "?": "unknown" };
const sets = new WeakMap(); // by list of stations, since a large map asks about each of thousands

/** Return an operator's controller, as the stream keeps it, if the present is on show. */
export const controllerOf = (operator) => (store.past ? undefined : store.controllers.get(operator));

/** Return the mark of a radio that is not as commanded, or undefined. */
function difference({ on, state }) {
  if (state === "down") return "down";
  if (state === "unknown") return "unreported";
  if (on && state !== "serving") return "waking";
  if (!on && state !== "asleep") return "lingering";
}

/** Return some radios as one: whether it is commanded `on`, its real `state`, and its `mark`. */
function together(radios) {
  const mark = worst(radios.map(difference));
  return { ...radios.find((each) => difference(each) === mark), mark };
}

/**
 * Return a station's radio, with those of its `cells`, or undefined if it has no controller.
 * `cells` lists the station's cells as map-sites.js does.
 */
export function radioOf(operator, station, cells = []) {
  const row = controllerOf(operator)?.stations.get(station);
  if (!row) return undefined;
  const [commands, states] = row;
  const [whole, ...carriers] = [...commands].map((on, i) => ({ on: on === "1", state: STATES[states[i]] }));
  const own = carriers.length ? cells.map((cell) => together(carriers.splice(0, cell.carriers.length || 1))) : [];
  return { ...together([whole]), cells: own };
}

/** Return whether a station is in its operator's list "down", "reported_down" or "keep_on", in the picture on show. */
export function holds(event, operator, station) {
  const list = shown().operators[operatorIndex(operator)][event];
  if (!sets.has(list)) sets.set(list, new Set(list));
  return sets.get(list).has(station);
}

/** Return all of a station's marks, given what `radioOf` returned. */
export function marksOf(operator, station, radio) {
  const kinds = [
    holds("down", operator, station) && "down",
    radio?.mark,
    ...(radio?.cells.map((cell) => cell.mark) ?? []),
    holds("keep_on", operator, station) && "kept",
  ];
  return [...new Set(kinds.filter(Boolean))];
}
