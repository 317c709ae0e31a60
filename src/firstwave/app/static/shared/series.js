// A chart's layers as numbers in order of x, and the values at a given x.

import { dayOf } from "./format.js";

export const position = (x) => (typeof x === "string" ? dayOf(x) : (x ?? NaN));

// No axis can be rounded up from a value that is about to overflow.
const drawable = (value) => Number.isFinite(value) && Math.abs(value) < 1e300;

function ordered(x) {
  const places = Array.from(x, position);
  const rows = places.map((_, row) => row).filter((row) => Number.isFinite(places[row]));
  rows.sort((a, b) => places[a] - places[b]);
  return { rows, x: rows.map((row) => places[row]) };
}

function leastStep(x) {
  let step = Infinity;
  for (let i = 1; i < x.length; i++) if (x[i] > x[i - 1]) step = Math.min(step, x[i] - x[i - 1]);
  return step < Infinity ? step : 1;
}

/** Every layer gets `x`, `lower` and `upper`, with NaN in a gap. Only a band's two differ. */
export function seriesOf({ x = [], layers = [] }) {
  const shared = ordered(x ?? []);
  return layers.map((layer, index) => {
    const own = layer.x ? ordered(layer.x) : shared;
    const values = (list) => own.rows.map((row) => (drawable(list?.[row]) ? list[row] : NaN));
    const lower = values(layer.kind === "band" ? layer.lower : layer.y);
    const upper = layer.kind === "band" ? values(layer.upper) : lower;
    const colour = layer.colour ?? index;
    // A band on another of its colour looks darker, and so must its entry in the legend.
    const inner = layer.kind === "band" && layers.slice(0, index).some((other) => other.kind === "band" && other.colour === colour);
    return {
      ...layer,
      x: own.x,
      lower,
      upper,
      has: (i) => !Number.isNaN(lower[i] + upper[i]),
      step: leastStep(own.x),
      dated: typeof (layer.x ?? x)?.find((value) => value != null) === "string",
      classes: [layer.kind, `colour-${typeof colour === "number" ? colour % 8 : colour}`, layer.dashed && "dashed", inner && "inner"]
        .filter(Boolean).join(" "),
    };
  });
}

/** The index of the nearest value in a sorted list. */
export function nearest(list, value) {
  let [low, high] = [0, list.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (list[middle] < value) low = middle;
    else high = middle;
  }
  return value - list[low] <= list[high] - value ? low : high;
}

/** Each x at which some layer has a value. */
export function stopsOf(series) {
  const stops = new Set();
  for (const layer of series) layer.x.forEach((x, i) => layer.has(i) && stops.add(x));
  return Float64Array.from(stops).sort();
}

/** Only values given for exactly this x: nothing is interpolated, or borrowed from a neighbour. */
export function valuesAt(series, x) {
  return series.flatMap((layer) => {
    const found = [];
    for (let i = nearest(layer.x, x); layer.x[i] === x; i++) {
      if (layer.has(i)) found.push({ layer, lower: layer.lower[i], upper: layer.upper[i] });
    }
    return found;
  });
}
