// The options of `check` and `report` in the page's words, and how an answer changes them.

const pick = (label, values, unset = "As the table shows") => ({ label, values, unset });

/** Each role that the reader can be told, under its option. `said` is what the reader calls it. */
export const ROLES = {
  date: { label: "Dates", said: "dates" },
  count: { label: "Counts", said: "counts" },
  reported: { label: "Dates of report", said: "dates of report" },
  by: { label: "Places", said: "places" },
  deaths: { label: "Deaths", said: "deaths" },
  imported: { label: "Imported cases", said: "imported cases" },
};

export const READING = {
  date_format: pick("Dates are written", {
    "day-first": "Day first", "month-first": "Month first", "year-first": "Year first",
    "iso-week": "As ISO weeks", "mmwr-week": "As MMWR weeks",
  }),
  gaps: pick("A date without a row", {
    missing: "Was not observed", zero: "Had no cases", accumulated: "Is counted in the next row",
  }),
  zeros: pick("A count of 0", {
    real: "Is real", missing: "Was not observed", accumulated: "Is counted in the next row",
  }),
  date_is: pick("A row's date is", { end: "Its last day", start: "Its first day" }, "Not said: its last day"),
  decimal: pick("The decimal mark is", { ".": "A point", ",": "A comma" }),
  interval: { label: "Days in a row", type: "number" },
  sheet: { label: "Sheet", type: "text" },
  encoding: { label: "Encoding", type: "text", hint: "Such as big5, if names look wrong." },
  cumulative: { label: "Running totals", type: "checkbox", excludes: "incident" },
  incident: { label: "New counts", type: "checkbox", excludes: "cumulative" },
  line_list: { label: "Each row is one case", type: "checkbox", excludes: "count" },
  add_up: { label: "Add up the rows of each date", type: "checkbox" },
  drop_repeats: { label: "Drop repeated rows", type: "checkbox" },
  keep_far_dates: { label: "Keep dates far from the others", type: "checkbox" },
};

export const REPORTING = {
  delay: { label: "Delay from onset to report", type: "days", hint: "For counts by date of onset." },
  death_delay: { label: "Delay to death", type: "days" },
  observed_until: { label: "Observed until", type: "text", hint: "The last day on record, such as 2025-02-23." },
  dispersion: { label: "Dispersion k", type: "number", hint: "0.1 is very much superspreading." },
  recent: { label: "Latest days for the delay", type: "number", hint: "If reporting has changed pace." },
  title: { label: "Title", type: "text" },
  seed: { label: "Seed", type: "number", hint: "If empty, one is drawn and shown." },
};

export const SETTINGS = {
  ...ROLES, ...READING, ...REPORTING,
  where: { label: "Filter rows" },
  disease: { label: "Disease" },
  serial_interval: { label: "Serial interval", legend: "Or type a serial interval", type: "days" },
};

const isOfReading = (name) => name in ROLES || name in READING || name === "where";
export const readingOptions = (options) =>
  Object.fromEntries(Object.entries(options).filter(([name]) => isOfReading(name)));

/** What is null, false or empty is taken back. */
export function changed(options, changes) {
  const all = { ...options, ...changes };
  for (const [name, value] of Object.entries(changes)) {
    if (value && SETTINGS[name]?.excludes) all[SETTINGS[name].excludes] = null;
  }
  if (changes.count) all.line_list = null;
  const isGiven = ([, value]) => value != null && value !== false && value.length !== 0;
  // In one order, so that the same settings are known for the same.
  return Object.fromEntries(Object.entries(all).filter(isGiven).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** An answer's conditions on rows are added to those there are. */
export const answer = (options, { where, ...others }) =>
  where ? { ...others, where: [...new Set([...(options.where ?? []), ...where])] } : others;

export function inWords(name, value) {
  const { label, values } = SETTINGS[name];
  if (value === true) return label;
  return values ? `${label} ${values[value].replace(/./, (first) => first.toLowerCase())}` : `${label}: ${value}`;
}

/** Each thing that the user has said of the table, with the change that takes it back. */
export function statements(options) {
  return Object.entries(readingOptions(options)).flatMap(([name, value]) => {
    if (name === "where") {
      return value.map((condition) => ({
        text: condition.replace(/!?=/, (sign) => (sign === "=" ? " is " : " is not ")),
        undo: { where: value.filter((other) => other !== condition) },
      }));
    }
    return { text: inWords(name, value), undo: { [name]: null } };
  });
}
