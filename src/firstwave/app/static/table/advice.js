// Warnings and errors, with buttons where their text names a flag or has answers.

import { h } from "../shared/dom.js";
import { failure, notices } from "../shared/widgets.js";
import { reveal } from "./controls.js";
import { SETTINGS, inWords } from "./settings.js";

/** For an example whose file does not say so itself. */
export const SIMULATED = {
  level: "warning", topic: "simulated", choices: [],
  text: "The data are simulated, so these results say nothing about any outbreak.",
};

// A flag, and the word after it, which may be its value.
const FLAG = /(?<![\w'"-])(--[a-z]+(?:-[a-z]+)*(?: [a-z]+(?:-[a-z]+)*)?)/;

function link(text) {
  const [flag, word] = text.split(" ");
  const name = flag.slice(2).replaceAll("-", "_");
  if (!Object.hasOwn(SETTINGS, name)) return text;
  const { label, values = {} } = SETTINGS[name];
  const isValue = Object.hasOwn(values, word);
  const button = h("button", { type: "button", class: "setting-link", title: flag, onclick: () => reveal(name) },
    isValue ? inWords(name, word) : label);
  return word && !isValue ? [button, ` ${word}`] : button;
}

/** Each flag in the element's text becomes a button that leads to its control. */
export function linked(element) {
  const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
  const texts = [];
  while (walker.nextNode()) if (!walker.currentNode.parentElement.closest("button")) texts.push(walker.currentNode);
  for (const text of texts) text.replaceWith(...text.data.split(FLAG).flatMap((part, at) => (at % 2 ? link(part) : part)));
  return element;
}

export const refusal = (error, page) => linked(failure(error, { onChoice: (choice) => page.answer(choice.options) }));

export function advice(list, page) {
  const ordered = ["warning", "note"].flatMap((level) => list.filter((notice) => notice.level === level));
  const element = linked(notices(ordered));
  ordered.forEach(({ choices = [] }, at) => {
    const open = choices.filter(({ options }) => !page.hasAnswered(options));
    if (!open.length) return;
    element.children[at].append(h("span", { class: "row answers" }, open.map(({ label, options }) =>
      h("button", { type: "button", onclick: () => page.answer(options) }, label))));
  });
  return element;
}
