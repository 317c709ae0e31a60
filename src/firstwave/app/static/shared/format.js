// Numbers and dates as people read them.

export const DAY = 86_400_000;
export const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");

const rounded = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
export const minus = (text) => text.replace(/^-/, "−");

/** Three significant digits. */
export function number(value) {
  if (value == null || Number.isNaN(value)) return "–";
  if (typeof value !== "number") return String(value);
  if (value === 0) return "0";
  const size = Math.abs(value);
  if (size < 1e-4 || size >= 1e12) return minus(Number(value.toPrecision(3)).toExponential());
  return minus(rounded.format(value));
}

/** As `number`, but a count keeps all its digits: 1,234 cases are not 1,230. */
export const amount = (value) =>
  Number.isInteger(value) && value !== 0 && Math.abs(value) < 1e12 ? minus(whole.format(value)) : number(value);

/** Days since 1970. An ISO date is read as UTC, so that no time zone moves it by a day. */
export const dayOf = (iso) => Date.parse(/T[\d:.]+$/.test(iso) ? `${iso}Z` : iso) / DAY;

export function dateText(day) {
  const date = new Date(Math.round(day * DAY));
  const time = Number.isInteger(day) ? "" : `, ${date.toISOString().slice(11, 16)}`;
  return `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}${time}`;
}
