// Changes to the pact: the proposals that wait, and who has left. In a simulation, leaving and joining.

import { command, mayControl } from "./api.js";
import { h } from "./dom.js";
import { button, icon, panel, who } from "./parts.js";
import { store, update } from "./store.js";

export function proposals() {
  const { proposals: all } = store.status;
  return all.length > 0 && panel("proposals", "Proposed changes", null, h("ul", all.map(proposal)));
}

const proposal = ({ hash, summary, standing, refusal }) =>
  h(
    "li",
    { key: hash },
    h("bdi", summary),
    h("bdi.standing", { class: refusal && "refused" }, standing),
    h("code", hash),
  );

export function members() {
  const { operators, left, may_amend: mayAmend } = store.cluster;
  const rows = [...(mayAmend ? operators : []).map((each) => member(each, true)), ...left.map((each) => member(each, false))];
  return rows.length > 0 && panel("members", "Members", null, h("ul", rows));
}

function member({ name }, isMember) {
  const { operators, may_amend: mayAmend } = store.cluster;
  const action = isMember ? "Leave" : "Join again";
  const onclick = async () => {
    update({ amending: name });
    await command("member", { operator: name, member: !isMember });
    update({ amending: null });
  };
  const able = mayControl() && !store.amending && !(isMember && operators.length === 1);
  return h(
    "li",
    { key: name, class: !isMember && "left" },
    who(name),
    !isMember && h("span.note", "has left"),
    mayAmend &&
      button({ able, onclick, "aria-label": `${action}: ${name}` }, store.amending === name && icon("spin"), action),
  );
}
