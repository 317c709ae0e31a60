"""What databases and spreadsheets write in a column of dates where there is no date."""

import re

_IMPOSSIBLE = re.compile(
    r"0+[-/.]0+[-/.]0+|99+[-/.]99[-/.]99+|9999[-/.]\d\d[-/.]\d\d|\d\d[-/.]\d\d[-/.]9999"
)
# A spreadsheet shows 0 and 1 as these dates.
_DAY_ZERO = re.compile(r"1899-12-3[01]|1900-01-0[01]|0?[01][-/.]0?[01][-/.]1900|30[/.]12[/.]1899")
_CODE = re.compile(r"(0|-1|-?9{1,4})(\.0)?")
_WRITTEN_DATE = re.compile(r"\d+[-/.年]\d+[-/.月]\d+|\d[- ][^\W\d]{3,}[- ]\d")
_MOST_SEARCHED = 50


def placeholders(texts: list[str]) -> set[str]:
    """Those of a column's distinct `texts` that stand for an empty cell."""
    found = set(filter(_IMPOSSIBLE.fullmatch, texts))
    zero_days = {text for text in texts if _DAY_ZERO.fullmatch(text.partition(" ")[0])}
    if zero_days and not any(re.search("1899|190[01]", text) for text in set(texts) - zero_days):
        found |= zero_days
    codes = set(filter(_CODE.fullmatch, texts))
    others = [text for text in texts if text and text not in codes][:_MOST_SEARCHED]
    if 2 * sum(bool(_WRITTEN_DATE.search(text)) for text in others) > len(others):
        found |= codes
    return found
