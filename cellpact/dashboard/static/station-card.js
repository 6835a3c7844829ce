// A base station on an operator's card: whether it runs, and whose users fill it.

import { h } from "./dom.js";
import { count, fixed, listed, mbps } from "./format.js";
import { MARKS, mark } from "./marks.js";
import { button, icon, who } from "./parts.js";
import { marksOf, radioOf } from "./radio-states.js";
import { radioLine, stationButtons } from "./station-controls.js";
import { store, tint, update } from "./store.js";

const mast = (on, isDown) =>
  h(
    "svg.mast",
    { viewBox: "0 0 64 64", "aria-hidden": true },
    h("path.frame", { d: "M21 61 32 24l11 37M28.5 36h7L25 48h14L22 59" }),
    h("circle", { cx: 32, cy: 20, r: 4 }),
    on
      ? !isDown && [
          h("path.near", { d: "M23.5 12a11.5 11.5 0 0 0 0 16M40.5 12a11.5 11.5 0 0 1 0 16" }),
          h("path.far", { d: "M17 6a20 20 0 0 0 0 28M47 6a20 20 0 0 1 0 28" }),
        ]
      : h("path.snore", { d: "M41 14h6l-6 7h6M51 3h9l-9 10h9" }),
  );

function gauge(station, owner) {
  const parts = [
    { operator: owner, users: station.own_users, mbps: station.own_mbps },
    ...station.visitors,
  ];
  return h(
    "div.gauge",
    parts.map(
      (part) =>
        part.users > 0 &&
        h("i", {
          key: part.operator,
          class: part.operator !== owner && "guest",
          style: `${tint(part.operator)} width: ${(100 * part.mbps) / station.capacity_mbps}%`,
          title: `${count(part.users, "user")} of ${part.operator}, ${mbps(part.mbps)} Mbps`,
        }),
    ),
  );
}

function users({ own_users: own, guests }) {
  if (!own && !guests) return "carries nobody";
  if (!guests) return count(own, "own user");
  return (own ? `${fixed(own, 0)} own + ` : "") + count(guests, "guest");
}

function state({ on, kinds }) {
  if (kinds.includes("down")) return h("b.state", "Down");
  if (on) return h("b.state", kinds.includes("waking") ? "Waking" : "On");
  return h("b.state", icon("moon"), kinds.includes("lingering") ? "Going to sleep" : "Asleep");
}

function filled({ on, kw, own_mbps: own, guest_mbps: guest, capacity_mbps: capacity }) {
  if (on) return `${mbps(own + guest)}/${mbps(capacity)} Mbps`;
  return kw > 0 && `draws ${fixed(kw, 2)} kW`;
}

/** Return a station as it is commanded, which lags the plan during a hand-over, with the `kinds` of its marks. */
function commanded(each, owner) {
  const radio = radioOf(owner, each.name);
  return { ...each, on: radio?.on ?? each.on, kinds: marksOf(owner, each.name, radio) };
}

export function goToStation(operator, name) {
  update({ station: { operator, name } });
  requestAnimationFrame(() => document.getElementById("site")?.scrollIntoView({ block: "nearest" })); // once it is drawn
}

/** Return the strip under the coalitions that holds the chosen station's radio and buttons. */
export function chosenStation() {
  if (!store.station) return null;
  const { operator, name } = store.station;
  const radio = radioOf(operator, name);
  return h(
    "section.chosen",
    { id: "site" },
    h("div", h("h3", who(operator, name === operator ? name : `${operator} ${name}`)), radio && radioLine(radio)),
    stationButtons(operator, name),
    button({ class: "square", "aria-label": "Close", onclick: () => update({ station: null }) }, icon("cross")),
  );
}

/** Return the mast as a button that chooses its station, with the station's marks on it. */
function mastButton({ name, on, kinds }, operator) {
  const isChosen = store.station?.operator === operator && store.station.name === name;
  const onclick = (event) => {
    event.stopPropagation(); // a click on the card would scroll to the operator's choices
    if (isChosen) update({ station: null });
    else goToStation(operator, name);
  };
  const label = [`Station ${name} of ${operator}`, ...kinds.map((kind) => MARKS[kind].text)].join(", ");
  return button(
    { class: "tower", "aria-label": label, "aria-pressed": isChosen, onclick },
    mast(on, kinds.includes("down")),
    h("span", kinds.map(mark)),
  );
}

const frame = (size, each, owner, ...content) =>
  h(
    "li.station",
    {
      key: each.name,
      class: [each.on ? "on" : "asleep", size],
      title: each.covers && `Covers ${listed(each.covers) || "no zone"}`,
    },
    mastButton(each, owner),
    content,
  );

/** Draw an operator's only station. While that sleeps, name the `hosts` that carry its users. */
export function onlyStation(planned, owner, hosts) {
  const each = commanded(planned, owner);
  const carrying = !planned.on && hosts ? `users on ${hosts}` : users(each);
  return frame(
    "large",
    each,
    owner,
    h("p", state(each), h("span", filled(each))),
    gauge(each, owner),
    h("p.users", h("span", { title: carrying }, carrying)),
  );
}

export function stationRow(planned, owner) {
  const each = commanded(planned, owner);
  return frame(
    "row",
    each,
    owner,
    h("p", h("bdi.name", each.name), h("span", each.covers?.join(" · "))),
    gauge(each, owner),
    h("p.users", h("span", state(each), each.on && ` ${users(each)}`), h("span", filled(each))),
  );
}
