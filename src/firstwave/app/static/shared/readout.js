// The values under a chart's cursor, which the pointer, a finger or the arrow keys move.

import { announce, fill, h, svg } from "./dom.js";
import { amount, dateText } from "./format.js";
import { nearest, stopsOf, valuesAt } from "./series.js";

export const swatches = (layers) =>
  h("span", { class: "swatches" }, layers.map((layer) => h("span", { class: `swatch ${layer.classes}` })));
export const xText = (x, dated) => (dated ? dateText(x) : String(Number(x.toPrecision(10))));

const valueText = ({ layer, lower, upper }) =>
  layer.kind === "band" ? `${amount(lower)} to ${amount(upper)}` : amount(upper);

/** An estimate and the band that shares its label make one row: 76 (8 to 452). */
function rowsOf(values) {
  const rows = values.map((value) => ({ ...value.layer, layers: [value.layer], text: valueText(value) }));
  return rows.filter((band) => {
    const estimate = band.kind === "band" && rows.find((row) => row.kind !== "band" && row.label === band.label);
    if (!estimate) return true;
    estimate.layers.unshift(...band.layers);
    estimate.text += ` (${band.text})`;
    return false;
  });
}

const MOST_ROWS = 14;
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

export function readout(area, xLabel) {
  const cursor = svg("g");
  const tip = h("div", { class: "chart-tip", hidden: true, "aria-hidden": true });
  let series, frame, stops, at = null;
  const allStops = () => (stops ??= stopsOf(series));

  function place(x) {
    const box = area.getBoundingClientRect();
    const { clientWidth, clientHeight } = document.documentElement;
    const { offsetWidth: width, offsetHeight: height } = tip;
    const side = x + 14 + width <= box.width ? x + 14 : x - 14 - width;
    // With no room on either side of the cursor it stands above, where no finger covers it.
    const top = box.left + side < 4 ? -height : frame.top;
    tip.style.left = `${clamp(side, 4 - box.left, clientWidth - 4 - box.left - width)}px`;
    const inWindow = clamp(top, 4 - box.top, clientHeight - 4 - box.top - height);
    tip.style.top = `${clamp(inWindow, -height, box.height)}px`; // But never apart from its chart.
  }

  function show(x) {
    at = frame && x != null ? (allStops()[nearest(stops, x)] ?? null) : null;
    tip.hidden = at === null;
    if (at === null) {
      fill(cursor);
      return null;
    }
    const values = valuesAt(series, at);
    const rows = rowsOf(values);
    const across = frame.across(at);
    const heading = `${!frame.dated && xLabel ? `${xLabel} ` : ""}${xText(at, frame.dated)}`;
    fill(cursor,
      svg("path", { class: "cursor", d: `M${across} ${frame.top}V${frame.bottom}` }),
      values.filter(({ layer, upper }) => layer.kind !== "band" && frame.fits(upper)).map(({ layer, upper }) =>
        svg("circle", { class: layer.classes, cx: across, cy: frame.up(upper), r: 4 })));
    fill(tip,
      h("strong", {}, heading),
      rows.slice(0, MOST_ROWS).map(({ layers, label, text }) =>
        h("div", {}, swatches(layers), h("span", {}, label), h("b", {}, text))),
      rows.length > MOST_ROWS && h("span", { class: "muted" }, `and ${rows.length - MOST_ROWS} more`));
    place(across);
    return [heading, ...rows.map(({ label, text }) => `${label ?? ""} ${text}`)].join("; ");
  }

  function onPointer(event) {
    if (!frame) return;
    const { across, first, last } = frame;
    const x = event.clientX - area.getBoundingClientRect().left;
    show(first + ((x - across(first)) / (across(last) - across(first))) * (last - first));
  }

  function onKey(event) {
    if (event.key === "Escape") show(null);
    if (!frame || event.altKey || event.ctrlKey || event.metaKey) return;
    const count = allStops().length;
    const leap = Math.ceil(count / 10);
    const moves = { ArrowLeft: -1, ArrowRight: 1, PageDown: -leap, PageUp: leap, Home: -count, End: count };
    const move = moves[event.key];
    if (!move) return;
    event.preventDefault();
    const from = at !== null ? nearest(stops, at) : move > 0 ? -1 : count;
    announce(show(stops[clamp(from + move, 0, count - 1)]));
  }

  area.addEventListener("pointermove", onPointer);
  area.addEventListener("pointerdown", onPointer);
  // A finger leaves as it lifts, which is just when the values can be read.
  area.addEventListener("pointerleave", (event) => event.pointerType === "touch" || show(null));
  area.addEventListener("pointercancel", () => show(null));
  area.addEventListener("blur", () => show(null));
  area.addEventListener("keydown", onKey);

  function update(newSeries, newFrame) {
    [series, frame, stops] = [newSeries, newFrame, null];
    show(at);
  }
  return { cursor, tip, update };
}
