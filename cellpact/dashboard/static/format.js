// Formats numbers, money, times and lists for the page.

import { store } from "./store.js";

export const NONE = "–";

const lists = new Intl.ListFormat("en-GB");
export const listed = (names) => lists.format(names);
export const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;
export const sum = (values) => values.reduce((total, value) => total + value, 0);

/** Format a number with fixed decimals. One that rounds to zero gets no sign. */
export function fixed(value, digits, signed = false) {
  if (value == null) return NONE;
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  const size = Math.abs(value).toLocaleString("en", options);
  if (!/[1-9]/.test(size)) return size;
  if (value < 0) return `−${size}`;
  return signed ? `+${size}` : size;
}

/** All money on the page has the same decimals: enough for the largest payoff. */
export function money(value, signed = false) {
  const largest = Math.max(...store.picture.operators.map((each) => Math.abs(each.payoff ?? 0)));
  if (largest >= 10) return fixed(value, 2, signed);
  const isTiny = largest > 0 && largest < 0.02;
  return fixed(value, isTiny ? 4 : 3, signed);
}

export const perHour = () => `${store.cluster.currency}/h`;
export const mbps = (value) =>
  fixed(value, value >= 10 || Number.isInteger(+value.toFixed(1)) ? 0 : 1);

export function duration(seconds) {
  if (seconds == null) return [NONE, ""];
  return seconds < 1 ? [fixed(seconds * 1000, 0), "ms"] : [fixed(seconds, 1), "s"];
}

/** Format a gain's size as a percentage of its baseline, or as "" if that is close to zero. */
export function share(gain, alone) {
  const size = Math.abs((100 * gain) / alone);
  return size < 1e4 ? `${fixed(size, size < 9.95 ? 1 : 0)}%` : "";
}

/** Format an hour of the scenario as a time of day, with the day if the scenario has several. */
export function moment(hour) {
  const { clock } = store.cluster;
  if (hour == null) return NONE;
  if (!clock) return `hour ${fixed(hour, hour % 1 ? 2 : 0)}`;
  const date = new Date(Date.parse(`${clock.origin}Z`) + Math.round(hour * 3600) * 1000);
  const time = date.toISOString().slice(11, 16);
  if (clock.period_hours > 168) return `Day ${Math.floor(hour / 24) + 1}, ${time}`;
  return clock.period_hours > 24 ? `${date.toUTCString().slice(0, 3)} ${time}` : time;
}
