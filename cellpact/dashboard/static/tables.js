// The accounts, and the coverage of a scenario with zones.

import { h } from "./dom.js";
import { NONE, count, money, perHour, sum } from "./format.js";
import { icon, panel, who } from "./parts.js";
import { isNetwork, shown } from "./store.js";

const REACH = {
  partner: [icon("check"), "through a partner"],
  none: [icon("cross"), "out of reach"],
};

const table = (label, heads, ...parts) =>
  h(
    "div.table",
    { role: "group", "aria-label": label, tabindex: 0 },
    h("table", h("thead", h("tr", heads.map((head) => h("th", { scope: "col" }, head)))), parts),
  );

const row = (head, cells) =>
  h("tr", h("th", { scope: "row" }, head), cells.map((cell) => h("td", cell)));

export function accounts() {
  const { operators } = shown();
  // A network has no revenue, so a payoff there is minus a bill.
  const amount = (value) => money(value && (isNetwork() ? -value : value));
  const figures = ({ payoff, alone, all_on: allOn }) => [
    ...(isNetwork() ? [allOn, alone, payoff] : [payoff, alone]).map(amount),
    payoff == null ? NONE : h("b", money(payoff - alone, true)),
  ];
  const last = (cell) => (isNetwork() ? [] : [cell]); // a phone has room for four figures
  const line = (each) => row(who(each.name), [...figures(each), ...last(money(each.transfer, true))]);
  const total = (key) => sum(operators.map((each) => each[key] ?? 0));
  const totals = { payoff: total("payoff"), alone: total("alone"), all_on: total("all_on") };
  const heads = isNetwork() ? ["All on", "Alone", "Now"] : ["Payoff", "Alone"];
  return panel(
    "accounts",
    isNetwork() ? "Energy bills" : "Who earns what",
    h("span.note", perHour()),
    table(
      "Accounts",
      ["Operator", ...heads, "Gain", ...last("Transfer")],
      h("tbody", operators.map(line)),
      h("tfoot", row("Together", [...figures(totals), ...last("")])),
    ),
  );
}

const atLeast = (text) => (/[1-9]/.test(text) ? text : `< ${text.slice(0, -1)}1`);

const payment = ({ from, to, amount }) =>
  h("li", who(from), h("span.note", " pays "), who(to), " ", h("b", atLeast(money(amount))));

export function paymentList() {
  const { payments } = shown();
  const keeps = isNetwork() ? "" : "keeps its subscribers' revenue and ";
  const why = `Each ${keeps}pays for its own power, then settles up.`;
  return panel(
    "payments",
    "Who pays whom",
    h("span.note", perHour()),
    h("p.note", payments.length ? why : "Nobody owes anything."),
    h("ul.payments", payments.map(payment)),
  );
}

export function coverage() {
  const { operators } = shown();
  const zones = [...new Set(operators.flatMap((each) => each.zones.map((zone) => zone.name)))];
  const stations = operators.flatMap((each) => each.stations);
  const running = (zone) => {
    const able = stations.filter(({ covers }) => covers?.includes(zone) ?? true);
    return `${able.filter((each) => each.on).length} of ${able.length}`;
  };
  const cell = (zone) => {
    if (!zone) return NONE;
    const mark = REACH[zone.reach];
    return [mark && h("span.reach", { class: zone.reach }, mark), " ", count(zone.users, "user")];
  };
  const cells = (name) => operators.map((each) => cell(each.zones.find((z) => z.name === name)));
  return (
    zones.length > 0 &&
    panel(
      "coverage",
      "Coverage",
      h("span.note", "Users in a zone attach only to a station that covers it"),
      table(
        "Zones",
        ["Zone", "Stations on", ...operators.map((each) => who(each.name))],
        h("tbody", zones.map((name) => row(name, [running(name), ...cells(name)]))),
      ),
    )
  );
}
