"""The fatality risk in words."""

from firstwave.arrays import Columns
from firstwave.reporting.wording import cell


def severity_sentence(rows: Columns) -> str:
    text = (
        f"{rows['deaths'][0]:,} of {rows['cases'][0]:,} cases have died, or "
        f"{cell(rows, 'naive', 100, '%')}."
    )
    adjusted = (
        f" Allowing for deaths still to come, the risk is {cell(rows, 'adjusted', 100, '%')}."
    )
    return (
        text
        + adjusted * ("adjusted" in rows["name"])
        + " Cases that were never found are not counted."
    )
