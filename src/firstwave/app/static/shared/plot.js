// The picture in a chart: axes, layers and marks.

import { between, dateTicks, linearScale, logScale, numberTicks } from "./axes.js";
import { svg } from "./dom.js";
import { position } from "./series.js";
import { SHAPES } from "./shapes.js";

const LETTER = 7.2; // About the width of a character on an axis, in pixels.
const MOST_ROWS = 4; // Of labels on marks.

function extents(series, reference, log) {
  let [first, last, least, most] = [Infinity, -Infinity, Infinity, -Infinity];
  const include = (value) => {
    if (log && value <= 0) return;
    if (value < least) least = value;
    if (value > most) most = value;
  };
  for (const layer of series) {
    if (!layer.x.length) continue;
    const margin = layer.kind === "bars" ? layer.step / 2 : 0;
    first = Math.min(first, layer.x[0] - margin);
    last = Math.max(last, layer.x.at(-1) + margin);
    layer.lower.forEach(include);
    layer.upper.forEach(include);
  }
  // A curve can dwindle to 1e-30 of a person, which would flatten all that matters. Data are never cut off.
  if (log) least = Math.max(least, Math.min(0.1, most / 1e4));
  for (const layer of series) if (layer.kind === "points" || layer.kind === "bars") layer.upper.forEach(include);
  if (reference != null) include(reference);
  return first < last ? { first, last, least, most } : { first: first - 1, last: last + 1, least, most };
}

export function frameOf(series, { width, height, log, reference, yMax }) {
  const { first, last, least, most } = extents(series, reference, log);
  const dated = series.some((layer) => layer.dated);
  const [top, bottom] = [10, height - 38];
  const scale = (log ? logScale : linearScale)(least, log ? most : Math.min(most, yMax ?? most), bottom, top);
  // A least width keeps the plot still while a slider changes the length of the labels.
  const left = 10 + LETTER * Math.max(5, ...scale.ticks.map((tick) => tick.label.length));
  const right = width - 12;
  const room = Math.max(2, (right - left) / 62);
  const whole = series.every((layer) => layer.x.every(Number.isInteger));
  return {
    first, last, dated, top, bottom, left, right, width,
    across: between(first, last, left + 4, right - 4),
    up: (value) => Math.max(-1e5, Math.min(bottom, scale.at(value))), // What is above `yMax` runs off the top.
    fits: (value) => scale.at(value) <= bottom + 0.5,
    xTicks: (dated ? dateTicks : numberTicks)(first, last, whole ? Math.min(room, last - first) : room),
    yTicks: scale.ticks,
  };
}

function axes({ across, up, left, right, bottom, width, xTicks, yTicks }, xLabel) {
  return [
    yTicks.map(({ value, label }) => [
      svg("path", { class: "grid", d: `M${left} ${up(value)}H${right}` }),
      svg("text", { class: "y-tick", x: left - 7, y: up(value) + 4 }, label),
    ]),
    svg("path", { class: "axis", d: `M${left} ${bottom}H${right}${xTicks.map(({ value }) => `M${across(value)} ${bottom}v4`).join("")}` }),
    xTicks.map(({ value, label, below }) => {
      const x = Math.min(across(value), width - (LETTER * label.length) / 2);
      return [
        svg("text", { class: "x-tick", x, y: bottom + 18 }, label),
        below && svg("text", { class: "x-tick", x, y: bottom + 33 }, below),
      ];
    }),
    xLabel && svg("text", { class: "x-tick", x: (left + right) / 2, y: bottom + 34 }, xLabel),
  ];
}

function verticals(marks, { across, first, last, top, bottom, right }) {
  const ends = []; // Where the last label in each row ends. One that would overlap moves down.
  const shown = marks
    .map(({ x, label }) => ({ x: position(x), label: String(label ?? "") }))
    .filter(({ x }) => x >= first && x <= last)
    .sort((a, b) => a.x - b.x);
  return shown.map(({ x, label }) => {
    const [at, length] = [across(x), label.length * LETTER + 6];
    const flipped = at + length > right && at > length;
    const start = flipped ? at - length : at;
    const row = [...ends, -Infinity].findIndex((end) => end <= start);
    const fits = row < MOST_ROWS;
    if (fits) ends[row] = start + length;
    const y = top + 15 * row; // The line starts at its own label, so it crosses none above.
    return [
      svg("path", { class: "mark", d: `M${at} ${y}V${bottom}` }),
      fits && svg("text", { class: "mark-label", x: at + (flipped ? -5 : 5), y: y + 13, "text-anchor": flipped ? "end" : "start" }, label),
    ];
  });
}

export const watermark = ({ left, right, top, bottom }) =>
  svg("text", {
    class: "watermark", x: (left + right) / 2, y: (top + bottom) / 2, "font-size": Math.min(30, (right - left) / 12),
  }, "SIMULATED DATA");

export function plot(series, frame, { marks, reference, xLabel }) {
  return [
    axes(frame, frame.dated ? null : xLabel),
    Object.entries(SHAPES).map(([kind, shape]) =>
      series.filter((layer) => layer.kind === kind).map((layer) => {
        const dense = layer.x.length > (frame.right - frame.left) / 5;
        return svg("path", { class: `${layer.classes}${dense ? " dense" : ""}`, d: shape(layer, frame) });
      })),
    reference != null && frame.fits(reference) &&
      svg("path", { class: "reference", d: `M${frame.left} ${frame.up(reference)}H${frame.right}` }),
    verticals(marks ?? [], frame),
  ];
}
