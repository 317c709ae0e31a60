// What the report assumes, and the button that makes it.

import { post } from "../shared/api.js";
import { fill, h } from "../shared/dom.js";
import { failure } from "../shared/widgets.js";
import { controls } from "./controls.js";
import { REPORTING } from "./settings.js";

export function reportPanel(page) {
  let diseases = [];
  const [list, assumed, why] = [h("div", { class: "diseases" }), h("p", { class: "field-hint", role: "status" }), h("p", { class: "field-hint" })];
  const interval = controls(["serial_interval"], page.change);
  const more = controls(Object.keys(REPORTING), page.change);
  const button = h("button", { type: "button", class: "primary", onclick: page.makeReport }, "Make the report");
  const element = h("section", { class: "card stack report-panel", "aria-label": "Settings of the report" },
    h("fieldset", {}, h("legend", {}, "Pick a disease"), list),
    interval.elements, assumed, button, why,
    h("details", {}, h("summary", {}, "More settings"), h("div", { class: "stack" }, more.elements)));

  // The diseases are one stop for Tab, and arrow keys move among them.
  Object.assign(list, { role: "toolbar", ariaLabel: "Diseases" });
  list.addEventListener("keydown", (event) => {
    const next = { ArrowRight: "next", ArrowDown: "next", ArrowLeft: "previous", ArrowUp: "previous" }[event.key];
    if (!next) return;
    event.preventDefault();
    event.target[`${next}ElementSibling`]?.focus();
  });

  function assumption({ disease, serial_interval: typed }) {
    const known = diseases.find((each) => each.disease === disease);
    if (typed) return `Rt will rest on your serial interval, as a gamma distribution${known ? ", and on the disease's other values" : ""}.`;
    if (!known) return "Without either, the report has no Rt.";
    return `Serial interval: mean ${known.mean} days, SD ${known.sd} (${known.source}).`;
  }

  function showOptions(options) {
    const chips = [...list.querySelectorAll("button")];
    const stop = chips.find((chip) => chip.value === options.disease) ?? chips[0];
    for (const chip of chips) {
      chip.ariaPressed = chip.value === options.disease;
      chip.tabIndex = chip === stop ? 0 : -1;
    }
    interval.show(options);
    more.show(options);
    fill(assumed, assumption(options));
  }

  /** `reason` says why no report can be made now, if none can. */
  function hold(reason) {
    button.ariaDisabled = reason ? "true" : null;
    fill(why, reason);
  }

  post("api/table/diseases").then((found) => {
    diseases = found;
    fill(list, found.map(({ disease, title }, at) => h("button", {
      type: "button", value: disease, "data-setting": at ? null : "disease",
      onclick: () => page.change({ disease: page.options.disease === disease ? null : disease }),
    }, title)));
    showOptions(page.options);
  }, (error) => fill(list, failure(error)));

  return { element, showOptions, hold };
}
