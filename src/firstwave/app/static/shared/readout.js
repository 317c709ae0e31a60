// The values under a chart's cursor, which the pointer, a finger or the arrow keys move.

import { announce, fill, h, svg } from "./dom.js";
import { amount, dateText } from "./format.js";
import { nearest, stopsOf, valuesAt } from "./series.js";

export const swatch = (layer) => h("span", { class: `swatch ${layer.classes}` });
export const xText = (x, dated) => (dated ? dateText(x) : String(Number(x.toPrecision(10))));

const valueText = ({ layer, lower, upper }) =>
  layer.kind === "band" ? `${amount(lower)} to ${amount(upper)}` : amount(upper);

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
    tip.style.top = `${clamp(top, 4 - box.top, clientHeight - 4 - box.top - height)}px`;
  }

  function show(x) {
    at = frame && x != null ? (allStops()[nearest(stops, x)] ?? null) : null;
    tip.hidden = at === null;
    if (at === null) {
      fill(cursor);
      return null;
    }
    const values = valuesAt(series, at);
    const across = frame.across(at);
    const heading = `${!frame.dated && xLabel ? `${xLabel} ` : ""}${xText(at, frame.dated)}`;
    fill(cursor,
      svg("path", { class: "cursor", d: `M${across} ${frame.top}V${frame.bottom}` }),
      values.filter(({ layer, upper }) => layer.kind !== "band" && frame.fits(upper)).map(({ layer, upper }) =>
        svg("circle", { class: layer.classes, cx: across, cy: frame.up(upper), r: 4 })));
    fill(tip,
      h("strong", {}, heading),
      values.slice(0, MOST_ROWS).map((value) =>
        h("div", {}, swatch(value.layer), h("span", {}, value.layer.label), h("b", {}, valueText(value)))),
      values.length > MOST_ROWS && h("span", { class: "muted" }, `and ${values.length - MOST_ROWS} more`));
    place(across);
    return [heading, ...values.map((value) => `${value.layer.label ?? ""} ${valueText(value)}`)].join("; ");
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
