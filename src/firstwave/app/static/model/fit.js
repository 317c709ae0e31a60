// Starting, following and stopping a fit.

import { follow, post, stop } from "../shared/api.js";
import { announce, h } from "../shared/dom.js";
import { field, progress } from "../shared/widgets.js";
import { failure } from "./advice.js";
import { edit } from "./checking.js";
import { estimates } from "./estimates.js";
import { canBeFitted, entries, fitIsCurrent, fixedValues, lacksData, live, on, set, showTab, state, tell } from "./state.js";

let running, error, isStarting = false;

/** The panel is made anew when a fit begins or ends, and the keyboard must not lose its place. */
function changed() {
  const hadFocus = document.activeElement?.closest(".model-fitting");
  tell("fit");
  if (hadFocus) document.querySelector(".model-fitting button")?.focus();
}

async function watch(asked) {
  running = progress({ label: "Fitting", onStop: () => stop(asked.job) });
  changed();
  const outcome = await follow(asked.job, running.update).then((result) => ({ result }), (caught) => ({ caught }));
  if (state.fitting?.job !== asked.job) return;
  [running, error] = [null, outcome.caught];
  if (!error?.lost) set({ fitting: null });
  if (outcome.result) {
    live.fit = outcome.result;
    const isUnknown = (name) => live.fit.converged && live.fit.parameters.some((x) => x.name === name);
    set({ fit: asked, moved: Object.fromEntries(Object.entries(state.moved).filter(([name]) => !isUnknown(name))) });
    announce(live.fit.converged ? "The fit is done." : "The fit did not converge.");
  }
  changed();
}

export async function resumeFit() {
  const { fit, fitting } = state;
  if (fitting) watch(fitting);
  const result = fit && (await follow(fit.job).catch(() => null));
  if (!result || state.fit !== fit) return;
  live.fit = result;
  tell("fit");
}

on("closing", () => {
  if (state.fitting) stop(state.fitting.job).catch(() => {});
  running = error = null;
});

async function start(event) {
  event.preventDefault();
  if (isStarting) return;
  const options = { ...state.options, simulated_data: lacksData() && Boolean(state.options.simulated_data) };
  const moved = Object.entries(state.moved).filter(([name]) => Object.hasOwn(fixedValues(), name));
  const asked = { opened: live.opened, values: fixedValues(), options };
  [isStarting, error] = [true, null];
  try {
    const { job } = await post("api/model/fit", asked);
    set({ fitting: { ...asked, job, text: state.text, name: live.model.name, moved: Object.fromEntries(moved) } });
    watch(state.fitting);
  } catch (caught) {
    error = caught;
    changed();
  }
  isStarting = false;
}

const choose = (changes) => set({ options: { ...state.options, ...changes } });

export const wholeNumber = (key, label, props, onChange) => field(label, h("input", {
  type: "number", step: 1, value: state.options[key] ?? "", ...props,
  oninput({ target }) {
    choose({ [key]: target.value === "" ? null : target.valueAsNumber });
    onChange?.();
  },
}));

function form() {
  return h("form", { class: "stack", onsubmit: start },
    lacksData() && field("Fit counts simulated from the model, since its data are not here",
      h("input", { type: "checkbox", required: true, checked: Boolean(state.options.simulated_data), onchange: ({ target }) => choose({ simulated_data: target.checked }) })),
    h("div", { class: "row model-options" },
      h("button", { class: "primary" }, state.fit ? "Fit again" : "Fit the model"),
      wholeNumber("seed", "Seed", { min: 0, required: true }),
      wholeNumber("ess", "Effective draws", { min: 1, placeholder: "default" }),
      wholeNumber("max_runs", "Most runs", { min: 1, placeholder: "default" })));
}

export function outOfDate() {
  function goBack() {
    set({ moved: state.fit.moved });
    if (state.text === state.fit.text) tell("fit");
    else edit(state.fit.text, 0);
  }
  const undone = state.text === state.fit.text ? "Put the sliders back" : "Undo the edits since the fit";
  return h("div", { class: "notice warning row" },
    h("span", {}, "The model has changed since it was fitted. Fit it again, or go back."),
    h("button", { type: "button", onclick: goBack }, undone));
}

export function fitPanel() {
  if (!canBeFitted()) {
    const lack = live.model.has_unknowns
      ? "It has no data. Add a section like [data.cases] to its text." : "It has no unknowns. Give a parameter a prior, like b = \"~ uniform(0, 3)\".";
    return h("section", { class: "card stack" }, h("h3", {}, "This model has nothing to fit"), h("p", {}, lack), h("div", { class: "row" },
      h("button", { type: "button", onclick: () => showTab("text") }, "Go to the text"),
      h("button", { type: "button", onclick: () => showTab("what-if") }, "Ask what if without a fit")));
  }
  const moved = Object.entries(running ? state.fitting.values : fixedValues()).map(([name, value]) => `${name} = ${value}`);
  const unknowns = entries().filter(({ prior }) => prior).length;
  return h("div", { class: "stack" },
    h("section", { class: "card stack model-fitting" },
      h("h3", {}, "Fit to the data"),
      h("p", { class: "muted" }, `${unknowns === 1 ? "1 unknown is" : `${unknowns} unknowns are`} estimated, from the priors in the text.`,
        moved.length > 0 && ` From the sliders it takes ${moved.join(", ")}.`),
      running ? running.element : form(),
      error && failure(error),
      live.fit && !running && !fitIsCurrent() && outOfDate()),
    live.fit && !running && fitIsCurrent() && estimates(live.fit));
}
