// A place's numbers as the layers of its charts.

const where = (list, keep) => list.map((value, row) => (keep(row) ? value : null));
const percent = (list) => list.map((value) => (value === null ? null : 100 * value));
const NOWCAST_ROWS = 42;
const WIDE = 4;

function estimate(label, colour, { date, lower, median, upper }, keep = () => true, kind = "line") {
  return [
    { kind: "band", label, colour, x: date, lower: where(lower, keep), upper: where(upper, keep) },
    { kind, label, colour, x: date, y: where(median, keep), dashed: colour === "muted" },
  ];
}

const cases = ({ date, cases: y }) => ({
  yLabel: "cases a day", layers: [{ kind: "bars", label: "Cases", colour: 0, x: date, y }],
});

function forecast({ days, past, date, lower, low, median, high, upper }) {
  // The far end of a wide range would flatten all else.
  const yMax = WIDE * Math.max(1, ...past.reported, ...past.with_unreported, ...median);
  return {
    yLabel: `cases in the ${days} days to each date`,
    yMax,
    layers: [
      { kind: "bars", label: "Reported", colour: "muted", x: past.date, y: past.reported },
      { kind: "points", label: "With those not yet reported", colour: 1, x: past.date, y: past.with_unreported },
      ...estimate("Forecast, with 95% range", 0, { date, lower, median, upper }),
      { kind: "band", label: "50% range", colour: 0, x: date, lower: low, upper: high },
    ],
  };
}

function nowcast(whole) {
  const rows = Object.fromEntries(Object.entries(whole).map(([key, list]) => [key, list.slice(-NOWCAST_ROWS)]));
  return {
    yLabel: "cases by date of onset",
    layers: [
      { kind: "bars", label: "Reported so far", colour: "muted", x: rows.date, y: rows.reported },
      // A day that is mostly unreported has no estimate worth showing.
      ...estimate("With those still to come", 1, rows, (row) => !rows.flag[row] && rows.upper[row] > rows.reported[row], "points"),
    ],
    marks: rows.date.filter((_, row) => rows.flag[row]).slice(0, 1).map((x) => ({ x, label: "Too soon to say after this" })),
  };
}

function rt(rows) {
  const highest = Math.max(2, ...rows.upper.filter((_, row) => !rows.flag[row]));
  return {
    yLabel: "infected by each case", reference: 1,
    layers: [
      // A flagged day may be far off the scale of those that can be trusted.
      { kind: "line", label: "Not to be trusted", colour: "muted", dashed: true, x: rows.date, y: where(rows.median, (row) => rows.flag[row] && rows.median[row] < 2 * highest) },
      ...estimate("Rt, with 95% interval", 0, rows, (row) => !rows.flag[row]),
    ],
  };
}

function severity(kinds) {
  const labels = { naive: ["Died so far", 1], adjusted: ["Allowing for deaths to come", 0] };
  return {
    yLabel: "% of cases; days with an interval of over 50 points are left out",
    layers: Object.entries(kinds).flatMap(([kind, { date, estimate: middle, lower, upper }]) =>
      estimate(...labels[kind], { date, median: percent(middle), lower: percent(lower), upper: percent(upper) },
        (row) => upper[row] - lower[row] <= 0.5)),
  };
}

/** In the order of the page. `section` is the report's, and `parts` are those whose warnings apply. */
export const PLOTS = {
  forecast: { title: "Forecast", section: "forecast", parts: ["forecast", "onsets"], draw: forecast },
  cases: { title: "Epidemic curve", section: "curve", parts: ["onsets"], draw: cases },
  nowcast: { title: "Cases not yet reported", section: "nowcast", parts: ["nowcast", "delays"], draw: nowcast },
  rt: { title: "Reproduction number", section: "rt", parts: ["rt", "onsets"], draw: rt },
  severity: { title: "Fatality risk", section: "severity", parts: ["severity"], draw: severity },
};
