// How the page shows the network model: a map, and energy bills. presenters.js lists the fields.
//
// This model has no revenue, so a payoff is a negated bill. Tables show the bill itself, and
// charts show how much of the bill with every station on is saved.

import { h } from "./dom.js";
import { fixed, money, share, sum } from "./format.js";
import { goToStation, networkMap } from "./network-map.js";
import { gainCell } from "./tables.js";

const bill = (payoff) => money(payoff == null ? null : -payoff);

/** Return the tile of the power saved against all on. With cells, it also has that against own bands. */
function savedAgainstAllOn({ kw_saved_on_all_on: kw, kw_saved_on_own_bands: beyondBands, operators }) {
  const allOn = sum(operators.map((each) => each.kw_all_on ?? 0));
  const note = allOn > 0 && `${share(kw, allOn)} of ${fixed(allOn, 1)} kW`;
  const bands = beyondBands != null && h("div", `${fixed(beyondBands, 2)} kW vs own bands`);
  return ["all-on", "Saved vs all on", [fixed(kw, 2), "kW"], [note, bands]];
}

export const networkPresenter = {
  scene: networkMap,
  legend: () => null, // the map draws its own
  goToStation,
  afterLayout() {},
  extraPanel: () => null,
  tile: savedAgainstAllOn,
  chart: {
    title: "Stations asleep",
    value: (outcome) => outcome.asleep,
    format: (stations) => fixed(stations, 0),
    unit: "",
  },
  earned: (payoff, allOn) => (payoff == null ? null : payoff - (allOn ?? 0)),
  accounts: {
    title: "Energy bills",
    // A phone has room for four figures, so the transfer is left to the list of payments.
    headings: ["All on", "Alone", "Now", "Gain"],
    cells: (account) => [
      bill(account.all_on),
      bill(account.alone),
      bill(account.payoff),
      gainCell(account),
    ],
  },
  loadSlider: {
    heading: "Mean load; a move sets all",
    maxPercent: 100,
    load: ({ load }) => load,
  },
  presetHints: {
    stadium: "One station and its neighbours fill to capacity",
    night: "Every station's load falls to 5%",
    "price-spike": "The operator that runs most stations pays four times the highest price",
  },
  words: {
    payoff: "Saving",
    payoffs: "Savings against all on",
    earn: "save",
    improves: "lowers its bill",
    better: "lower bills",
    worse: "higher bills",
    settlement: "Each pays for its own power, then settles up.",
  },
};
