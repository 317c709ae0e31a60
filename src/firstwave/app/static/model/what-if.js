// Running a scenario on the fit's draws, again whenever it changes.

import { follow, post, stop } from "../shared/api.js";
import { fill, h } from "../shared/dom.js";
import { progress } from "../shared/widgets.js";
import { failure } from "./advice.js";
import { outOfDate, wholeNumber } from "./fit.js";
import { outcome } from "./outcome.js";
import { scenarioAsked, scenarioForm } from "./scenario-form.js";
import { canBeFitted, fitIsCurrent, fixedValues, lacksData, live, named, on, set, showTab, state } from "./state.js";

const PAUSE = 250;
let timer, running, turn = 0;

function abandon() {
  clearTimeout(timer);
  turn++;
}
on("closing", () => {
  abandon();
  if (running) stop(running).catch(() => {});
});

function needsFit() {
  const reason = state.fitting ? "The fit is still running."
    : live.fit && fitIsCurrent() ? "The fit did not converge, so it cannot support a scenario."
      : "A scenario is run on the draws of a fit, so that it carries the fit's uncertainty.";
  return h("section", { class: "card stack" }, h("h3", {}, "Fit the model first"), h("p", {}, reason),
    live.fit && !state.fitting && !fitIsCurrent() && outOfDate(),
    h("button", { type: "button", class: "primary", onclick: () => showTab("fit") }, "Go to the fit"));
}

function request() {
  const simulated_data = lacksData() && named("series").length > 0;
  const basis = canBeFitted() ? { fit: state.fit.job, options: state.fit.options } : { options: { seed: state.options.seed, simulated_data } };
  return { opened: live.opened, values: fixedValues(), ...basis, ...scenarioAsked() };
}

export function whatIf() {
  abandon();
  if (canBeFitted() && (state.fitting || !live.fit?.converged || !fitIsCurrent())) return needsFit();
  const [status, results] = [h("div", { class: "model-status" }), h("div", { class: "stack" })];

  async function run() {
    const mine = ++turn;
    try {
      const asked = request();
      // The same question, as after a reload, is answered by the job that it already has.
      if (state.whatIf?.asked !== JSON.stringify(asked)) {
        if (running) await stop(running);
        const { job } = await post("api/model/what-if", asked);
        if (mine !== turn) return stop(job);
        set({ whatIf: { job, asked: JSON.stringify(asked) } });
      }
      const { job } = state.whatIf;
      const shown = progress({ label: "Running the scenario", onStop: () => stop(job) });
      fill(status, shown.element);
      running = job;
      const result = await follow(job, shown.update).finally(() => { if (running === job) running = null; });
      if (mine !== turn) return;
      fill(status);
      fill(results, outcome(result));
    } catch (error) {
      if (mine !== turn) return;
      fill(status, error.stopped && h("button", { type: "button", onclick() {
        set({ whatIf: null });
        run();
      } }, "Stopped. Run it again"));
      fill(results, !error.stopped && failure(error));
    }
    results.classList.remove("model-stale");
    results.inert = false;
  }

  function soon() {
    abandon();
    // Until it is replaced, the answer on show is to another question, and so is its download.
    results.classList.add("model-stale");
    results.inert = true;
    timer = setTimeout(run, PAUSE);
  }

  const form = scenarioForm(soon);
  const moved = Object.entries(fixedValues()).map(([name, value]) => `${name} = ${value}`);
  run();
  return h("div", { class: "columns" },
    h("section", { class: "card stack" }, h("h3", {}, "What if"),
      h("p", { class: "muted" }, canBeFitted() ? "The baseline is the fitted model." : "The baseline is the model as written, with no fit.",
        moved.length > 0 && ` From the sliders it takes ${moved.join(", ")}.`),
      form, !canBeFitted() && wholeNumber("seed", "Seed", { min: 0 }, soon)),
    h("div", { class: "model-answer" }, status, results));
}
