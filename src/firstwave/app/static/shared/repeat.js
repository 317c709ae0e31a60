// The command and the Python that repeat a result.

import { announce, fill, h } from "./dom.js";

const wrapped = (text, pattern, wrap) => text.split(pattern).map((part, i) => (i % 2 ? wrap(part) : part));

// Each line is a box, so that what wraps is indented. So is each option, to keep its dashes with it.
const lines = (text) =>
  wrapped(text, /(.+)/, (line) => h("span", {}, wrapped(line, /(\S*-\S*)/, (word) => h("span", {}, word))));

function snippet(label, what, text) {
  const code = h("code", {}, lines(text));
  async function copy() {
    let outcome = "Copied";
    try {
      await navigator.clipboard.writeText(text);
    } catch {
      getSelection().selectAllChildren(code);
      outcome = "Selected: copy it by keyboard";
    }
    fill(button, outcome);
    announce(outcome);
    setTimeout(() => fill(button, "Copy"), 2500);
  }
  const button = h("button", { type: "button", class: "quiet", "aria-label": `Copy ${what}`, onclick: copy }, "Copy");
  return h("div", { class: "snippet" }, h("div", {}, h("span", {}, label), button), h("pre", {}, code));
}

export function repeat({ command, python }) {
  return h("div", { class: "repeat", role: "group", "aria-label": "To repeat this" },
    command && snippet("Repeat it in a terminal", "the command", command),
    python && snippet("Repeat it in Python", "the Python", python));
}
