// A condition on the rows: keep a value of a column, or leave it out.

import { fill, h, newId } from "../shared/dom.js";
import { field } from "../shared/widgets.js";

export function rowFilter(page) {
  let columns = [];
  const values = h("datalist", { id: newId() });
  const suggest = () =>
    fill(values, columns[column.selectedIndex]?.values.map((value) => h("option", { value })));
  const column = h("select", { "data-setting": "where", required: true, onchange: suggest });
  const sign = h("select", {}, h("option", { value: "=" }, "is"), h("option", { value: "!=" }, "is not"));
  const value = h("input", { type: "text", list: values.id, required: true, autocomplete: "off" });
  function onsubmit(event) {
    event.preventDefault();
    page.answer({ where: [`${column.value}${sign.value}${value.value.trim()}`] });
    value.value = "";
  }
  const element = h("form", { class: "row-filter", onsubmit },
    field("Keep rows whose", column), field("Condition", sign), field("Value", value), values,
    h("button", {}, "Filter"));
  function show(listed) {
    const chosen = column.value;
    columns = listed.filter(({ name }) => name);
    fill(column, columns.map(({ name }) => h("option", { value: name, selected: name === chosen }, name)));
    suggest();
  }
  return { element, show };
}
