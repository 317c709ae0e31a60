// The sliders, and the curves that follow them.

import { post } from "../shared/api.js";
import { chart } from "../shared/chart.js";
import { fill, h } from "../shared/dom.js";
import { field, number } from "../shared/widgets.js";
import { failure, notices } from "./advice.js";
import { diagram } from "./diagram.js";
import { repeating } from "./repeating.js";
import { dataLayers, highest, periodMarks, rowsOf, seriesCharts, unitOf, xLabel } from "./series.js";
import { sliders } from "./sliders.js";
import { curveValues, fitIsCurrent, lacksData, live, named, set, state, usableFit } from "./state.js";

const SCALES = { data: "To the data", whole: "The whole curve", log: "Logarithmic" };
const HEADROOM = 3, REST = 150;

function overData(name, reply) {
  const [curve, fitted] = [rowsOf(reply.expected, name), rowsOf(usableFit()?.predictions, name)];
  const rows = rowsOf(live.model.observed, name) ?? fitted;
  const data = { log: state.scale === "log", marks: periodMarks(), simulated: Boolean(rows?.data || fitted?.data), layers: dataLayers(rows) };
  if (!curve) return { ...data, below: h("p", { class: "muted" }, "This series' curve needs the data files that are absent.") };
  // A curve that runs away must not flatten the data.
  const ceiling = (state.scale === "data" && rows && HEADROOM * highest(rows.observed)) || Infinity;
  const peak = highest(curve.expected);
  data.layers.push({ kind: "line", label: "Expected at these values", colour: 0, x: curve.date, y: curve.expected });
  if (fitted && fitIsCurrent()) {
    data.layers.unshift({ kind: "band", label: "The fit's 95% range", colour: "muted", x: fitted.date, lower: fitted.lower, upper: fitted.upper });
  }
  const below = h("p", { class: "muted model-clipped" }, peak > ceiling && `The curve reaches ${number(peak)}, far above the data.`);
  return { ...data, yLabel: unitOf(curve), yMax: ceiling, below };
}

function caption(reply) {
  if (reply.drawn_from === "fit") return `The mean of ${reply.runs} runs. Unknowns are drawn from the fit, unless you have moved them.`;
  return ["One run at the sliders' values, with no uncertainty.",
    live.model.is_random && "Chance is left out.",
    reply.drawn_from && "Unknowns without a slider, such as the steps of a walk, are one draw from their priors.",
  ].filter(Boolean).join(" ");
}

export function explore() {
  const { model, opened } = live;
  const choices = named("compartment", "flow");
  const compartments = named("compartment").map(({ name }) => name);
  let shown = state.shown?.filter((name) => choices.some((x) => x.name === name)) ?? compartments;
  let reply, resting, isAsking = false, isBehind = false;
  const series = seriesCharts((name) => overData(name, reply));
  const curves = chart({ xLabel, height: named("series").length ? 230 : 340 });
  const [refusal, words, doubts, again] = [h("div"), h("p", { class: "muted" }, "Running the model…"), h("div"), h("section", { class: "card stack", hidden: true })];

  const boxes = choices.map(({ name }) => h("input", { type: "checkbox", checked: shown.includes(name), onchange() {
    shown = choices.filter((_, i) => boxes[i].checked).map((x) => x.name);
    set({ shown });
    ask();
  } }));
  const ticks = (kind) => h("div", { class: "row" }, choices.map((x, i) => x.kind === kind && field(x.name, boxes[i])));

  // Those that hold a good part of the population from the start would flatten all the others.
  function chooseFirst({ totals }) {
    const people = compartments.reduce((sum, name) => sum + totals[name][0], 0);
    const small = compartments.filter((name) => totals[name][0] < people / 50);
    set({ shown: (shown = small.length ? small.slice(0, 8) : compartments.slice(0, 8)) });
    choices.forEach(({ name }, i) => { boxes[i].checked = shown.includes(name); });
  }

  function draw() {
    if (!reply) return;
    series.update();
    const layers = choices.map(({ name, label, kind }, colour) => shown.includes(name) && rowsOf(reply.totals, name) && {
      kind: "line", colour, y: reply.totals[name], dashed: kind === "flow",
      label: kind === "flow" ? `${label}, a day` : label ? `${name}: ${label}` : name,
    });
    curves.update({ title: "Compartments", yLabel: model.has_strata ? "summed over the strata" : null, x: reply.date, layers: layers.filter(Boolean), log: state.logCurves, marks: periodMarks() });
    fill(words, caption(reply));
    const isDoubted = usableFit()?.notices.some(({ level, topic }) => level === "warning" && topic !== "simulated");
    const ofFit = isDoubted ? [{ level: "warning", text: "The fit that these values come from has warnings. Read them under “Fit”." }] : [];
    fill(doubts, notices([...ofFit, ...reply.notices, ...model.notices.filter(({ level }) => level === "warning")]));
    // Laying out the commands can wait until the slider rests.
    const { text } = state;
    clearTimeout(resting);
    resting = setTimeout(() => live.opened === opened && fill(again, h("h3", {}, "Repeat these curves"), repeating(reply.repeat, model.name, text)), REST);
  }

  // One request at a time, and then one for the latest values: those between are never sent.
  async function ask() {
    isBehind = isAsking;
    if (isAsking) return;
    isAsking = true;
    let error;
    try {
      reply = await post("api/model/curves", { opened, values: curveValues(), shown, fit: usableFit() && state.fit.job });
      if (live.opened === opened) {
        if (!state.shown) chooseFirst(reply);
        draw();
      }
    } catch (caught) {
      error = caught;
    }
    // The card above already says which files are absent, and how to get them.
    const needsFile = error && lacksData() && /data file .* is not/.test(error.message);
    fill(refusal, error && !needsFile && failure(error));
    for (const part of [plots, again]) Object.assign(part, { hidden: !reply }).classList.toggle("model-stale", Boolean(error));
    if (error) fill(words, reply ? "These curves are of the last values that worked." : `The model cannot run${needsFile ? " without the files that hold its parameters" : " at these values"}.`);
    isAsking = false;
    if (isBehind && live.opened === opened) ask();
  }

  const redraw = (changes) => { set(changes); draw(); };
  const plots = h("div", { class: "stack" },
    named("series").length > 0 && series.element, curves.element,
    h("div", { class: "model-bar" }, ticks("compartment"),
      field("Log scale", h("input", { type: "checkbox", checked: state.logCurves, onchange: ({ target }) => redraw({ logCurves: target.checked }) }))),
    named("flow").length > 0 && h("details", {}, h("summary", {}, "Add flows"), ticks("flow")));
  const scale = named("series").length > 0 && h("select", { "aria-label": "Scale of the data's plot", value: state.scale, onchange: ({ target }) => redraw({ scale: target.value }) },
    Object.entries(SCALES).map(([value, text]) => h("option", { value }, `Scale: ${text.toLowerCase()}`)));
  ask();
  return h("div", { class: "columns model-explore" }, sliders(ask, () => plots.scrollIntoView({ block: "start" })), h("div", { class: "stack" },
    h("section", { class: "card stack", "aria-label": "Curves" },
      h("div", { class: "model-bar" }, words, scale), refusal, plots, doubts),
    h("section", { class: "card stack" }, h("h3", {}, "Diagram"), diagram(model)),
    again));
}
