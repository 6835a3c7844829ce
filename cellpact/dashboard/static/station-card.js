// A base station on an operator's card: whether it runs, and whose users fill it.

import { h } from "./dom.js";
import { count, fixed, listed, mbps } from "./format.js";
import { icon } from "./parts.js";
import { tint } from "./store.js";

const mast = (on) =>
  h(
    "svg.mast",
    { viewBox: "0 0 64 64", "aria-hidden": true },
    h("path.frame", { d: "M21 61 32 24l11 37M28.5 36h7L25 48h14L22 59" }),
    h("circle", { cx: 32, cy: 20, r: 4 }),
    on
      ? [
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

const state = ({ on }) => h("b.state", on ? "On" : [icon("moon"), "Asleep"]);

function filled({ on, kw, own_mbps: own, guest_mbps: guest, capacity_mbps: capacity }) {
  if (on) return `${mbps(own + guest)}/${mbps(capacity)} Mbps`;
  return kw > 0 && `draws ${fixed(kw, 2)} kW`;
}

const frame = (size, each, ...content) =>
  h(
    "li.station",
    {
      key: each.name,
      class: [each.on ? "on" : "asleep", size],
      title: each.covers && `Covers ${listed(each.covers) || "no zone"}`,
    },
    mast(each.on),
    content,
  );

/** Draw an operator's only station. While that sleeps, name the `hosts` that carry its users. */
export function onlyStation(each, owner, hosts) {
  const carrying = !each.on && hosts ? `users on ${hosts}` : users(each);
  return frame(
    "large",
    each,
    h("p", state(each), h("span", filled(each))),
    gauge(each, owner),
    h("p.users", h("span", { title: carrying }, carrying)),
  );
}

export const stationRow = (each, owner) =>
  frame(
    "row",
    each,
    h("p", h("bdi.name", each.name), h("span", each.covers?.join(" · "))),
    gauge(each, owner),
    h("p.users", h("span", state(each), each.on && ` ${users(each)}`), h("span", filled(each))),
  );
