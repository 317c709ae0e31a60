// How the table was read, and the means to put that right.

import { fill, h } from "../shared/dom.js";
import { dataTable, repeat } from "../shared/widgets.js";
import { SIMULATED, advice } from "./advice.js";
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
  const [found, again, gist] = [h("div", { class: "stack" }), h("div"), h("span", { class: "muted gist" })];
  const settings = controls(Object.keys(READING), page.change);
  const filter = rowFilter(page);
  const element = h("details", { class: "card reading", open: true },
    h("summary", {}, h("h2", {}, "How the table was read"), gist),
    h("div", { class: "stack" }, found,
      h("details", {}, h("summary", {}, "Filter rows"), filter.element),
      h("details", {}, h("summary", {}, "More about this table"), h("div", { class: "settings" }, settings.elements)),
      again));

  /** `reading` has an `error` in place of a summary if the table could not be read. */
  function show(reading) {
    const isRead = !reading.error;
    const matters = (notice) => notice.level === "warning" || notice.choices.length;
    const others = reading.notices?.filter(({ topic }) => topic !== "simulated") ?? [];
    const simulated = isRead && page.isSimulated({ simulated: others.length < reading.notices.length });
    fill(gist, isRead && `${reading.summary.shape}; ${reading.summary.totals}`);
    fill(found,
      isRead && [facts(reading), advice([...(simulated ? [SIMULATED] : []), ...others.filter(matters)], page)],
      reading.columns && columnTable(reading, page),
      isRead && [advice(others.filter((notice) => !matters(notice)), page), placeTotals(reading)]);
    fill(again, isRead && h("details", {}, h("summary", {}, "Repeat this reading"), repeat(page.repeating(reading.repeat))));
    const listed = reading.columns?.listed ?? [];
    // Where each column is a place, the reader makes a column of their names.
    const isMade = isRead && reading.places.place[0] && !listed.some(({ role }) => role === "places");
    filter.show(isMade ? [{ name: page.options.by ?? "place", values: reading.places.place }, ...listed] : listed);
  }
  return { element, show, showOptions: settings.show };
}
