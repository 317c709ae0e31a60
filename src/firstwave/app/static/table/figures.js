// The figures and charts of a report, for all places or for one, with their warnings.

import { get } from "../shared/api.js";
import { chart } from "../shared/chart.js";
import { h } from "../shared/dom.js";
import { dataTable } from "../shared/widgets.js";
import { advice } from "./advice.js";
import { PLOTS } from "./plots.js";

const MOST_URGENT = 4;
// The nowcast has no figure of its own. It is what the latest cases are taken to be.
const BESIDE = { cases: ["nowcast", "delays"] };

const warningsOf = (report, parts) =>
  report.notices.filter(({ level, part }) => level === "warning" && parts.includes(part));

function tiles(headlines, report, page) {
  const parts = headlines.map(({ part }) => BESIDE[part] ?? [part]);
  // Those about the table, or about a part that has no figure, bear on every figure.
  const general = report.notices.filter(({ level, part, topic }) =>
    level === "warning" && topic !== "simulated" && !parts.flat().includes(part));
  return [
    h("div", { class: "tiles figures" }, headlines.map(({ label, value, detail }, at) => {
      const warnings = warningsOf(report, parts[at]);
      return h("div", { class: warnings.length ? "tile warned" : "tile" },
        h("div", {}, h("span", { class: "tile-label" }, label), h("span", { class: "tile-value" }, value), h("span", { class: "tile-detail" }, detail)),
        advice(warnings, page));
    })),
    advice(general, page),
  ];
}

function drawn(key, numbers, title, simulated, height) {
  const figure = chart({ title, height, simulated, xLabel: "Day" });
  figure.update(PLOTS[key].draw(numbers));
  return figure.element;
}

const grid = ({ headings, rows }, cell = (text) => text) =>
  dataTable(Object.fromEntries(headings.map((heading, at) => [heading, rows.map((row) => cell(row[at], at))])));

function charts(plots, report, page) {
  return Object.entries(PLOTS).filter(([key]) => plots[key]).map(([key, { title, section, parts }]) =>
    h("div", { class: "stack plot" },
      drawn(key, plots[key], title, page.isSimulated(report), 250),
      h("p", { class: "muted" }, report.sections[section]?.caption),
      advice(warningsOf(report, parts), page)));
}

function overview(places, report, page) {
  const link = (name) => h("button", { type: "button", class: "setting-link", onclick: () => page.showPlace(name) }, name);
  const { caption, grids } = report.sections.places;
  return [
    h("h3", {}, "Places that need attention"),
    h("div", { class: "small-plots" }, places.map(({ plots }, at) => {
      const key = plots.forecast ? "forecast" : "cases";
      return drawn(key, plots[key], report.places[at], page.isSimulated(report), 190);
    })),
    h("div", { class: "tall" }, grid(grids[0], (text, at) => (at ? text : link(text)))),
    h("p", { class: "muted" }, `${caption} Pick a place for all of its charts.`),
  ];
}

/** `place` is a place's number, or -1 for all. It gives the figures, and then what goes below. */
export async function figures(job, report, place, page) {
  const numbersOf = (number) => get(`results/${job}/places/${number}.json`);
  if (place < 0 && report.places.length > 1) {
    const urgent = await Promise.all(report.places.slice(0, MOST_URGENT).map((_, at) => numbersOf(at)));
    return [tiles(report.headlines, report, page), overview(urgent, report, page)];
  }
  const { headlines, plots } = await numbersOf(Math.max(place, 0));
  return [tiles(headlines, report, page), charts(plots, report, page)];
}
