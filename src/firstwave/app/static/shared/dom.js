// Making elements. Strings only ever become text nodes, so users' text is never markup.

// As attributes these give only a control's first state. They are set last, when a list has
// its options and a slider its range.
const LIVE = ["value", "checked", "selected"];

const flat = (children) =>
  children.flat(Infinity).filter((child) => child != null && typeof child !== "boolean");

function build(element, props, children) {
  const live = [];
  for (const [name, value] of Object.entries(props ?? {})) {
    if (value == null) continue;
    if (name.startsWith("on")) {
      if (value) element.addEventListener(name.slice(2), value);
    } else if (LIVE.includes(name) && name in element) live.push([name, value]);
    else if (name.startsWith("aria-") || name === "spellcheck") element.setAttribute(name, value);
    else if (value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...flat(children));
  return Object.assign(element, Object.fromEntries(live));
}

export const h = (tag, props, ...children) => build(document.createElement(tag), props, children);

export const svg = (tag, props, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), props, children);

export function fill(element, ...children) {
  element.replaceChildren(...flat(children));
  return element;
}

let ids = 0;
export const newId = () => `id-${++ids}`;

/** Tell a screen reader. A live region is heard only if it was on the page before its text. */
export function announce(text) {
  fill(document.getElementById("announcer"), text);
}
