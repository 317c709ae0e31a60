// A labelled control, and a table.

import { h, newId } from "./dom.js";
import { amount } from "./format.js";

const CONTROLS = "input, select, textarea";

export function field(label, control, hint) {
  const target = control.matches(CONTROLS) ? control : (control.querySelector(CONTROLS) ?? control);
  target.id ||= newId();
  const help = hint && h("span", { class: "field-hint", id: newId() }, hint);
  if (help) target.setAttribute("aria-describedby", help.id);
  const name = h("label", { for: target.id }, label);
  const ticked = control.type === "checkbox" || control.type === "radio";
  return h("div", { class: ticked ? "field ticked" : "field" }, ticked ? [control, name] : [name, control], help);
}

const cell = (value) => (value instanceof Node ? value : amount(value));

export function dataTable(columns, { caption } = {}) {
  const lists = Object.values(columns);
  const classes = lists.map((list) => (list.some((value) => typeof value === "number") ? "number" : null));
  const length = Math.max(0, ...lists.map((list) => list.length));
  const name = typeof caption === "string" ? caption : "Table";
  const element = h("div", { class: "scroll", role: "group", "aria-label": name },
    h("table", {},
      caption && h("caption", {}, h("div", {}, caption)),
      h("thead", {}, h("tr", {}, Object.keys(columns).map((heading, i) =>
        h("th", { scope: "col", class: classes[i] }, heading)))),
      h("tbody", {}, Array.from({ length }, (_, row) =>
        h("tr", {}, lists.map((list, i) => h("td", { class: classes[i] }, cell(list[row]))))))));
  // It takes the focus only if there is something for the keyboard to scroll.
  new ResizeObserver(() => {
    const scrolls = element.scrollWidth > element.clientWidth || element.scrollHeight > element.clientHeight;
    element.tabIndex = scrolls ? 0 : -1;
  }).observe(element);
  return element;
}
