// Warnings and errors, with buttons where their text names a flag or has answers.

import { h } from "../shared/dom.js";
import { failure, notices } from "../shared/widgets.js";
import { reveal } from "./controls.js";
import { SETTINGS } from "./settings.js";

const FLAG = /(?<![\w'"-])(--[a-z]+(?:-[a-z]+)*)/;
const nameOf = (flag) => flag.slice(2).replaceAll("-", "_");

function link(flag) {
  const name = nameOf(flag);
  if (!Object.hasOwn(SETTINGS, name)) return flag;
  return h("button", { type: "button", class: "setting-link", title: flag, onclick: () => reveal(name) }, SETTINGS[name].label);
}

/** Each flag in the element's text becomes a button that leads to its control. */
export function linked(element) {
  const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
  const texts = [];
  while (walker.nextNode()) if (!walker.currentNode.parentElement.closest("button")) texts.push(walker.currentNode);
  for (const text of texts) text.replaceWith(...text.data.split(FLAG).map((part, at) => (at % 2 ? link(part) : part)));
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
