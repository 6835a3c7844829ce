// The map's legend: a button for each operator, and the marks or the shades of the view on show.

import { make } from "./map-elements.js";
import { SHADES } from "./map-hexagons.js";
import { LINED_WEDGE_RADIUS, LOAD_RADIUS } from "./map-painter.js";

export const formatKw = (kw) => kw.toLocaleString("en", { maximumSignificantDigits: kw < 1 ? 2 : 3 });

/** Return the legend's rows, and `update`, which fits them to a frame. `redraw` follows a click on an operator. */
export function createLegend({ operators, layout, view, hidden, hexagons }, redraw) {
  const buttons = operators.map(({ name, colour }, operator) => {
    const onclick = ({ currentTarget }) => {
      if (!hidden.delete(operator)) hidden.add(operator);
      currentTarget.setAttribute("aria-pressed", !hidden.has(operator));
      redraw();
    };
    const dot = make("i", { style: { background: colour } });
    return make("button", { type: "button", "aria-pressed": true, title: "Show or hide", onclick }, dot, name);
  });

  const glyph = (kind, text) => make("span", {}, make("i", { class: `map-${kind}` }), text);
  const marks = layout.hasWedges
    ? {
        on: glyph("wedge map-all-cells", "a ring for each cell, coverage innermost"),
        cells: glyph("wedge map-some-cells", "pale cells sleep"),
        off: glyph("wedge map-no-cells", "all asleep"),
      }
    : { on: glyph("on", "running"), part: glyph("part", "asleep for the empty part of the time"), off: glyph("off", "asleep") };
  Object.assign(marks, {
    load: glyph("load", "load"),
    line: glyph("line", layout.hasWedges ? "carried by the sector at the dot" : "carried by"),
    mast: glyph(layout.hasWedges ? "border" : "mast", "shared mast"),
    switched: glyph("switched", "just switched"),
  });
  marks.mast.hidden = layout.masts.length === layout.discCount;
  const markRow = make("div", { class: "map-legend" }, ...Object.values(marks));

  const title = make("span");
  const shades = Array.from({ length: SHADES }, (_, i) => make("b", { style: { borderColor: `var(--map-shade-${i})` } }));
  const ramp = make("span", { class: "map-ramp" }, ...shades);
  const shadeRow = make("div", { class: "map-legend map-shades" }, title, ramp, glyph("none", "none"), glyph("loss", "uses more, as a host"));

  function update(state, showsSaving) {
    markRow.hidden = showsSaving;
    shadeRow.hidden = !showsSaving;
    if (showsSaving) {
      title.textContent = `${state.isMean ? "Mean kW" : "kW"} saved against all on:`;
      shades.forEach((each, i) => (each.textContent = formatKw(i * hexagons.step) + (i === SHADES - 1 ? "+" : "")));
    }
    if (marks.part) marks.part.hidden = !Array.prototype.some.call(state.asleep, (share) => share > 0 && share < 1);
    if (marks.cells) marks.cells.lastChild.data = state.isMean ? "paler cells sleep longer" : "pale cells sleep";
    marks.load.hidden = !state.loads || layout.hasWedges || view.radius < LOAD_RADIUS;
    marks.line.hidden = !state.carried?.length || (layout.hasWedges && view.radius < LINED_WEDGE_RADIUS);
    marks.switched.hidden = !state.switched?.length;
  }

  shadeRow.hidden = true;
  return { rows: [make("div", { class: "map-legend" }, ...buttons), markRow, shadeRow], update };
}
