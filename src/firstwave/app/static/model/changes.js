// The changes that make up a scenario: their controls, and their keys in the model file.

import { h } from "../shared/dom.js";
import { dayOf } from "../shared/format.js";
import { field } from "../shared/widgets.js";
import { isoOf, slider } from "./slider.js";
import { live, named, valueOf } from "./state.js";

const periods = () => live.model.dates.filter(({ kind }) => kind === "period");
const find = (list, name) => list.find((x) => x.name === name);

/** For each kind: its words, what it can act on, and its first settings. */
export const KINDS = {
  scale: { title: "Scale a parameter", among: () => named("parameter"), first: () => ({ value: 0.7, from: middleDay(), until: null }) },
  period: { title: "Move a period", among: periods, first: (entry) => ({ value: valueOf(entry) }) },
  hold: { title: "Let a period go on to the end", among: () => named("period").slice(0, -1), first: () => ({}) },
  set: { title: "Set a value throughout", among: () => live.model.values, first: (entry) => ({ value: valueOf(entry) }) },
};

function middleDay() {
  const [first, last] = live.model.span;
  return typeof first === "string" ? isoOf(Math.floor((dayOf(first) + dayOf(last)) / 2)) : Math.floor((first + last) / 2);
}

/** The parameter that most likely sets transmission: an unknown one in its flow, or else the first. */
function likelyParameter() {
  const words = live.model.flows.filter((flow) => flow.transmission).flatMap((flow) => flow.formula.split(" = ")[1].match(/[\p{L}\p{N}_]+/gu));
  const used = words.map((word) => find(named("parameter"), word)).filter(Boolean);
  const isUnknown = ({ name }) => live.model.values.some((x) => x.prior && x.name.split("[")[0] === name);
  return used.find(isUnknown) ?? used[0];
}

export function newChange(kind, name) {
  const among = KINDS[kind].among();
  const entry = find(among, name) ?? (kind === "scale" ? likelyParameter() : null) ?? among[0];
  return { kind, name: entry.name, ...KINDS[kind].first(entry) };
}

export const stillApplies = ({ kind, name, from }) =>
  Boolean(find(KINDS[kind].among(), name)) && (from == null || typeof from === typeof live.model.span[0]);

export function keysOf(changes) {
  const [keys, seen] = [{}, new Set()];
  for (const { kind, name, value, from, until } of changes) {
    const what = kind === "hold" ? "which period goes on" : name;
    if (kind !== "scale" && seen.has(`${kind} ${what}`)) throw { problems: [{ cause: `Two changes both say ${kind === "hold" ? what : `what ${what} is`}.`, way_out: "Remove one." }] };
    seen.add(`${kind} ${what}`);
    if (kind === "hold") keys.hold = name;
    if (kind === "period") keys.periods = { ...keys.periods, [name.replace(/^periods\./, "")]: value };
    if (kind === "set") keys.set = { ...keys.set, [name.replace(/\(0\)$/, "")]: value };
    if (kind === "scale") keys.changes = [...(keys.changes ?? []), { from, ...(until != null && { until }), scale: { [name]: value } }];
  }
  return keys;
}

/** `onChange` gets the new settings. `onReplace` gets a change with other controls, or null. */
export function changeControls(change, onChange, onReplace) {
  const { title, among } = KINDS[change.kind];
  const [first, last] = live.model.span;
  const control = (key, props) => slider({ value: change[key], ...props, onValue: (value) => onChange({ [key]: value }) }).element;
  const day = (key, name) => control(key, { name, lower: first, upper: last, whole: true, isStrict: true });
  const controls = {
    scale: () => [
      control("value", { name: "Multiplied by", lower: 0, upper: 2 }), day("from", "From"),
      field("Only for a while", h("input", { type: "checkbox", checked: change.until != null, onchange: ({ target }) => onReplace({ ...change, until: target.checked ? last : null }) })),
      change.until != null && day("until", "Until"),
    ],
    period: () => day("value", "First day"),
    hold: () => null,
    set() {
      const { lower, upper, whole } = find(among(), change.name);
      return control("value", { name: "New value", lower, upper, whole });
    },
  };
  const renamed = (name) => (change.kind === "scale" ? { ...change, name } : newChange(change.kind, name));
  return h("div", { class: "model-change", role: "group", "aria-label": title },
    h("div", { class: "model-bar" }, h("strong", {}, title),
      h("button", { type: "button", class: "quiet", "aria-label": `Remove: ${title}`, onclick: () => onReplace(null) }, "Remove")),
    h("select", { "aria-label": title, value: change.name, onchange: ({ target }) => onReplace(renamed(target.value)) },
      among().map(({ name, label }) => h("option", { value: name }, label && label.toLowerCase() !== name.replaceAll("_", " ") ? `${name}: ${label}` : name))),
    controls[change.kind]());
}
