// The parts of a coalition's picture that are the same under every cost model.

import { h } from "./dom.js";
import { money, perHour, sum } from "./format.js";
import { icon } from "./parts.js";
import { store, update } from "./store.js";

export function coalitionTitle(members) {
  if (members.length === 1) return h("h3.size", members[0].suspended ? "Suspended" : "Alone");
  const gain = money(sum(members.map((each) => each.payoff - each.alone)), true);
  return h("h3.size", `Coalition of ${members.length}`, h("span", `${gain} ${perHour()}`));
}

/** Select an operator, and scroll to the panel that shows its choices. */
export function select(name) {
  update({ selected: name });
  document.getElementById("choices").scrollIntoView({ block: "nearest" });
}

/** Return an operator's badges: why its stations are held on, and whether it holds the lock. */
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
