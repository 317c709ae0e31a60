"""What a forecast from counts rests on, and how such forecasts have done."""

from collections.abc import Mapping, Sequence

import numpy as np

from firstwave.arrays import Columns, concatenated
from firstwave.messages import READ_AS, Notice, figure, listing, note, plural, warning
from firstwave.quantile_forecasts.scores import POOR_COVERAGE
from firstwave.surveillance.forecast.forecaster import Forecaster, Slowing
from firstwave.surveillance.forecast.methods.signs import STEPS
from firstwave.tables.cases.counts import Counts

FEWEST_CASES = 20
_FEWEST_ORIGINS = 3
ONSETS_STILL_COMING = warning(
    "truncation",
    "If recent onsets are still being reported, the forecast is too low; allow for that with "
    "--reported or --delay.",
)


def _where(names: Sequence[str]) -> str:
    return f" in {listing(names, most=8)}" if names[0] else ""


def record_sentence(records: Mapping[str, Columns]) -> str:
    table = concatenated(list(records.values()))
    tried = ~np.isnan(table["relative_wis"])
    if not tried.any():
        return "There is no past yet on which to try this method."
    relative = figure(float(np.median(table["relative_wis"][tried])), 2)
    held = np.average(table["coverage_95"][tried], weights=table["forecasts"][tried])
    whose = "this series' own past" if len(records) == 1 else "each place's own past"
    return (
        f"Tried from {plural(int(table['origins'].max()), 'recent date')} in {whose}, this "
        f"method's error was {relative} times that of repeating the last value"
        f"{' in the median place' if len(records) > 1 else ''}, and its 95% ranges held {held:.0%} "
        "of what came."
    )


def forecast_notices(
    forecaster: Forecaster, records: Mapping[str, Columns], days: int
) -> list[Notice]:
    notices = [note(READ_AS, record_sentence(records))]
    if forecaster.left_out:
        text = f"Left out for lack of cases or rows: {listing(forecaster.left_out, most=12)}."
        notices.append(warning("empty", text))
    totals = {name: np.nansum(counts.values) for name, counts in forecaster.places.items()}
    tried = {name: x for name, x in records.items() if x["origins"][0] >= _FEWEST_ORIGINS}
    doubts = {
        f"There are under {FEWEST_CASES} cases{{}}, too few to show a trend, so the forecast is "
        "little more than a guess.": [name for name in records if totals[name] < FEWEST_CASES],
        "The past is too short{} to show whether this method beats the last value.": [
            name for name in records if name not in tried
        ],
        "This method has not beaten repeating the last value{}.": [
            name for name, record in records.items() if record["relative_wis"][0] >= 1
        ],
        f"Its 95% ranges held under {POOR_COVERAGE:.0%} of recent counts{{}}.": [
            name for name, record in tried.items() if record["coverage_95"][0] < POOR_COVERAGE
        ],
    }
    notices += [warning("forecast", text.format(_where(x))) for text, x in doubts.items() if x]
    if days > STEPS * forecaster.period + forecaster.period // 2:
        text = (
            f"The method has been tested only up to {STEPS * forecaster.period} days ahead. Beyond "
            "that, counts alone say little."
        )
        notices.append(warning("horizon", text))
    return notices


def ending_warnings(names: Sequence[str], used: Mapping[str, Counts]) -> list[Notice]:
    latest = max(counts.end for counts in used.values())
    texts = []
    if unused := [name for name in names if name not in used]:
        texts.append(
            f"Left out, with no rows near the dates asked for: {listing(unused, most=12)}."
        )
    if early := [name for name, counts in used.items() if counts.end <= latest - 7]:
        texts.append(
            f"The rows end a week or more before the others'{_where(early)}, so the forecast goes "
            "on from that earlier date."
        )
    return [warning("forecast", text) for text in texts]


def slowing_warnings(places: Mapping[str, Slowing]) -> list[Notice]:
    large = {name: x for name, x in places.items() if x.unchecked > FEWEST_CASES}
    figures = [f"about {float(f'{x.unchecked:.2g}'):,.0f}" for x in large.values()]
    texts = []
    if turning := [name for name, x in large.items() if x.turns]:
        texts.append(
            f"The forecast takes it that growth will slow and turn into a fall{_where(turning)}, "
            "as it has in most large waves. The counts show no such turn yet. If growth goes on "
            "unchecked, the last count will be "
            + (figures[0] if len(places) == 1 else "far above the middle of the forecast")
        )
    if above := [name for name, x in large.items() if x.unchecked > x.top and not x.turns]:
        texts.append(
            f"The forecast takes it that growth will slow{_where(above)}, as it has in most "
            "outbreaks. If it goes on unchecked, the last count will be above the range"
            + (f", at {figures[0]}" if len(places) == 1 else "")
        )
    return [warning("slowing", f"{text}.") for text in texts]
