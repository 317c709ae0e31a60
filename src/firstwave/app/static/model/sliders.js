// A slider for each unknown, date and fixed value of the model.

import { h } from "../shared/dom.js";
import { comeNear } from "./rough.js";
import { slider } from "./slider.js";
import { entries, move, movedTo, restingValue, restsNear, usableFit, valueOf } from "./state.js";

const MOST_OPEN = 40;
const isDay = ({ kind }) => kind === "period" || kind === "pulse";

function origin() {
  const where = usableFit() ? "at the medians of the fit" : restsNear() ? "near the data, from a quick and rough fit" : "at the medians of their priors";
  return `They begin ${where}. These sliders move only the curves here.`;
}

/** `onOpen` is for a narrow screen, where the sliders are folded away until they are asked for. */
export function sliders(onMove, onOpen) {
  const made = [];
  const reset = h("button", { type: "button", class: "quiet", onclick() {
    for (const [entry, control] of made) {
      move(entry, restingValue(entry));
      control.show(valueOf(entry));
    }
    moved();
  } }, "Reset");

  function mark() {
    for (const [entry, { element }] of made) element.classList.toggle("moved", movedTo(entry) != null);
    reset.ariaDisabled = String(made.every(([entry]) => movedTo(entry) == null));
  }
  function moved() {
    onMove();
    mark();
  }
  function control(entry) {
    const hint = [entry.label, entry.prior && `~ ${entry.prior}`, { period: "first day", pulse: "day of the pulse" }[entry.kind]];
    const each = slider({
      ...entry, value: valueOf(entry), hint: hint.filter(Boolean).join(" · "),
      whole: entry.whole || isDay(entry), isStrict: isDay(entry),
      onValue(value) {
        move(entry, value);
        moved();
      },
    });
    made.push([entry, each]);
    return each.element;
  }
  function group(title, hint, belongs) {
    const list = entries().filter(belongs);
    return list.length > 0 && h("details", { open: list.length <= MOST_OPEN },
      h("summary", {}, `${title} (${list.length})`), hint && h("p", { class: "field-hint" }, hint), list.map(control));
  }

  const beginning = h("span", {}, origin());
  const groups = [
    group("Unknowns", beginning, (x) => x.prior),
    group("Dates", null, isDay),
    group("Fixed values", "These and the dates also go into a fit, a scenario and a download.", (x) => !x.prior && x.kind === "parameter"),
    group("Starting values", null, (x) => !x.prior && x.kind === "start"),
  ];
  mark();
  const fold = h("button", { type: "button", class: "model-fold", "aria-expanded": "false", onclick() {
    const isOpen = element.classList.toggle("open");
    Object.assign(fold, { ariaExpanded: String(isOpen), textContent: isOpen ? "Hide" : "Show sliders" });
    if (isOpen) onOpen();
  } }, "Show sliders");
  const element = h("section", { class: "card model-side", "aria-label": "Values" },
    h("div", { class: "model-bar" }, h("h3", {}, "Values"), h("div", { class: "row" }, made.length > 0 && reset, fold)),
    made.length ? groups : h("p", { class: "muted" }, "This model has no named numbers. Give some under [parameters] in its text."));
  comeNear(() => {
    if (!element.isConnected) return;
    for (const [entry, each] of made) if (entry.prior && movedTo(entry) == null) each.show(valueOf(entry));
    beginning.textContent = origin();
    moved();
  });
  return element;
}
