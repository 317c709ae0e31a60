"""Growth in words."""

from collections.abc import Mapping

from firstwave.arrays import Columns
from firstwave.messages import listing
from firstwave.reporting.wording import cell


def trend(rows: Columns) -> str:
    lower, upper = rows["lower"][0], rows["upper"][0]
    return "rising" if lower > 0 else "falling" if upper < 0 else "unclear"


def trend_cell(rows: Columns) -> str:
    verb = "doubling" if trend(rows) == "rising" else "halving"
    return (
        "no clear trend"
        if trend(rows) == "unclear"
        else f"{verb} every {cell(rows, f'{verb}_time')} days"
    )


def growth_sentence(rows: Mapping[str, Columns], days: int, places: int, span: str) -> str:
    if places == 1:
        (own,) = rows.values()
        rate = f"The daily growth rate was {cell(own, 'growth_rate')}."
        return (
            f"From {span}, cases {'showed' if trend(own) == 'unclear' else 'were'} "
            f"{trend_cell(own)}. {rate}"
        )
    found = {
        kind: [name for name, x in rows.items() if trend(x) == kind]
        for kind in ("rising", "falling", "unclear")
    }
    rising = f"in {listing(found['rising'])}" if found["rising"] else "nowhere"
    return (
        f"Over the last {days} days, cases were clearly rising {rising}, and falling in "
        f"{len(found['falling'])} of {places} places. The trend is unclear in "
        f"{len(found['unclear'])}, and {places - len(rows)} had too few cases to tell."
    )
