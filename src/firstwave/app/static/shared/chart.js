// A chart over time, with a legend, a description in words, and values on hover.

import { fill, h, newId, svg } from "./dom.js";
import { amount } from "./format.js";
import { frameOf, plot, watermark } from "./plot.js";
import { readout, swatches, xText } from "./readout.js";
import { seriesOf } from "./series.js";

function described(layer) {
  const rows = layer.x.map((_, i) => i).filter(layer.has);
  const peak = rows.reduce((best, i) => (layer.upper[i] > layer.upper[best] ? i : best));
  const x = (i) => xText(layer.x[i], layer.dated);
  return `${layer.label}: from ${x(rows[0])} to ${x(rows.at(-1))}, highest ${amount(layer.upper[peak])} at ${x(peak)}.`;
}

/** A line and its band share an entry if they share a label. */
function entries(series) {
  const byLabel = new Map();
  for (const layer of series) byLabel.set(layer.label, [...(byLabel.get(layer.label) ?? []), layer]);
  return [...byLabel].map(([label, layers]) => h("li", {}, swatches(layers), label));
}

/**
 * `update({x, layers, marks, reference})` draws it anew, and may also change any option but the
 * height and `xLabel`, which names an x that holds numbers. `simulated` writes so across the plot.
 * `yMax` caps a linear axis, and what lies above it can still be read on hover.
 */
export function chart({ height = 280, xLabel, ...options } = {}) {
  const caption = h("figcaption");
  const legend = h("ul", { class: "legend" });
  const words = h("p", { id: newId(), hidden: true });
  const picture = svg("svg", { height, "aria-hidden": true });
  // As an "application" it gets the arrow keys, which a screen reader would otherwise keep.
  const area = h("div", {
    class: "chart-area", tabindex: 0, role: "application", "aria-roledescription": "chart", "aria-describedby": words.id,
  });
  const values = readout(area, xLabel);
  fill(area, picture, values.tip, h("span", { class: "chart-keys", "aria-hidden": true }, "← → show values"));
  let [data, series, filled, width] = [options, [], [], 0];

  function draw() {
    if (!width) return; // Not on the page yet, or in the hidden view.
    const frame = filled.length ? frameOf(series, { ...data, width, height }) : null;
    const empty = () => svg("text", { class: "x-tick", x: width / 2, y: height / 2 }, "No values to show");
    fill(picture,
      frame && data.simulated && watermark(frame),
      frame ? plot(filled, frame, { ...data, xLabel }) : data.layers && empty(),
      values.cursor);
    values.update(filled, frame);
  }

  function update(given) {
    data = { ...options, ...given };
    series = seriesOf(data);
    filled = series.filter((layer) => layer.x.some((_, i) => layer.has(i)));
    const labelled = filled.filter((layer) => layer.label);
    const hasZeros = filled.some((layer) => layer.kind === "points" && layer.upper.includes(0));
    const scale = data.log && (hasZeros ? "log scale, which leaves out zeros" : "log scale");
    const unit = [data.yLabel, scale].filter(Boolean).join(", ");
    fill(caption, data.title && h("strong", {}, data.title), unit && h("span", { class: "muted" }, unit));
    fill(legend, entries(labelled));
    fill(words, data.simulated && "Simulated data. ", labelled.map((layer) => `${described(layer)} `), "The arrow keys read the values.");
    area.setAttribute("aria-label", data.title || unit || "Chart");
    draw();
  }

  new ResizeObserver(([{ contentRect }]) => {
    if (contentRect.width === width) return;
    width = contentRect.width;
    draw();
  }).observe(area);
  update({});
  return { element: h("figure", { class: "chart" }, caption, area, legend, words), update };
}
