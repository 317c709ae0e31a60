// One open table. What is on the page always belongs to the settings that are on the page.

import { follow, post, stop } from "../shared/api.js";
import { announce, fill, h } from "../shared/dom.js";
import { progress } from "../shared/widgets.js";
import { refusal } from "./advice.js";
import { isHalfGiven } from "./controls.js";
import { reportPanel } from "./panel.js";
import { readingCard } from "./reading.js";
import { reportCard } from "./report.js";
import { SETTINGS, answer, changed, readingOptions, statements } from "./settings.js";

const keyOf = JSON.stringify;

/** `saved.state` has the `file`, its `options`, the `place` shown, and `reports`: jobs by options. */
export function workspace(saved, close) {
  const { state } = saved;
  const { file } = state;
  const page = {
    get options() { return state.options; },
    change,
    answer: (options) => change(answer(state.options, options)),
    hasAnswered: (options) => keyOf(changed(state.options, answer(state.options, options))) === keyOf(state.options),
    makeReport,
    showPlace(place) {
      saved.set({ place });
      card.showPlace(place);
    },
    reportOnly(column, place) {
      const others = (state.options.where ?? []).filter((condition) => !condition.startsWith(`${column}=`));
      change({ where: [...others, `${column}=${place}`] });
      makeReport();
    },
    isSimulated: (report) => report.simulated,
    // An example's file is first written where the command runs.
    repeating: ({ command, python }) => (file.example ? {
      command: `firstwave new ${file.example}\n${command}`,
      python: python.replace("\n\n", `\n\nfirstwave.new_model('${file.example}')\n`),
    } : { command, python }),
  };
  const [said, question, outcome] = [h("div", { class: "row" }), h("div"), h("div")];
  const [reading, panel] = [readingCard(page), reportPanel(page)];
  const heading = h("h2", { tabindex: -1 }, file.name);
  let [card, read, running, readTurn, reportTurn] = [null, null, null, 0, 0];

  function change(changes) {
    const [before, options] = [state.options, changed(state.options, changes)];
    if (keyOf(options) === keyOf(before)) return;
    const hadReport = Boolean(card || running);
    abandon();
    saved.set({ options });
    showOptions();
    if (keyOf(readingOptions(options)) !== keyOf(readingOptions(before))) readTable();
    showReport(hadReport || outcome.querySelector(".outdated"));
  }

  function remember(key, job) {
    saved.set({ reports: { ...state.reports, [key]: job } });
  }

  /** A report that is under way would be for settings that no longer hold. */
  function abandon() {
    if (!running) return;
    stop(running).catch(() => {});
    remember(keyOf(state.options), undefined);
    running = null;
  }

  function showOptions() {
    const list = statements(state.options);
    const wasInside = said.contains(document.activeElement);
    said.hidden = !list.length;
    fill(said, h("span", { class: "muted" }, "You said"), list.map(({ text, undo }) =>
      h("button", { type: "button", class: "said", "aria-label": `Take back: ${text}`, onclick: () => change(undo) },
        text, h("span", { "aria-hidden": true }, "×"))));
    if (wasInside) heading.focus();
    reading.showOptions(state.options);
    panel.showOptions(state.options);
  }

  async function readTable() {
    const turn = ++readTurn;
    const focused = document.activeElement;
    reading.element.ariaBusy = "true";
    if (!state.reports[keyOf(state.options)]) reading.element.open = true;
    fill(question, progress({ label: "Reading the table" }).element);
    read = post("api/table/read", { file: file.ref, options: readingOptions(state.options) })
      .then(({ job }) => follow(job)).catch((error) => ({ error }));
    panel.hold(null);
    const found = await read;
    if (turn !== readTurn) return;
    const key = document.activeElement.dataset?.focus;
    reading.element.ariaBusy = null;
    reading.show(found);
    fill(question, found.error && refusal(found.error, page));
    if (found.error) {
      reading.element.open = true;
      panel.hold(found.error.choices?.length ? "First answer the question above." : "First put right what is said above.");
    } else announce(`Read as ${found.summary.shape}, with ${found.summary.totals}.`);
    // What had the focus may have been drawn anew.
    const again = [...reading.element.querySelectorAll("[data-focus]")].find(({ dataset }) => key && dataset.focus === key);
    if (again) again.focus({ preventScroll: true });
    else if (!focused.isConnected && document.activeElement === document.body) (question.querySelector("button") ?? heading).focus();
    if (found.error) question.scrollIntoView({ block: "nearest" });
  }

  async function makeReport() {
    const { options } = state;
    if (running || outcome.ariaBusy) return;
    const half = Object.keys(options).find((name) => isHalfGiven(name, options[name]));
    if (half) {
      const message = `${SETTINGS[half].label} needs both a mean and an SD. Fill in --${half.replace("_", "-")}, or empty it.`;
      fill(outcome, refusal({ message }, page));
      return outcome.scrollIntoView({ block: "nearest" });
    }
    outcome.ariaBusy = "true";
    try {
      if ((await read).error) return question.scrollIntoView({ block: "nearest" });
      if (options !== state.options) return;
      const { job } = await post("api/table/report", { file: file.ref, options });
      remember(keyOf(options), job);
      if (options === state.options) showReport(false, true);
    } catch (error) {
      fill(outcome, refusal(error, page));
    } finally {
      outcome.ariaBusy = null;
    }
  }

  async function showReport(isOutdated, isAsked = false) {
    const [turn, key] = [++reportTurn, keyOf(state.options)];
    const job = state.reports[key];
    card = null;
    if (!job) {
      return fill(outcome, isOutdated && h("p", { class: "notice note outdated" }, "The settings have changed. ",
        h("button", { type: "button", class: "setting-link", onclick: makeReport }, "Make the report again")));
    }
    const bar = progress({ label: "Making the report", onStop: () => stop(job) });
    fill(outcome, bar.element);
    if (isAsked) {
      reading.element.open = false;
      bar.element.querySelector("button").focus();
    }
    // A job that has shown no progress may be a finished one, which must not be stopped or forgotten.
    running = isAsked ? job : null;
    try {
      const report = await follow(job, (text) => {
        if (turn === reportTurn) running = job;
        bar.update(text.replace(/^making the report: /, ""));
      });
      if (turn !== reportTurn) return;
      running = null;
      const made = reportCard(job, report, page);
      await made.showPlace(state.place);
      if (turn !== reportTurn) return;
      const wasWaiting = outcome.contains(document.activeElement);
      fill(outcome, (card = made).element);
      if (wasWaiting) card.heading.focus();
      announce("The report is ready.");
    } catch (error) {
      if (turn !== reportTurn) return;
      running = null;
      const wasWaiting = outcome.contains(document.activeElement);
      if (error.stopped) remember(key, undefined);
      fill(outcome, refusal(error, page));
      if (wasWaiting) panel.element.querySelector(".primary").focus();
    }
  }

  function leave() {
    abandon();
    readTurn = reportTurn = -1;
    close();
  }

  const element = h("div", { class: "stack table-workspace" },
    h("div", { class: "row spread" }, heading, h("button", { type: "button", onclick: leave }, "Open another table")),
    said, question,
    h("div", { class: "columns" }, reading.element, panel.element, outcome));
  reading.element.open = !state.reports[keyOf(state.options)];
  showOptions();
  readTable();
  showReport(false);
  return element;
}
