"""A file's own columns, with some cells of each, for a page on which to put their roles right."""

from typing import Any

from firstwave.tables.cases.columns import profile_of
from firstwave.tables.cases.headings import meanings
from firstwave.tables.cases.read import column_roles
from firstwave.tables.cases.record import CaseRecord
from firstwave.tables.cells.dates import looks_like_date
from firstwave.tables.cells.table import Table

CONTENTS = {"date": "dates", "number": "numbers", "text": "text", "empty": "empty"}
_MOST_COLUMNS, _MOST_DATE_COLUMNS, _MOST_VALUES, _LONGEST_VALUE = 300, 3, 300, 200


def file_columns(whole: Table, record: CaseRecord | None) -> dict[str, Any]:
    """`record` is None if the reading failed. `more` counts the columns that are not listed."""
    roles = _roles(whole, record) if record else {}
    repetitive = set(
        [x.name for x in whole.columns if looks_like_date(x.name)][_MOST_DATE_COLUMNS:]
    )
    columns = [x for x in whole.columns if x.name not in repetitive][:_MOST_COLUMNS]
    listed = [
        {
            "name": profile.name,
            "holds": CONTENTS[profile.kind],
            "role": roles.get(profile.name, ""),
            "values": [x[:_LONGEST_VALUE] for x in dict.fromkeys(profile.sample)][
                : _MOST_VALUES if profile.kind == "text" else 5
            ],
        }
        for profile in map(profile_of, columns)
    ]
    return {"listed": listed, "more": len(whole.columns) - len(listed)}


def _roles(whole: Table, record: CaseRecord) -> dict[str, str]:
    """Some columns went into one that the reader made, as a year and a week go into a date."""
    kept = {column.name for column in record.table.columns}
    made_counts = record.roles.count is not None and not whole.has(record.roles.count)
    of_dates = record.roles.date.split(" and ")

    def made_into(heading: str) -> str:
        if heading in of_dates or not made_counts:
            return "dates"
        return "deaths" if record.roles.deaths and "deaths" in meanings(heading) else "counts"

    gone = [column.name for column in whole.columns if column.name not in kept]
    return column_roles(record) | {name: f"part of the {made_into(name)}" for name in gone}
