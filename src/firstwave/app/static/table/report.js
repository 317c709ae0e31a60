// A finished report: its place, findings, downloads, and how to repeat it.

import { fill, h } from "../shared/dom.js";
import { failure, field, notices, repeat } from "../shared/widgets.js";
import { SIMULATED, advice, linked } from "./advice.js";
import { figures } from "./figures.js";

function downloads(job, report) {
  const link = (name, label, kind) => h("a", { class: kind, href: `results/${job}/report/${name}?download`, download: name }, label);
  return {
    main: h("div", { class: "row" },
      link("report.html", "Download the page", "button"),
      h("a", { class: "button", href: `results/${job}.zip?folder=report`, download: "" }, "Download the tables")),
    each: h("details", {}, h("summary", {}, "Each table"), h("div", { class: "row" }, report.tables.map((name) => link(name, name)))),
  };
}

const sentences = (list) => h("ul", { class: "findings" }, list.map((text) => h("li", {}, text)));

export function reportCard(job, report, page) {
  const many = report.places.length > 1;
  const [shown, aside] = [h("div", { class: "stack" }), h("div")];
  const chooser = h("select", { onchange: () => page.showPlace(report.places[chooser.value] ?? null) },
    h("option", { value: -1 }, `All ${report.places.length.toLocaleString("en")} places`),
    report.places.map((name, value) => ({ name, value })).sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }))
      .map(({ name, value }) => h("option", { value }, name)));
  const { main, each } = downloads(job, report);
  const heading = h("h2", { tabindex: -1 }, report.title);
  const element = h("section", { class: "card stack report", "aria-label": "The report" },
    h("div", { class: "row spread" }, h("div", {}, heading, h("p", { class: "muted" }, report.lead)), main),
    page.isSimulated(report) && notices([SIMULATED]),
    many && h("div", { class: "place-row" }, field("Place", chooser), aside),
    shown,
    h("div", {}, h("h3", {}, many ? "Findings for all places" : "Findings"), sentences(report.findings), h("p", { class: "muted" }, report.how_to_read)),
    report.left_out.length > 0 && h("div", {}, h("h3", {}, "What is left out"), linked(sentences(report.left_out))),
    h("div", {}, h("h3", {}, "Repeat this report"), repeat(page.repeating(report.repeat))),
    h("details", {}, h("summary", {}, "Notes and assumptions"), advice(report.notices.filter(({ level }) => level === "note"), page)),
    each);

  let asked = 0;
  async function showPlace(name) {
    const [place, turn] = [many ? report.places.indexOf(name) : -1, ++asked];
    const parts = await figures(job, report, place, page).catch((error) => failure(error));
    if (turn !== asked) return;
    const wasInside = shown.contains(document.activeElement);
    chooser.value = place;
    fill(shown, parts);
    // A row without a place is listed as "(empty)", which is no value to filter by.
    fill(aside, place >= 0 && name !== "(empty)" && h("p", { class: "muted" },
      "The warnings, downloads and command cover all places. ",
      h("button", { type: "button", class: "setting-link", onclick: () => page.reportOnly(report.by, name) }, "Make a report of this place alone")));
    if (wasInside) chooser.focus();
  }
  return { element, heading, showPlace };
}
