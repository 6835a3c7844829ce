// The operators' accounts, and the payments between them.

import { h } from "./dom.js";
import { NONE, money, perHour, sum } from "./format.js";
import { panel, who } from "./parts.js";
import { shown, store } from "./store.js";

export const table = (label, heads, ...parts) =>
  h(
    "div.table",
    { role: "group", "aria-label": label, tabindex: 0 },
    h("table", h("thead", h("tr", heads.map((head) => h("th", { scope: "col" }, head)))), parts),
  );

export const row = (head, cells) =>
  h("tr", h("th", { scope: "row" }, head), cells.map((cell) => h("td", cell)));

export const gainCell = ({ payoff, alone }) =>
  payoff == null ? NONE : h("b", money(payoff - alone, true));

export function accounts() {
  const { operators } = shown();
  const { title, headings, cells } = store.presenter.accounts;
  const total = (key) => sum(operators.map((each) => each[key] ?? 0));
  const totals = { payoff: total("payoff"), alone: total("alone"), all_on: total("all_on") };
  return panel(
    "accounts",
    title,
    h("span.note", perHour()),
    table(
      "Accounts",
      ["Operator", ...headings],
      h("tbody", operators.map((each) => row(who(each.name), cells(each)))),
      h("tfoot", row("Together", cells(totals))),
    ),
  );
}

/** Write an amount that rounds to zero as "< 0.001", since a payment is never nothing. */
const atLeast = (text) => (/[1-9]/.test(text) ? text : `< ${text.slice(0, -1)}1`);

const payment = ({ from, to, amount }) =>
  h("li", who(from), h("span.note", " pays "), who(to), " ", h("b", atLeast(money(amount))));

export function paymentList() {
  const { payments } = shown();
  const why = store.presenter.words.settlement;
  return panel(
    "payments",
    "Who pays whom",
    h("span.note", perHour()),
    h("p.note", payments.length ? why : "Nobody owes anything."),
    h("ul.payments", payments.map(payment)),
  );
}
