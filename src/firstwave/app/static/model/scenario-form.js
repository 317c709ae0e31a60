// Choosing one of the file's scenarios, or making a new one.

import { fill, h } from "../shared/dom.js";
import { field } from "../shared/widgets.js";
import { KINDS, changeControls, keysOf, newChange, stillApplies } from "./changes.js";
import { named, set, state } from "./state.js";

const kinds = () => Object.entries(KINDS).filter(([, { among }]) => among().length);
const isWritten = (name) => named("scenario").some((x) => x.name === name);

function fitToModel() {
  let name = "what_if";
  for (let number = 2; isWritten(name); number++) name = `what_if_${number}`;
  const { written, changes, ...rest } = state.scenario ?? { name, changes: kinds().slice(0, 1).map(([kind]) => newChange(kind)) };
  set({ scenario: { ...rest, written: isWritten(written) ? written : "", changes: changes.filter(stillApplies) } });
}

/** The scenario as the server takes it. Throws what `failure` shows, if it is not whole. */
export function scenarioAsked() {
  const { written, name, changes } = state.scenario;
  if (written) return { name: written, keys: null };
  if (!changes.length) throw { problems: [{ cause: "This scenario changes nothing yet.", way_out: "Add a change." }] };
  if (!name.trim()) throw { problems: [{ cause: "This scenario has no name.", way_out: "Give it one, for the model file." }] };
  return { name: name.trim(), keys: keysOf(changes) };
}

export function scenarioForm(onChange) {
  fitToModel();
  const own = h("div", { class: "stack" });
  function change(settings) {
    set({ scenario: { ...state.scenario, ...settings } });
    onChange();
  }
  function rebuild(changes) {
    const controls = () => [...own.querySelectorAll("button, input, select")];
    const place = controls().indexOf(document.activeElement);
    change({ changes: changes.filter(Boolean) });
    draw();
    if (place >= 0) (controls()[place] ?? controls().at(-1)).focus();
  }
  function draw() {
    const all = () => state.scenario.changes;
    own.hidden = Boolean(state.scenario.written);
    fill(own,
      all().map((each, index) => changeControls(each,
        (settings) => change({ changes: all().with(index, Object.assign(each, settings)) }),
        (other) => rebuild(all().with(index, other)))),
      h("details", { open: !all().length }, h("summary", {}, "Add a change"), h("div", { class: "row" },
        kinds().map(([kind, { title }]) => h("button", { type: "button", onclick: () => rebuild([...all(), newChange(kind)]) }, title)))),
      field("Its name in the model file", h("input", { value: state.scenario.name, oninput: ({ target }) => change({ name: target.value }) })));
  }
  draw();
  const list = h("select", { value: state.scenario.written, onchange() {
    change({ written: list.value });
    draw();
  } }, h("option", { value: "" }, "A new one"), named("scenario").map(({ name, label }) => h("option", { value: name }, label)));
  return [named("scenario").length > 0 && field("Scenario", list), own];
}
