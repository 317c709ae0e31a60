// Charts of the model's series over their data, for the sliders and for a fit.

import { chart } from "../shared/chart.js";
import { fill, h } from "../shared/dom.js";
import { field } from "../shared/widgets.js";
import { live, named, set, state, valueOf } from "./state.js";

const MOST_AT_ONCE = 2;

export const rowsOf = (tables, name) => (tables && Object.hasOwn(tables, name) ? tables[name] : null);
export const highest = (list) => list.reduce((top, y) => Math.max(top, y ?? 0), 0);
export const xLabel = "Day";

export const periodMarks = (dayOfEntry = valueOf) => live.model.dates.filter(({ kind }) => kind === "period")
  .map((entry) => ({ x: dayOfEntry(entry), label: entry.label || entry.name.replace(/^periods\./, "") }));

export function dataLayers(rows) {
  if (!rows) return [];
  const points = (label, colour, wanted) =>
    ({ kind: "points", label, colour, x: rows.date, y: rows.observed.map((y, i) => (wanted(i) ? y : null)) });
  const data = rows.data ? "Simulated data" : "Data";
  const isBelow = (i) => rows.below_limit?.[i];
  return [
    points(data, "data", (i) => rows.use[i] === "fitted" && !isBelow(i)),
    points(`${data} held out of the fit`, 1, (i) => rows.use[i] === "held out" && !isBelow(i)),
    points("Below this limit", "muted", isBelow),
  ];
}

export function unitOf({ days }) {
  const [least, most] = [days.reduce((a, b) => Math.min(a, b)), days.reduce((a, b) => Math.max(a, b))];
  return most === 1 ? null : least === most ? `per ${most} days` : `per row of ${least} to ${most} days`;
}

/** `draw(name)` gives a chart's data, and as `below` what is to stand under it. */
export function seriesCharts(draw) {
  const all = named("series");
  const isChosen = all.length > MOST_AT_ONCE;
  const chosen = () => all.find(({ name }) => name === state.series) ?? all[0];
  const slots = (isChosen ? [null] : all).map((series) => ({ series, plot: chart({ xLabel, height: all.length === 2 ? 230 : 290 }), below: h("div") }));
  function update() {
    for (const slot of slots) {
      const { name, label } = slot.series ?? chosen();
      const { below, ...data } = draw(name);
      slot.plot.update({ title: label, ...data });
      fill(slot.below, below);
    }
  }
  const list = isChosen && field("Series", h("select", { value: chosen().name, onchange({ target }) {
    set({ series: target.value });
    update();
  } }, all.map(({ name, label }) => h("option", { value: name }, label))));
  return { element: h("div", { class: "stack" }, list, slots.map(({ plot, below }) => h("div", {}, plot.element, below))), update };
}
