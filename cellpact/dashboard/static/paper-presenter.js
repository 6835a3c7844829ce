// How the page shows the paper's model: users, demand and profits. presenters.js lists the fields.

import { coverage } from "./coverage.js";
import { mbps, money } from "./format.js";
import { drawFlows } from "./motion.js";
import { legend, stage } from "./stage.js";
import { goToStation } from "./station-card.js";
import { gainCell } from "./tables.js";

export const paperPresenter = {
  scene: stage,
  legend,
  goToStation,
  afterLayout: drawFlows,
  extraPanel: coverage,
  tile: (picture) => [
    "unserved",
    "Unserved demand",
    [mbps(picture.unserved_mbps), "Mbps"],
    `${mbps(picture.unserved_mbps_alone)} Mbps if all went alone`,
  ],
  chart: {
    title: "Unserved demand",
    value: (outcome) => outcome.unserved_mbps,
    alone: (outcome) => outcome.unserved_mbps_alone,
    format: mbps,
    unit: "Mbps",
  },
  earned: (payoff) => payoff,
  accounts: {
    title: "Who earns what",
    headings: ["Payoff", "Alone", "Gain", "Transfer"],
    // The row of totals has no transfer, since transfers cancel.
    cells: (account) => [
      money(account.payoff),
      money(account.alone),
      gainCell(account),
      "transfer" in account ? money(account.transfer, true) : "",
    ],
  },
  loadSlider: {
    heading: "Load",
    maxPercent: 120, // demand can exceed capacity
    // Users come whole, so the load that an event asked for is shown in place of the rounded one.
    load: ({ load, changes }) => changes.load ?? load,
  },
  presetHints: {
    stadium: "Every operator fills to capacity",
    night: "Every operator's load falls to 5%",
    "price-spike": "The operator that carries most users pays four times the highest price",
  },
  words: {
    payoff: "Payoff",
    payoffs: "Payoffs",
    earn: "earn",
    improves: "pays more than it earns now",
    better: "more",
    worse: "less",
    settlement: "Each keeps its subscribers' revenue and pays for its own power, then settles up.",
  },
};
