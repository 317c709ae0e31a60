// A control for each setting. `data-setting` lets advice lead to it, and the focus return to it.

import { h } from "../shared/dom.js";
import { field } from "../shared/widgets.js";
import { SETTINGS } from "./settings.js";

const GAMMA = /^gamma\(mean=(.*), sd=(.*)\)$/;

/** A delay, as the mean and sd of a gamma distribution. */
function days(name, change) {
  const box = (part) => h("input", { type: "text", inputmode: "decimal", "aria-label": `${SETTINGS[name].label}, ${part}` });
  const [mean, sd] = [box("mean"), box("standard deviation")];
  mean.dataset.setting = name;
  // Half of a delay is kept as typed, and `isHalfGiven` has the report refuse it.
  const oninput = () => change({ [name]: (mean.value || sd.value) && `gamma(mean=${mean.value}, sd=${sd.value})` });
  const element = h("fieldset", { class: "days", oninput },
    h("legend", {}, SETTINGS[name].legend ?? SETTINGS[name].label, h("span", { class: "muted" }, " in days")),
    h("label", {}, "Mean", mean), h("label", {}, "SD", sd),
    SETTINGS[name].hint && h("span", { class: "field-hint" }, SETTINGS[name].hint));
  function show(value) {
    const [, first = "", second = ""] = GAMMA.exec(value ?? "") ?? [];
    if (mean.value !== first) mean.value = first;
    if (sd.value !== second) sd.value = second;
  }
  return { element, show };
}

export const isHalfGiven = (name, value) => SETTINGS[name]?.type === "days" && /=[,)]/.test(value);

function single(name, change) {
  const { label, values, unset, type, hint } = SETTINGS[name];
  const control = values
    ? h("select", {}, h("option", { value: "" }, unset),
      Object.entries(values).map(([value, text]) => h("option", { value }, text)))
    : h("input", { type: type === "number" ? "text" : type, inputmode: type === "number" ? "decimal" : null });
  control.dataset.setting = name;
  function typed() {
    if (type === "checkbox") return control.checked;
    const text = control.value.trim();
    // What is no number goes on as text, to be refused and not passed over.
    return type === "number" && text && Number.isFinite(Number(text)) ? Number(text) : text;
  }
  control.addEventListener("change", () => change({ [name]: typed() }));
  let shown;
  function show(value) {
    if (type === "checkbox") control.checked = Boolean(value);
    else if (typed() !== (value ?? "") && value !== shown) control.value = value ?? "";
    shown = value;
  }
  return { element: field(label, control, hint), show };
}

/** They are made once and then only updated, so that nothing is lost while it is being typed. */
export function controls(names, change) {
  const made = names.map((name) => (SETTINGS[name].type === "days" ? days : single)(name, change));
  return {
    elements: made.map(({ element }) => element),
    show: (options) => made.forEach(({ show }, at) => show(options[names[at]])),
  };
}

/** Open whatever hides a setting's control, and go to it. */
export function reveal(name) {
  const find = (key) => document.querySelector(`#table-view [data-setting="${key}"]`);
  const control = find(name) ?? (SETTINGS[name].said && find("roles"));
  if (!control) return;
  for (let at = control; (at = at.parentElement.closest("details")); ) at.open = true;
  control.focus({ preventScroll: true });
  control.scrollIntoView({ block: "center" });
}
