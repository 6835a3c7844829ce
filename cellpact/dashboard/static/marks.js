// The marks that say what is special about a station. Each has a shape and a sign of its own, so
// that colour is never the only difference. The map draws the same paths on its canvas.

import { h } from "./dom.js";

/** Each mark's words and paths, in a square of 16. Where marks compete for room, the earlier wins. */
export const MARKS = {
  down: { text: "down", colour: "#d3261b", ink: "#fff", shape: "M1.5 1.5h13v13h-13z", sign: "m5 5 6 6m0-6-6 6" },
  waking: { text: "told to wake, not yet serving", colour: "#ffc233", ink: "#16202c", shape: "M8 0l8 14.5H0z", sign: "M8 12V6.5M5.8 8.7 8 6.5l2.2 2.2" },
  lingering: { text: "told to sleep, still serving", colour: "#3c46b8", ink: "#fff", shape: "M8 16 0 1.5h16z", sign: "M8 4v5.5M5.8 7.3 8 9.5l2.2-2.2" },
  unreported: { text: "no report", colour: "#5b6675", ink: "#fff", shape: "M8 1a7 7 0 1 0 0 14A7 7 0 1 0 8 1z", sign: "M6 6.3a2 2 0 1 1 2 2V9m0 2.8v.01" },
  kept: { text: "kept on", colour: "#08704f", ink: "#fff", shape: "M8 0l8 8-8 8-8-8z", sign: "M8 5v6" },
};

export const KINDS = Object.keys(MARKS);

/** Return the most pressing of some kinds of mark, or undefined. */
export const worst = (kinds) => KINDS.find((kind) => kinds.includes(kind));

export function mark(kind) {
  const { colour, ink, shape, sign } = MARKS[kind];
  return h(
    "svg.mark",
    { viewBox: "0 0 16 16", "aria-hidden": true, "data-mark": kind },
    h("path", { d: shape, fill: colour, stroke: ink }),
    h("path.sign", { d: sign, stroke: ink }),
  );
}
