"""Growth in words."""

from collections.abc import Mapping

from firstwave.arrays import Columns
from firstwave.messages import listing
from firstwave.reporting.wording import estimate_cell


def trend(rows: Columns) -> str:
    lower, upper = rows["lower"][0], rows["upper"][0]
    if lower > 0:
        return "rising"
    return "falling" if upper < 0 else "unclear"


def trend_cell(rows: Columns) -> str:
    if trend(rows) == "unclear":
        return "no clear trend"
    verb = "doubling" if trend(rows) == "rising" else "halving"
    return f"{verb} every {estimate_cell(rows, f'{verb}_time')} days"


def growth_sentence(rows: Mapping[str, Columns], days: int, places: int, span: str) -> str:
    if places == 1:
        (estimates,) = rows.values()
        verb = "showed" if trend(estimates) == "unclear" else "were"
        return (
            f"From {span}, cases {verb} {trend_cell(estimates)}. "
            f"The daily growth rate was {estimate_cell(estimates, 'growth_rate')}."
        )
    by_trend = {
        kind: [name for name, estimates in rows.items() if trend(estimates) == kind]
        for kind in ("rising", "falling", "unclear")
    }
    rising = f"in {listing(by_trend['rising'])}" if by_trend["rising"] else "nowhere"
    return (
        f"Over the last {days} days, cases were clearly rising {rising}, and falling in "
        f"{len(by_trend['falling'])} of {places} places. The trend is unclear in "
        f"{len(by_trend['unclear'])}, and {places - len(rows)} had too few cases to tell."
    )
