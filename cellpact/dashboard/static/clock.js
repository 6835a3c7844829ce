// The bar that plays the scenario's hours, and seeks in them.

import { command, mayControl } from "./api.js";
import { field } from "./controls.js";
import { h } from "./dom.js";
import { moment } from "./format.js";
import { button, icon } from "./parts.js";
import { shown, store } from "./store.js";
import { goLive } from "./history.js";

const SPEEDS = [0.5, 1, 2, 4, 8]; // slots a second

export function clockBar() {
  const { clock } = store.cluster;
  if (!clock || clock.slots < 2) return null;
  const { playing = false, speed = 1, trouble } = store.player ?? {};
  const slider = field(
    "seek",
    shown().slot,
    (slot) => command("clock", { hour: slot * clock.step_hours }),
  );
  const time = moment(slider.value * clock.step_hours);
  const toggle = () => {
    goLive();
    command("clock", { playing: !playing });
  };
  return h(
    "div.clock",
    button(
      { id: "play", class: "primary", able: mayControl(), onclick: toggle },
      icon(playing ? "pause" : "play"),
      playing ? "Pause" : "Play",
    ),
    h("b.time", { id: "time" }, time),
    h(
      "div.track",
      h("input", {
        type: "range",
        min: 0,
        max: clock.slots - 1,
        ...slider,
        style: `--filled: ${(100 * slider.value) / (clock.slots - 1)}%`,
        "aria-label": "Time in the scenario",
        "aria-valuetext": time,
      }),
      ticks(clock),
    ),
    h(
      "select",
      {
        id: "speed",
        "aria-label": "Speed",
        value: speed,
        disabled: !mayControl(),
        onchange: ({ target }) => command("clock", { speed: +target.value }),
      },
      [...new Set([...SPEEDS, speed])].map(
        (each) =>
          h(
            "option",
            { key: each, value: each },
            `${+(each * clock.step_hours).toPrecision(3)} h/s`,
          ),
      ),
    ),
    trouble && h("p.note", { role: "alert" }, `Stopped: ${trouble}.`),
  );
}

/** Label the slider at each quarter of a day's scenario, or at up to seven whole days. */
function ticks({ period_hours: period, step_hours: step, slots }) {
  const gap = period <= 24 ? Math.ceil(period / 4) : 24 * Math.ceil(period / 168);
  const span = (slots - 1) * step;
  const hours = Array.from({ length: Math.ceil(span / gap) }, (_, i) => i * gap);
  return h(
    "div.ticks",
    { "aria-hidden": true },
    hours.map(
      (hour) =>
        h(
          "span",
          { style: `left: ${(100 * hour) / span}%` },
          moment(hour).replace(/,? \d\d:\d\d$/, ""),
        ),
    ),
  );
}
