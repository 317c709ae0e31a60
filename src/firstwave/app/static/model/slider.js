// A slider with a box, for a number, a date or a day number. The box may go beyond the slider.

import { h, newId } from "../shared/dom.js";
import { DAY, dayOf } from "../shared/format.js";

export const isoOf = (day) => new Date(day * DAY).toISOString().slice(0, 10);

/** `isStrict` refuses what lies outside the range. Gives `{element, show(value)}`. */
export function slider({ name, hint, value, lower, upper, whole, isStrict, onValue }) {
  const isDate = typeof value === "string";
  const [toPlace, fromPlace] = isDate ? [dayOf, isoOf] : [Number, Number];
  const step = isDate || whole ? 1 : 10 ** Math.floor(Math.log10((upper - lower) / 100 || 1));
  const snapped = (x, round) => Number((round(Number((x / step).toPrecision(12))) * step).toPrecision(12));
  const [id, hintId] = [newId(), newId()];
  const refusal = h("span", { class: "model-refusal", role: "alert" });
  const range = h("input", {
    type: "range", "aria-label": `${name}, slider`, step,
    min: snapped(toPlace(lower), Math.ceil), max: snapped(toPlace(upper), Math.floor),
    oninput() {
      const chosen = fromPlace(range.valueAsNumber);
      show(chosen);
      onValue(chosen);
    },
  });
  const box = h("input", {
    id, type: isDate ? "date" : "number", step: isDate || whole ? 1 : "any", required: true, "aria-describedby": hint && hintId,
    min: isStrict ? lower : null, max: isStrict ? upper : null,
    oninput() {
      if (!box.validity.valid) return;
      const typed = isDate ? box.value : box.valueAsNumber;
      place(typed);
      onValue(typed);
    },
    // Only now, since a value that is half typed is no mistake.
    onchange() {
      if (box.validity.valid) return;
      box.ariaInvalid = "true";
      const wanted = isDate ? "a date" : whole ? "a whole number" : "a number";
      refusal.textContent = `Give ${wanted}${isStrict ? ` from ${lower} to ${upper}` : ""}. ${value} is still in use.`;
    },
  });
  function place(given) {
    value = given;
    const at = toPlace(given);
    if (at < Number(range.min)) range.min = snapped(at, Math.floor);
    if (at > Number(range.max)) range.max = snapped(at, Math.ceil);
    Object.assign(range, { value: at, ariaValueText: String(given) });
    box.ariaInvalid = null;
    refusal.textContent = "";
  }
  function show(given) {
    box.value = given;
    place(given);
  }
  show(value);
  const element = h("div", { class: "model-slider" },
    h("label", { for: id }, name), box, hint && h("span", { class: "field-hint", id: hintId }, hint), range, refusal);
  return { element, show };
}
