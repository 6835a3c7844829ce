// Small pieces that several views share.

import { h } from "./dom.js";
import { tint } from "./store.js";

const PATHS = {
  alert: "M8 2 1.5 13.5h13zM8 6.5v3M8 11.5v.01",
  back: "M10 3 5 8l5 5",
  bolt: "M9 1.5 3.5 9H8l-1 5.5L12.5 7H8z",
  check: "m3 8.5 3.2 3.2L13 4.5",
  cross: "m4 4 8 8M12 4l-8 8",
  crowd: "M6 7.5a2.3 2.3 0 1 0 0-4.6 2.3 2.3 0 0 0 0 4.6M1.5 13.5a4.5 4 0 0 1 9 0M10.5 3a2.3" +
    " 2.3 0 0 1 0 4.4M12.2 10a4 4 0 0 1 2.3 3.5",
  forth: "m6 3 5 5-5 5",
  lock: "M3.5 7.5h9v6h-9zM5.5 7.5V5a2.5 2.5 0 0 1 5 0v2.5",
  moon: "M13.5 9.5a5.8 5.8 0 1 1-7-7 4.8 4.8 0 0 0 7 7z",
  pause: "M5 3v10M11 3v10",
  play: "M5 3v10l8-5z",
  spin: "M13.5 8A5.5 5.5 0 1 1 8 2.5",
  undo: "M2.5 2.5V6H6M2.9 6A5.5 5.5 0 1 1 2.6 9",
};

export const icon = (name) =>
  h(
    "svg.icon",
    { class: name, viewBox: "0 0 16 16", "aria-hidden": true },
    h("path", { d: PATHS[name] }),
  );

/** An operator's name, or that of something it owns, with its colour. */
export const who = (name, text = name) =>
  h("span.who", { style: tint(name), title: text }, h("bdi", text));

export const panel = (id, title, aside, ...content) =>
  h(
    "section.panel",
    { id, "aria-labelledby": `${id}-title` },
    h("header", h("h2", { id: `${id}-title` }, title), aside),
    content,
  );

/** A button that keeps the focus when it has nothing to do, as a disabled one would not. */
export const button = ({ able = true, onclick, ...props }, ...content) =>
  h(
    "button",
    { type: "button", "aria-disabled": !able, onclick: able ? onclick : null, ...props },
    content,
  );
