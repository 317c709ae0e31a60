"""Which columns of an unfamiliar table a situation report can use."""

from dataclasses import dataclass

from firstwave.messages import InputError, listing, note
from firstwave.tables.cases import choose
from firstwave.tables.cases.counts import is_named_cumulative
from firstwave.tables.cases.incidence import is_line_list
from firstwave.tables.cases.reading import Reader
from firstwave.tables.cells.reshape import is_wide
from firstwave.tables.cells.table import Column, Table

_DEATHS = r"death|died|dead|fatal|décès|tod|muert|死亡"
_NOT_CASES = rf"{_DEATHS}|recover|cure|discharg|import|test|hosp|icu|治愈"
_ONSET = r"onset|symptom|erkrank|发病"
_REPORT = r"report|confirm|notif|diagnos|melde|确诊|报告"


@dataclass
class Roles:
    """Names of columns. In a line list `count` is None, and `deaths` holds dates."""

    date: str | None = None
    count: str | None = None
    reported: str | None = None
    deaths: str | None = None
    imported: str | None = None
    line_list: bool = False


def find_roles(table: Table, reader: Reader, given: Roles) -> Roles:
    """Fill in what the user has not said. Where two columns would do, the user must choose."""
    dates = choose.of_kind(table, "date")
    if is_wide(table) and not dates:
        return given
    chosen = []

    def pick(role: str, pool: list[Column], words: str, what: str) -> None:
        taken = {given.date, given.count, given.reported, given.deaths, given.imported}
        found = [x for x in pool if choose.is_named(x, words) and x.name not in taken]
        if getattr(given, role) is None and found:
            setattr(given, role, choose.only_one(table, found, what, f"--{role}").name)
            chosen.append(f"{what} from '{getattr(given, role)}'")

    by = reader.place_column(table)
    given.line_list = given.count is None and (
        reader.line_list
        or bool(
            dates
            and is_line_list(
                table, [*dates, by, *(x for x in table.columns if choose.is_named(x, "import"))]
            )
        )
    )
    days = (
        None
        if dates
        else table.column(given.date)
        if given.date
        else choose.choose_date(table, [by])
    )
    numeric = choose.count_candidates(table, [by, days])
    if given.line_list:
        pick("deaths", dates, _DEATHS, "dates of death")
        pick("date", dates, _ONSET, "onsets")
        pick("reported" if given.date else "date", dates, _REPORT, "dates of report")
        pick("date", dates, "", "dates")
        pick("imported", list(table.columns), "^(is)?imported$", "imported cases")
        if given.date is None:
            raise InputError(f"{table.name}: no column dates the cases; name one with --date")
    else:
        pick("deaths", numeric, _DEATHS, "deaths")
        pick("imported", numeric, "import", "imported cases")
        pick("count", [x for x in numeric if not choose.is_named(x, _NOT_CASES)], "", "cases")
        if given.count and is_named_cumulative(given.count) and not reader.cumulative:
            reader.cumulative = True
            chosen.append("those as running totals, by their name")
    if chosen:
        reader.notices.append(note("reading", f"{table.name}: took {listing(chosen, most=9)}."))
    return given
