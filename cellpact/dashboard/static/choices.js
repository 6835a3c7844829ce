// Why the selected operator stays: what it would earn wherever else it could go.

import { request } from "./api.js";
import { h } from "./dom.js";
import { listed, money, perHour } from "./format.js";
import { panel } from "./parts.js";
import { operatorIndex, shown, store, tint, update } from "./store.js";

const RETRY_MS = 2000;

let asking = false;

/** Fetch the selected operator's choices in the picture on show, one request at a time. */
export async function askChoices() {
  const [{ version }, name, known] = [shown(), store.selected, store.choices];
  if (asking || !store.online || !store.entries.has(version)) return;
  if (known?.version === version && known.name === name) return;
  asking = true;
  try {
    const rows = await request(`entries/${version}/choices?operator=${encodeURIComponent(name)}`);
    store.choices = { version, name, rows };
  } catch {
    await new Promise((resume) => setTimeout(resume, RETRY_MS));
  }
  asking = false;
  update();
}

/** Return whether the operator has reason to stay, and a sentence that says why. */
function judge(name, rows) {
  if (!rows) return [false, "Working it out…"];
  if (!rows.length) return [false, `${name} has not declared its figures yet.`];
  const { suspended, too_hard: tooHard } = shown().operators[operatorIndex(name)];
  const { earn, improves } = store.presenter.words;
  if (tooHard) return [false, `${name} is too hard to solve, and stands alone.`];
  if (suspended) {
    return [false, `${name} is suspended, and stands alone until a majority hears it again.`];
  }
  if (rows.some((row) => row.payoff == null)) {
    return [false, `A ${store.cluster.payoff} payoff is undefined or not yet solved for ${name}.`];
  }
  if (rows.some((row) => row.better)) {
    const but = shown().halt ? ", but the fallback holds" : "";
    return [false, `${name} would ${earn} more by moving${but}.`];
  }
  if (rows.length === 1) return [true, `No other coalition is open to ${name}.`];
  return [true, `No move open to ${name} ${improves}.`];
}

export function choices() {
  const name = store.selected;
  const rows = store.choices?.name === name ? store.choices.rows : null;
  const [stays, verdict] = judge(name, rows);
  const { earned, words } = store.presenter;
  return panel(
    "choices",
    stays ? `Why ${name} stays` : `Where ${name} could go`,
    h(
      "select",
      {
        "aria-label": "Operator",
        value: name,
        onchange: ({ target }) => update({ selected: target.value }),
      },
      store.cluster.operators.map((each) => h("option", { value: each.name }, each.name)),
    ),
    h("p.note", verdict, rows?.length > 0 && ` ${words.payoffs} are in ${perHour()}.`),
    rows?.length > 0 &&
      h(
        "ul.options",
        { style: tint(name), "aria-busy": store.choices.version !== shown().version },
        bars(rows.map((row) => ({ ...row, payoff: earned(row.payoff, row.all_on) }))),
      ),
  );
}

/** Return a bar for the operator's present coalition, and then one for each move, best first. */
function bars([home, ...moves]) {
  const payoffs = [0, home, ...moves].map((row) => row.payoff ?? 0);
  const low = Math.min(...payoffs);
  const at = (value) => (100 * (value - low)) / (Math.max(...payoffs) - low || 1);
  const best = moves.toSorted((a, b) => (b.payoff ?? low) - (a.payoff ?? low));
  return [home, ...best].map((row) => {
    const { partners, payoff, better } = row;
    const [left, right] = [at(Math.min(0, payoff)), at(Math.max(0, payoff))];
    const verbs = row === home ? ["Stay with", "Stay alone"] : ["Join", "Go alone"];
    const change = payoff == null || home.payoff == null ? "" : money(payoff - home.payoff, true);
    return h(
      "li",
      { class: [row === home ? "home" : "move", better && "better"] },
      h("span", partners.length ? `${verbs[0]} ${listed(partners)}` : verbs[1]),
      h("b", payoff == null ? "undefined" : money(payoff)),
      h("span.change", row === home ? "now" : change),
      h(
        "div.bar",
        { style: `--mark: ${at(home.payoff ?? 0)}%` },
        h("i", { style: `margin-left: ${left}%; width: ${right - left}%` }),
      ),
    );
  });
}
