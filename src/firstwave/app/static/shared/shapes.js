// The outline of each kind of layer, as one SVG path however many values it has.

const point = (x, y) => `${x.toFixed(1)} ${y.toFixed(1)}`;

/** The stretches between gaps, as lists of indices. */
function runs(layer, shown) {
  const found = [[]];
  layer.x.forEach((_, i) => {
    if (shown(i)) found.at(-1).push(i);
    else if (found.at(-1).length) found.push([]);
  });
  return found.filter((run) => run.length);
}

/** Keeps the first, least, greatest and last in each column of pixels, so no peak is lost. */
function thinned(run, x, values, across) {
  const kept = [];
  for (let first = 0, last = 0; first < run.length; first = ++last) {
    const column = Math.floor(across(x[run[first]]));
    let [least, most] = [run[first], run[first]];
    while (last + 1 < run.length && Math.floor(across(x[run[last + 1]])) === column) {
      const i = run[++last];
      if (values[i] < values[least]) least = i;
      if (values[i] > values[most]) most = i;
    }
    if (last === first) kept.push(run[first]);
    else kept.push(...new Set([run[first], Math.min(least, most), Math.max(least, most), run[last]]));
  }
  return kept;
}

const edge = (run, x, values, { across, up }) =>
  thinned(run, x, values, across).map((i) => point(across(x[i]), up(values[i])));

// A value between two gaps has no line to lie on.
const RING = "m-1.5 0a1.5 1.5 0 1 0 3 0a1.5 1.5 0 1 0 -3 0";

function line(layer, frame) {
  return runs(layer, (i) => layer.has(i) && frame.fits(layer.upper[i]))
    .map((run) => `M${edge(run, layer.x, layer.upper, frame).join("L")}${run.length === 1 ? RING : ""}`)
    .join("");
}

function band(layer, frame) {
  const { x, lower, upper } = layer;
  return runs(layer, layer.has).map((run) => {
    const [i] = run;
    if (run.length === 1) return `M${point(frame.across(x[i]) - 3, frame.up(upper[i]))}h6V${frame.up(lower[i])}h-6Z`;
    return `M${[...edge(run, x, upper, frame), ...edge(run, x, lower, frame).reverse()].join("L")}Z`;
  }).join("");
}

function points(layer, { across, up, fits }) {
  const dots = new Map();
  layer.upper.forEach((value, i) => {
    if (!layer.has(i) || !fits(value)) return;
    const [x, y] = [across(layer.x[i]), up(value)];
    const cell = (x >> 1) * 4096 + (y >> 1); // A dot on top of another adds nothing.
    if (!dots.has(cell)) dots.set(cell, `M${point(x, y)}h0`);
  });
  return [...dots.values()].join("");
}

function bars(layer, { across, up }) {
  const room = across(layer.step) - across(0);
  const width = Math.max(1, room > 4 ? room - 1 : room);
  return runs(layer, layer.has)
    .flatMap((run) => thinned(run, layer.x, layer.upper, across))
    .map((i) => `M${point(across(layer.x[i]) - width / 2, up(0))}V${up(layer.upper[i]).toFixed(1)}h${width.toFixed(2)}V${up(0).toFixed(1)}Z`)
    .join("");
}

/** In the order of drawing, so that nothing hides a line. */
export const SHAPES = { bars, band, points, line };
