// What a fit found, with each warning beside the unknown or the series that it concerns.

import { h } from "../shared/dom.js";
import { dataTable, number } from "../shared/widgets.js";
import { notices } from "./advice.js";
import { repeating } from "./repeating.js";
import { dataLayers, highest, periodMarks, rowsOf, seriesCharts, unitOf } from "./series.js";
import { labelOf, live, named, showTab, state } from "./state.js";

export const interval = ({ lower, upper }) => `${number(lower)} to ${number(upper)}`;

function table(fit) {
  const rows = fit.parameters.map((row) => {
    const doubts = fit.notices.filter(({ unknowns }) => unknowns.includes(row.name));
    const label = live.model.values.find(({ name }) => name === row.name)?.label;
    // A warning on several unknowns is written out once, and the others point to it.
    const [own, earlier] = [true, false].map((isFirst) => doubts.filter(({ unknowns }) => (unknowns[0] === row.name) === isFirst));
    return h("tbody", { class: doubts.length > 0 && "doubted" },
      h("tr", {},
        h("th", { scope: "row" }, row.name, label && h("span", { class: "field-hint" }, label)),
        [number(row.median), interval(row), number(row.ess_bulk), row.rhat?.toFixed(3) ?? "–"].map((text) => h("td", { class: "number" }, text))),
      doubts.length > 0 && h("tr", {}, h("td", { colspan: 5 },
        notices([...own, ...earlier.map((x) => ({ ...x, text: `See the warning under ${x.unknowns[0]}.` }))]))));
  });
  return h("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": "Estimates" }, h("table", { class: "model-estimates" },
    h("thead", {}, h("tr", {}, ["Unknown", "Median", "95% interval", "ESS", "R-hat"].map((text, i) => h("th", { scope: "col", class: i > 0 && "number" }, text)))),
    rows));
}

function reproduction({ reproduction: rows }) {
  const kind = (name) => rows.filter((row) => row.kind === name);
  const column = (name) => kind(name).map((row) => `${number(row.median)} (${interval(row)})`);
  // The mean over a whole walk would hide all that the walk is there to show.
  return rows.length > 0 && !live.model.has_latent && dataTable({
    Period: kind("basic").map(({ period }) => (named("period").length ? labelOf(period, "period") : "All days")), "Basic R": column("basic"), "Effective R": column("effective"),
  }, { caption: "Reproduction numbers: the mean over each period's days, with 95% intervals." });
}

function bands(fit) {
  const charts = seriesCharts((name) => {
    const rows = rowsOf(fit.predictions, name);
    // A projection that runs away must not flatten the data.
    const yMax = Math.max(4 * highest(rows.observed), highest(rows.upper.filter((_, i) => rows.use[i] === "fitted"))) || null;
    return {
      x: rows.date, yMax, yLabel: unitOf(rows), marks: periodMarks(), simulated: fit.simulated,
      layers: [
        { kind: "band", label: "95% range", colour: 0, lower: rows.lower, upper: rows.upper },
        { kind: "line", label: "Expected", colour: 0, y: rows.expected },
        ...dataLayers(rows),
      ],
      below: notices(fit.notices.filter(({ series }) => series.includes(name))),
    };
  });
  charts.update();
  return charts.element;
}

export function estimates(fit) {
  const again = h("section", { class: "card stack" }, h("h3", {}, "Repeat this fit"), repeating(fit.repeat, state.fit.name, state.fit.text));
  if (!fit.converged) {
    return [h("section", { class: "card stack" },
      h("h3", {}, "The fit did not converge"),
      notices(fit.notices.filter(({ level }) => level === "warning")),
      fit.parameters.some((x) => x.rhat != null) && dataTable({ Unknown: fit.parameters.map((x) => x.name), ESS: fit.parameters.map((x) => x.ess_bulk), "R-hat": fit.parameters.map((x) => x.rhat?.toFixed(3) ?? "–") },
        { caption: "How far the chains got. No estimates are shown, since they could be far off." })), again];
  }
  // Only one of many series is on show, and the warnings of the others must not be hidden with them.
  const isOnShow = Object.keys(fit.predictions).length <= 2;
  const general = fit.notices.filter(({ unknowns, series }) => !unknowns.length && !(series.length && isOnShow));
  const [warnings, notes] = ["warning", "note"].map((level) => general.filter((x) => x.level === level));
  const ofSeries = isOnShow && fit.notices.some(({ level, series }) => level === "warning" && series.length);
  return [
    h("div", { class: "model-results" },
      h("section", { class: "card stack" },
        h("h3", {}, "Estimates"), notices(warnings),
        ofSeries && notices([{ level: "warning", text: "Read the warning under the plot before using these estimates." }]),
        table(fit), reproduction(fit),
        notes.length > 0 && h("details", {}, h("summary", {}, `Notes (${notes.length})`), notices(notes))),
      h("section", { class: "card stack" }, h("h3", {}, "The fit against the data"), bands(fit),
        h("button", { type: "button", class: "primary", onclick: () => showTab("what-if") }, "Ask what if"))),
    again,
  ];
}
