// The coverage table of a zoned scenario: which stations can reach each operator's users.

import { h } from "./dom.js";
import { NONE, count } from "./format.js";
import { icon, panel, who } from "./parts.js";
import { shown } from "./store.js";
import { row, table } from "./tables.js";

const REACH = {
  partner: [icon("check"), "through a partner"],
  none: [icon("cross"), "out of reach"],
};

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
