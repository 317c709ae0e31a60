// Scales and their ticks. A scale has `at(value)`, a place in pixels, and `ticks`.

import { DAY, MONTHS, minus } from "./format.js";

const clean = (value) => Number(value.toPrecision(12)) + 0;
const plain = new Intl.NumberFormat("en", { maximumSignificantDigits: 12 });
const compact = new Intl.NumberFormat("en", { maximumSignificantDigits: 12, notation: "compact" });

function tick(value, largest = Math.abs(value)) {
  const extreme = value !== 0 && (largest < 1e-4 || largest >= 1e15);
  return { value, label: minus(extreme ? value.toExponential() : (largest >= 1e6 ? compact : plain).format(value)) };
}

function roundStep(span, count) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return power * [1, 2, 5, 10].find((times) => times * power >= (span / count) * (1 - 1e-9));
}

function multiples(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => clean((first + i) * step));
}

export const between = (low, high, from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);

export function numberTicks(low, high, count, step = roundStep(high - low, count)) {
  return multiples(low, high, step).map((value) => tick(value, Math.max(Math.abs(low), Math.abs(high))));
}

/** From zero, since these are counts and rates, to a round number. */
export function linearScale(least, most, bottom, top) {
  let low = Math.min(0, least);
  let high = Math.max(0, most);
  if (high - low < 1e-300) high = low + 1;
  const step = roundStep(high - low, Math.max(3, (bottom - top) / 36));
  low = Math.floor(low / step + 1e-3) * step; // A solver's −0.000001 does not earn a tick below zero.
  high = Math.ceil(high / step - 1e-9) * step;
  return { at: between(low, high, bottom, top), ticks: numberTicks(low, high, 0, step) };
}

export function logScale(least, most, bottom, top) {
  if (!(most > 0)) [least, most] = [1, 10];
  const high = Math.ceil(Math.log10(most) - 1e-9);
  const low = Math.min(high - 1, Math.floor(Math.log10(least) + 1e-9));
  const room = (bottom - top) / (high - low);
  const ticks = multiples(low, high, Math.ceil(24 / room))
    .flatMap((power) => (room > 90 && power < high ? [1, 2, 5] : [1]).map((times) => tick(clean(times * 10 ** power))));
  const place = between(low, high, bottom, top);
  return { at: (value) => (value > 0 ? place(Math.log10(value)) : Infinity), ticks };
}

const MONDAY = 4; // 5 January 1970.

/** Days, Mondays, months or years, as room allows. The year stands below, where it changes. */
export function dateTicks(low, high, count) {
  const gap = (high - low) / count;
  const dateOf = (day) => new Date(day * DAY);
  const days = [1, 2, 7, 14].find((step) => step >= gap);
  const months = [1, 2, 3, 6].find((step) => step * 30.5 >= gap) ?? 12 * Math.max(1, roundStep(gap / 366, 1));
  const monthOf = (day) => dateOf(day).getUTCFullYear() * 12 + dateOf(day).getUTCMonth();
  const values = days
    ? multiples(low - MONDAY, high - MONDAY, days).map((day) => day + MONDAY)
    : multiples(monthOf(low), monthOf(high), months)
      .map((month) => Date.UTC(Math.floor(month / 12), month % 12) / DAY)
      .filter((day) => day >= low);
  return values.map((value, i) => {
    const date = dateOf(value);
    const year = date.getUTCFullYear();
    if (!days && months >= 12) return { value, label: String(year) };
    const label = `${days ? `${date.getUTCDate()} ` : ""}${MONTHS[date.getUTCMonth()]}`;
    return { value, label, below: i && dateOf(values[i - 1]).getUTCFullYear() === year ? null : String(year) };
  });
}
