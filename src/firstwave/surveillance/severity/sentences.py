"""The fatality risk in words."""

from firstwave.arrays import Columns
from firstwave.reporting.wording import estimate_cell


def severity_sentence(rows: Columns) -> str:
    text = (
        f"{rows['deaths'][0]:,} of {rows['cases'][0]:,} cases have died so far, or "
        f"{estimate_cell(rows, 'naive', 100, '%')}."
    )
    if "known_outcomes" in rows["name"]:
        risk = estimate_cell(rows, "known_outcomes", 100, "%")
        text += f" Of the {rows['cases'][-1]:,} with a known outcome, that is {risk}."
    if "adjusted" in rows["name"]:
        risk = estimate_cell(rows, "adjusted", 100, "%")
        text += f" Allowing for deaths still to come, the risk is {risk}"
        if (dated := rows["cases"][1]) < rows["cases"][0]:
            text += f" among the {dated:,} with a date"
        text += ", if none goes unrecorded." if "known_outcomes" in rows["name"] else "."
    return f"{text} Cases that were never found are not counted."
