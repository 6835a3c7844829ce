// The picture: operators in their coalitions.

import { h } from "./dom.js";
import { count, listed, money, perHour, sum } from "./format.js";
import { steppers } from "./ledger.js";
import { button, icon, who } from "./parts.js";
import { onlyStation, stationRow } from "./station.js";
import { placeOf, shown, store, tint, update } from "./store.js";
import { isCutOff } from "./summary.js";
import { goLive } from "./travel.js";

export function stage() {
  const { partition, operators } = shown();
  const rows = operators.some((each) => each.stations.length > 1);
  return h(
    "div.stage",
    {
      id: "stage",
      class: [
        rows && "rows",
        operators.length > 6 && "crowded",
        !store.past && isCutOff() && "stale",
      ],
    },
    packed(partition, rows ? 3 : 5).map(
      (names) => coalition(names.map((name) => operators[placeOf(name)]), rows),
    ),
  );
}

/** The coalitions in an order that fills each line of a wide screen before the next. */
function packed(partition, perLine) {
  const lines = [];
  for (const names of partition) {
    const roomy = lines.find((line) => line.flat().length + names.length <= perLine);
    if (roomy) roomy.push(names);
    else lines.push([names]);
  }
  return lines.flat();
}

function coalition(members, rows) {
  const shares = members.length > 1;
  return h(
    "section.coalition",
    {
      key: members[0].name,
      class: shares ? "shares" : "lone",
      style: `--members: ${members.length}`,
    },
    coalitionTitle(members),
    h("svg.flows", { "aria-hidden": true }),
    h("div.members", members.map((each) => card(each, rows))),
  );
}

export function coalitionTitle(members) {
  if (members.length === 1) return h("h3.size", members[0].suspended ? "Suspended" : "Alone");
  const gain = money(sum(members.map((each) => each.payoff - each.alone)), true);
  return h("h3.size", `Coalition of ${members.length}`, h("span", `${gain} ${perHour()}`));
}

function card(operator, rows) {
  const { name, stations, payoff, alone } = operator;
  const selected = store.selected === name;
  const gain = payoff - alone;
  const way = Math.abs(gain) < 1e-7 ? "level" : gain > 0 ? "up" : "down";
  return h(
    "article.card",
    {
      key: name,
      "data-operator": name,
      class: [selected && "selected", operator.suspended && "suspended"],
      style: tint(name),
      onclick: () => select(name),
    },
    h(
      "header",
      button({ id: `operator-${placeOf(name)}`, "aria-pressed": selected }, who(name)),
      h("span", operator.declared && count(operator.users, "user")),
    ),
    badges(operator),
    h(
      "ul.stations",
      stations.map(
        (each) => (rows ? stationRow(each, name) : onlyStation(each, name, hostsOf(name))),
      ),
    ),
    !stations.length && h("p.empty", operator.declared ? "No stations" : "Has not declared yet"),
    payoff != null &&
      h(
        "footer",
        h(
          "b",
          { class: way },
          way === "level" ? "No gain" : [money(gain, true), h("small", ` ${perHour()}`)],
        ),
        h(
          "span",
          h("b", money(payoff)),
          way === "level" ? ` ${perHour()}` : ` vs ${money(alone)} alone`,
        ),
      ),
  );
}

export function select(name) {
  update({ selected: name });
  document.getElementById("choices").scrollIntoView({ block: "nearest" });
}

function hostsOf(name) {
  const hosts = shown().operators.filter(({ stations }) =>
    stations.some(({ visitors }) => visitors.some((each) => each.operator === name)),
  );
  return listed(hosts.map((each) => each.name));
}

export function badges({ name, suspended, too_hard: tooHard, failing_safe: failingSafe, declared }) {
  const { past, status } = store;
  const holder = past ? store.entries.get(past.version)?.holder : status.lock_holder;
  const silent = !past && status.condition !== "no-broker" && !status.answering.includes(name);
  const trouble =
    (suspended && "Suspended") ||
    (silent && "Silent") ||
    (tooHard && "Too hard") ||
    (failingSafe && declared && "Fail-safe");
  const until = trouble === "Too hard" ? "its figures change" : "a majority hears it";
  return h(
    "p.badges",
    trouble &&
      h(
        "span.trouble",
        { title: `Its stations stay on until ${until}` },
        icon("alert"),
        trouble,
      ),
    holder === name && h("span.holder", icon("lock"), "Lock"),
  );
}

/** Says which entry is shown, while it is not the newest. */
export function caption() {
  const entry = store.past && store.entries.get(store.past.version);
  return (
    store.past &&
    h(
      "div.caption",
      { id: "caption", role: "status" },
      h(
        "b",
        store.replaying ? "Replaying entry " : "Entry ",
        `${store.past.version} of ${store.status.version}`,
      ),
      h("span", entry?.text),
      h("div.steps", steppers(), button({ onclick: goLive }, "Back to live")),
    )
  );
}

export const legend = () =>
  h(
    "p.legend",
    h("span", h("i"), "own users"),
    h("span", h("i.guest"), "guests, in their operator's colour"),
    h("span", h("i.spare"), "spare capacity"),
    h("span.arrows", "Arrows count the users handed over"),
  );
