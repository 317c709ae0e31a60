// The file's columns, each with some of its cells and a list of roles.

import { h } from "../shared/dom.js";
import { dataTable } from "../shared/widgets.js";
import { ROLES } from "./settings.js";

const ARROW_PAUSE_MS = 900;
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const names = (value, column) => value === column || value?.startsWith(`${column}=`);

function roleOf({ name, role }, options) {
  const keys = Object.keys(ROLES);
  return keys.find((key) => role.replace(" (running totals)", "") === ROLES[key].said)
    ?? keys.find((key) => names(options[key], name));
}

/** What tells the reader to go without a role. It cannot go without dates. */
function declining(role, reading) {
  if (role === "count") return { count: null, line_list: true, cumulative: null, incident: null, add_up: null };
  if (role === "by") return { by: null, add_up: reading.is_line_list ? null : true };
  return role && role !== "date" ? { [role]: "none" } : null;
}

function roleList(column, reading, page, isFirst) {
  const role = roleOf(column, page.options);
  // The reader finds some roles, such as case ids, that it cannot be told.
  const own = !role && column.role;
  const unset = reading.error && !role ? "Not known yet" : "Not used";
  // Arrow keys pass over roles on the way to one, so a choice made by them waits for a pause.
  let [byArrow, waiting] = [false, null];
  const onkeydown = ({ key }) => { byArrow = key.startsWith("Arrow"); };
  const onpointerdown = () => { byArrow = false; };
  function onchange({ target }) {
    clearTimeout(waiting);
    if (byArrow) waiting = setTimeout(() => apply(target.value), ARROW_PAUSE_MS);
    else apply(target.value);
  }
  function apply(value) {
    if (value === (role ?? (own ? "own" : ""))) return undefined;
    if (!value) return page.change(declining(role, reading));
    const former = Object.keys(ROLES).filter((key) => names(page.options[key], column.name));
    page.change({ ...Object.fromEntries(former.map((key) => [key, null])), [value]: column.name });
  }
  const label = (key) => (key === role && column.role ? capital(column.role) : ROLES[key].label);
  return h("select", {
    "aria-label": `Role of ${column.name}`, "data-focus": `role ${column.name}`, "data-setting": isFirst ? "roles" : null,
    class: role || own ? "has-role" : null, value: role ?? (own ? "own" : ""), disabled: !column.name,
    onchange, onkeydown, onpointerdown,
  },
  own && h("option", { value: "own" }, capital(own)),
  h("option", { value: "", disabled: Boolean(own || (role && !declining(role, reading))) }, unset),
  Object.keys(ROLES).map((key) => h("option", { value: key }, label(key))));
}

export function columnTable(reading, page) {
  const { listed, more } = reading.columns;
  const cells = ({ values }) => values.slice(0, 3).map((text) => h("span", { class: "cell" }, text));
  const table = dataTable({
    Column: listed.map(({ name }) => h("strong", {}, name || "(no heading)")),
    "Some values": listed.map((column) => h("span", { class: "cells" }, column.values.length ? cells(column) : "empty")),
    Role: listed.map((column, at) => roleList(column, reading, page, at === 0)),
  }, { caption: more ? `And ${more.toLocaleString("en")} more columns.` : null });
  table.classList.add("column-table");
  return table;
}
