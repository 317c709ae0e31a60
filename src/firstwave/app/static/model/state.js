// What the view knows. `state` outlasts a reload; `live` is fetched again from the server's jobs.

import { store } from "../shared/store.js";

const BLANK = {
  file: null, text: "", original: "", check: null, tab: "explore",
  moved: {}, near: null, shown: null, scale: "data", logCurves: false, series: null,
  options: { seed: 1 }, fitting: null, fit: null, scenario: null, whatIf: null, quantity: null, logWhatIf: false,
};

export const { state, set } = store("model", BLANK);
export const live = { model: null, opened: null, error: null, checking: false, fit: null };

const events = new EventTarget();
export const on = (name, listener) => events.addEventListener(name, listener);
export const tell = (name) => events.dispatchEvent(new Event(name));

export function begin(changes) {
  tell("closing");
  set({ ...structuredClone(BLANK), ...changes });
  Object.assign(live, { model: null, opened: null, error: null, checking: false, fit: null });
  tell("file");
}

export function showTab(tab) {
  set({ tab });
  tell("tab");
}

export const named = (...kinds) => live.model.names.filter(({ kind }) => kinds.includes(kind));
export const labelOf = (name, ...kinds) => named(...kinds).find((x) => x.name === name)?.label || name;
export const entries = () => [...live.model.values, ...live.model.dates];
export const lacksData = () => live.model.files.some(({ found }) => !found);
export const canBeFitted = () => live.model.has_unknowns && named("series").length > 0;

// A slider is put back when the text gives its entry another value.
const written = (entry) => `${entry.prior ?? ""} ${entry.value}`;
export const movedTo = (entry) =>
  Object.hasOwn(state.moved, entry.name) && state.moved[entry.name].from === written(entry)
    ? state.moved[entry.name].value : null;

export function move(entry, value) {
  const others = Object.entries(state.moved).filter(([name]) => name !== entry.name);
  const own = value === restingValue(entry) ? [] : [[entry.name, { value, from: written(entry) }]];
  set({ moved: Object.fromEntries([...others, ...own]) });
}

/** The converged fit of this very text, if there is one. */
export const usableFit = () => (live.fit?.converged && state.fit.text === state.text ? live.fit : null);

const nearValue = (entry) =>
  Object.hasOwn(state.near ?? {}, entry.name) && state.near[entry.name].from === written(entry) ? state.near[entry.name].value : null;
export const restsNear = () => entries().some((entry) => nearValue(entry) != null);

/** `values` are by name, from a rough fit of those unknowns. */
export function restAt(unknowns, values) {
  const found = unknowns.filter(({ name }) => Number.isFinite(values[name]));
  set({ near: Object.fromEntries(found.map((entry) => [entry.name, { value: values[entry.name], from: written(entry) }])) });
}

export function restingValue(entry) {
  if (!entry.prior) return entry.value;
  const estimate = usableFit()?.parameters.find(({ name }) => name === entry.name);
  return Number((estimate?.median ?? nearValue(entry) ?? entry.value).toPrecision(4));
}

export const valueOf = (entry) => movedTo(entry) ?? restingValue(entry);
const valuesOf = (list) => Object.fromEntries(list.map((entry) => [entry.name, valueOf(entry)]));

/** What a fit, a scenario and a download take from the sliders. Unknowns keep their priors there. */
export const fixedValues = () => valuesOf(entries().filter((x) => !x.prior && movedTo(x) != null));

/** A fitted walk's steps suit only the unknowns drawn with them, so those are then not held at medians. */
export function curveValues() {
  const isDrawn = live.model.has_latent && usableFit();
  return valuesOf(entries().filter((x) => (x.prior && !isDrawn) || movedTo(x) != null));
}

export const fitIsCurrent = () =>
  state.fit?.text === state.text && JSON.stringify(state.fit.values) === JSON.stringify(fixedValues());
