// How the table was read, and the means to put that right.

import { fill, h } from "../shared/dom.js";
import { dataTable, repeat } from "../shared/widgets.js";
import { advice } from "./advice.js";
import { columnTable } from "./columns.js";
import { controls } from "./controls.js";
import { rowFilter } from "./filter.js";
import { READING } from "./settings.js";

const HEADINGS = { place: "Place", cases: "Cases", deaths: "Deaths", recovered: "Recovered", imported: "Imported", from: "From", until: "Until" };
const MOST_PLACES = 500;

function facts({ summary, places }) {
  const many = places.place.length > 1;
  const all = { Shape: summary.shape, Totals: summary.totals, Dates: summary.dates, Places: many && places.place.length.toLocaleString("en") };
  return h("dl", { class: "facts" }, Object.entries(all).map(([label, text]) =>
    text && h("div", {}, h("dt", {}, label), h("dd", {}, text))));
}

function placeTotals({ places }) {
  if (places.place.length < 2) return null;
  const largest = places.place.map((_, row) => row).sort((a, b) => places.cases[b] - places.cases[a]).slice(0, MOST_PLACES);
  const columns = Object.entries(places).map(([key, list]) => [HEADINGS[key], largest.map((row) => list[row])]);
  const caption = largest.length < places.place.length ? `The ${MOST_PLACES} largest.` : null;
  return h("details", { class: "tall" }, h("summary", {}, "Totals by place"), dataTable(Object.fromEntries(columns), { caption }));
}

export function readingCard(page) {
  const [found, again] = [h("div", { class: "stack" }), h("div")];
  const settings = controls(Object.keys(READING), page.change);
  const filter = rowFilter(page);
  const element = h("details", { class: "card reading", open: true },
    h("summary", {}, h("h2", {}, "How the table was read")),
    h("div", { class: "stack" }, found,
      h("details", {}, h("summary", {}, "Filter rows"), filter.element),
      h("details", {}, h("summary", {}, "More about this table"), h("div", { class: "settings" }, settings.elements)),
      again));

  /** `reading` has an `error` in place of a summary if the table could not be read. */
  function show(reading) {
    const isRead = !reading.error;
    const matters = (notice) => notice.level === "warning" || notice.choices.length;
    fill(found,
      isRead && [facts(reading), advice(reading.notices.filter(matters), page)],
      reading.columns && columnTable(reading, page),
      isRead && [advice(reading.notices.filter((notice) => !matters(notice)), page), placeTotals(reading)]);
    fill(again, isRead && h("details", {}, h("summary", {}, "Repeat this reading"), repeat(page.repeating(reading.repeat))));
    filter.show(reading.columns?.listed ?? []);
  }
  return { element, show, showOptions: settings.show };
}
