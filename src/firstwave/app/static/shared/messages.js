// What the page says of its work: failures, warnings and progress.

import { announce, fill, h } from "./dom.js";

// Messages are written to follow "error: ". Any other first word may be a name, whose case matters.
const OPENING = /^(a|an|the|there|this|these|that|it|its|no|none|not|only|all|some|each|every|cannot|is|are|in|to)\s/;
const capital = (text) => text.replace(/^[a-z](?=[a-z]*,?\s)/, (letter) => letter.toUpperCase());
const ended = (text) => (/[.?!:]$|\n/.test(text) ? text : `${text}.`);
const sentence = (text) => ended(OPENING.test(text) ? capital(text) : text);

function problem({ cause, way_out, file, line, column }) {
  const isSaid = file && cause.startsWith(file) && (!line || /\b(line|row)s? \d/.test(cause));
  const place = !isSaid && [file, line && `line ${line}`, column && `column ${column}`].filter(Boolean).join(", ");
  return h("div", { class: "problem" },
    place && h("p", { class: "problem-place" }, place),
    h("p", { class: "problem-cause" }, sentence(cause)),
    way_out && h("p", {}, way_out.startsWith("firstwave") ? ended(way_out) : capital(ended(way_out))));
}

export function failure(error, { onChoice } = {}) {
  // The frame of the page says once that the server is lost, however many requests find it out.
  if (error.lost) return h("div", { hidden: true });
  if (error.stopped) return h("p", { class: "notice note", role: "status" }, "Stopped.");
  const problems = error.problems?.length ? error.problems : [{ cause: error.message ?? String(error) }];
  const choices = onChoice ? (error.choices ?? []) : [];
  if (!choices.length) return h("div", { class: "failure", role: "alert" }, problems.map(problem));
  // Here the buttons are the way out. The written one names options of the command.
  return h("div", { class: "failure question", role: "alert" },
    problems.map((each) => problem({ ...each, way_out: null })),
    h("div", { class: "row" }, choices.map((choice) =>
      h("button", { type: "button", onclick: () => onChoice(choice) }, choice.label))));
}

function notice({ level, topic, text }) {
  const warns = level === "warning";
  return h("li", { class: `notice ${warns ? "warning" : "note"}${topic === "simulated" ? " simulated" : ""}` },
    warns && h("strong", {}, "Warning: "), text);
}

export function notices(list) {
  const warningsFirst = [...(list ?? [])].sort((a, b) => (b.level === "warning") - (a.level === "warning"));
  return h("ul", { class: "notices", hidden: !warningsFirst.length }, warningsFirst.map(notice));
}

// A fit reports many times a second, which is more than anyone can listen to.
const ANNOUNCE_EVERY = 5000;

export function progress({ label, onStop } = {}) {
  const detail = h("span", { class: "muted" });
  async function stop() {
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true"; // Unlike `disabled`, this keeps the focus.
    fill(button, "Stopping…");
    try {
      await onStop();
    } catch {
      button.ariaDisabled = null;
      fill(button, "Stop");
    }
  }
  const button = onStop && h("button", { type: "button", onclick: stop }, "Stop");
  const element = h("div", { class: "progress" },
    h("span", { class: "spinner", role: "progressbar", "aria-label": label }),
    h("div", {}, h("strong", {}, label), detail),
    button);
  let announced = performance.now();
  announce(label);
  function update(text) {
    fill(detail, text);
    if (performance.now() - announced < ANNOUNCE_EVERY) return;
    announced = performance.now();
    announce(text);
  }
  return { element, update };
}
