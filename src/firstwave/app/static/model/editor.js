// The model's text, with each mistake marked at its line.

import { fill, h } from "../shared/dom.js";
import { failure, notices } from "./advice.js";
import { dataDrop } from "./absent.js";
import { edit } from "./checking.js";
import { diagram } from "./diagram.js";
import { live, state } from "./state.js";

// A problem may also lie at a line of a data file.
const isInText = ({ file, line }) => line && (!file || /\.toml$/i.test(file));
const lineOf = ({ text }) => Number(/^[^\n]*\.toml:(\d+): /i.exec(text)?.[1]);

function marked(text, column) {
  const [before, rest] = [[...text].slice(0, column - 1).join(""), [...text].slice(column - 1).join("")];
  const word = /^([\p{L}\p{N}_]+|.?)/u.exec(rest)[0];
  return [before, h("mark", {}, word), rest.slice(word.length)];
}

export function editor() {
  // The same text lies unseen under the box, where it wraps alike and can carry numbers and marks.
  const lines = h("div", { class: "model-lines", "aria-hidden": true });
  const box = h("textarea", {
    "aria-label": "The model's text", "aria-describedby": "model-verdict", spellcheck: false, autocapitalize: "off", value: state.text,
    oninput: () => edit(box.value),
  });
  const verdict = h("h3", { id: "model-verdict", role: "status" });
  const [found, drawing] = [h("div", { class: "stack" }), h("div")];

  function goTo({ line, column }) {
    const at = box.value.split("\n").slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, (column ?? 1) - 1);
    box.focus({ preventScroll: true });
    box.setSelectionRange(at, at);
    lines.children[line - 1]?.scrollIntoView({ block: "center" });
  }

  function problem(each) {
    const shown = failure({ problems: [each] });
    shown.role = null;
    if (isInText(each)) shown.append(h("button", { type: "button", onclick: () => goTo(each) }, `Go to line ${each.line}`));
    return shown;
  }

  function update() {
    if (box.value !== state.text) box.value = state.text;
    const problems = live.error?.problems ?? [];
    // Marks would stand at the wrong lines of a text that has changed since its check.
    const wrong = new Map(live.checking ? [] : problems.filter(isInText).map((x) => [x.line, x]));
    const doubted = new Set(live.checking || live.error ? [] : live.model.notices.map(lineOf));
    fill(lines, state.text.split("\n").map((text, index) => {
      const fault = wrong.get(index + 1);
      return h("div", { class: fault ? "wrong" : doubted.has(index + 1) && "doubted" }, fault?.column ? marked(text, fault.column) : text);
    }));
    found.classList.toggle("model-stale", live.checking);
    if (live.checking) return fill(verdict, "Checking…");
    box.ariaInvalid = String(problems.length > 0);
    const count = problems.length === 1 ? "1 mistake" : `${problems.length} mistakes`;
    fill(verdict, problems.length ? count : live.error ? "Not checked" : "No mistakes found");
    fill(found, problems.length ? problems.map(problem) : live.error ? failure(live.error) : notices(live.model.notices));
    fill(drawing, !live.error && diagram(live.model));
  }

  const element = h("div", { class: "model-editing" },
    h("section", { class: "card" }, h("div", { class: "model-text" }, lines, box)),
    h("section", { class: "card stack model-verdict" }, verdict, found, drawing,
      h("details", {}, h("summary", {}, "Replace a data file"), h("p", { class: "muted" }, "This drops any fit."), dataDrop("Drop the new file here"))));
  return { element, update };
}
