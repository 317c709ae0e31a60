// A scenario beside the baseline: what it averts, and its bands.

import { chart } from "../shared/chart.js";
import { h } from "../shared/dom.js";
import { dataTable, field, number } from "../shared/widgets.js";
import { notices } from "./advice.js";
import { interval } from "./estimates.js";
import { repeating, saveAs } from "./repeating.js";
import { rowsOf, xLabel } from "./series.js";
import { labelOf, live, named, set, state } from "./state.js";

const MOST_TILES = 4;
const DEFAULT_MEASURES = { infections: "Infections", most_infected: "Most people infected at once" };

const titleOf = (name) => (named("measure").length ? null : rowsOf(DEFAULT_MEASURES, name)) ?? labelOf(name, "measure", "flow");
const turned = ({ lower, median, upper }) => ({ lower: -upper, median: -median, upper: -lower });
const isSpread = ({ lower, upper }) => lower !== upper;

/** Both the number and its interval count in the direction that the words give. */
function difference({ averted }, name) {
  const [count, share] = ["absolute", "percent"].map((unit) => averted.find((row) => row.name === name && row.unit === unit));
  if (count?.median == null) return null;
  if (count.mean === 0 && count.sd === 0) return { headline: "No difference" };
  const isFall = count.median >= 0;
  const [shown, percent] = [count, share].map((row) => (isFall ? row : turned(row)));
  const isUnclear = count.lower < 0 && count.upper > 0;
  const spread = isSpread(count) && `${interval(shown)}${isUnclear ? ", so it may go either way" : ""}`;
  return {
    spread,
    headline: `${number(shown.median)} ${isFall ? "averted" : "added"}`,
    details: [
      spread && `95% interval ${spread}`,
      share.median != null && `${number(percent.median)}% of the baseline${isSpread(count) && share.lower != null ? ` (${interval(percent)})` : ""}`,
    ].filter(Boolean),
  };
}

function tiles(result) {
  const names = [...new Set(result.averted.map(({ name }) => name))];
  return h("div", { class: "tiles model-averted" }, names.slice(0, MOST_TILES).map((name) => {
    const found = difference(result, name);
    return found && h("div", { class: "tile" }, h("span", { class: "tile-label" }, titleOf(name)),
      h("span", { class: "tile-value" }, found.headline), found.details?.map((text) => h("span", { class: "tile-detail" }, text)));
  }));
}

function inWords(row, text) {
  if (row.probability === 0) return "never";
  const [lower, median, upper] = ["lower", "median", "upper"].map((key) => row[`${key}_if_ever`]);
  if (median == null) return "not defined";
  const value = `${text(median)}${lower === upper ? "" : ` (${text(lower)} to ${text(upper)})`}`;
  return row.probability < 1 ? `${value}, in the ${number(100 * row.probability)}% of runs in which it happens` : value;
}

function measures(result) {
  const day = (x) => (typeof x === "string" ? x : `day ${x}`);
  const rows = [[result.measures, number, ""], [result.dates, day, ": date"]].flatMap(([list, text, ending]) =>
    list.filter(({ scenario }) => scenario === "baseline").map((before) => {
      const after = list.find(({ scenario, name }) => scenario !== "baseline" && name === before.name);
      const found = !ending && difference(result, before.name);
      const change = found ? found.headline + (found.spread ? ` (${found.spread})` : "") : "";
      return [titleOf(before.name) + ending, inWords(before, text), inWords(after, text), change];
    }));
  const columns = ["Measure", "Baseline", "Scenario", "Against the baseline"].map((heading, i) => [heading, rows.map((row) => row[i])]);
  return dataTable(Object.fromEntries(columns), { caption: "Medians, with 95% intervals where runs differ. Differences are taken run by run, on the same draws." });
}

function bands(result) {
  const names = Object.keys(result.bands);
  const first = [state.quantity, live.model.flows.find((flow) => flow.transmission)?.name].find((name) => names.includes(name));
  const title = (name) => labelOf(name, "flow", "output", "compartment");
  const plot = chart({ xLabel, height: 300, simulated: result.simulated });
  const list = h("select", { value: first ?? names[0], onchange: draw }, names.map((name) => h("option", { value: name }, title(name))));
  const log = h("input", { type: "checkbox", checked: state.logWhatIf, onchange: draw });
  function draw() {
    set({ quantity: list.value, logWhatIf: log.checked });
    const layers = [["baseline", "Baseline", "muted"], [result.name, named("scenario").find(({ name }) => name === result.name)?.label ?? "Scenario", 0]].flatMap(([scenario, label, colour]) => {
      const { date: x, lower, median, upper } = result.bands[list.value][scenario];
      const band = lower.some((y, i) => y !== upper[i]) ? [{ kind: "band", label, colour, x, lower, upper }] : [];
      return [...band, { kind: "line", label, colour, x, y: median, dashed: scenario === "baseline" }];
    });
    const isFlow = named("flow").some(({ name }) => name === list.value.split("[")[0]);
    const unit = [isFlow && "a day", layers.length > 2 && "median and 95% interval"].filter(Boolean).join(", ");
    plot.update({ title: title(list.value), yLabel: unit, log: log.checked, layers });
  }
  draw();
  return [plot.element, h("div", { class: "model-bar" }, h("div", { class: "model-inline" }, field("Show", list)), field("Log scale", log))];
}

export function outcome(result) {
  return [
    h("section", { class: "card stack" },
      h("div", { class: "model-bar" }, h("h3", {}, "Against the baseline"),
        h("button", { type: "button", class: "primary", onclick: () => saveAs(result.file, result.text) }, "Download with this scenario")),
      notices(result.notices), tiles(result), bands(result), measures(result)),
    h("section", { class: "card stack" }, h("h3", {}, "Repeat this scenario"), repeating(result.repeat, result.file, result.text)),
  ];
}
