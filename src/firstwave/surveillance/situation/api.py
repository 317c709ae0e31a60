"""A situation report: every estimate that a table can support."""

from typing import Unpack

from firstwave.results.notices import quietly
from firstwave.results.report import Report, ReportContents
from firstwave.seeds import choose_seed
from firstwave.summary import check_level
from firstwave.surveillance.delays.arguments import LagSource, stated_lag
from firstwave.surveillance.situation import sections
from firstwave.surveillance.situation.draft import Situation
from firstwave.surveillance.situation.roles import Roles, find_roles
from firstwave.tables.cases.reading import Reader, SeriesOptions
from firstwave.tables.files.reader import TableSource


def report(
    source: TableSource,
    *,
    count: str | None = None,
    reported: str | None = None,
    deaths: str | None = None,
    imported: str | None = None,
    serial_interval: LagSource | None = None,
    delay: LagSource | None = None,
    death_delay: LagSource | None = None,
    observed_until: object = None,
    recent: int | None = None,
    title: str = "Situation report",
    level: float = 0.95,
    seed: int | None = None,
    **reading: Unpack[SeriesOptions],
) -> Report:
    """The epidemic curve, delays, nowcast, growth, Rt and severity, as far as the table allows.

    Columns are found by their names, and the report says which were taken. `delay` is the time from
    onset to report, for counts by onset. Running totals that fall are repaired, with a warning.
    """
    for lag, flag in (
        (serial_interval, "--serial-interval"),
        (delay, "--delay"),
        (death_delay, "--death-delay"),
    ):
        if lag is not None:
            stated_lag(lag, flag)
    reader = Reader(**reading)
    table = reader.open(source, count, reported, deaths, imported)
    roles = find_roles(table, reader, Roles(reader.date, count, reported, deaths, imported))
    result = ReportContents(title=title, lead=f"From {table.name}", seed=choose_seed(seed))
    with quietly():
        state = Situation(result, table, reader, roles, observed_until, check_level(level))
        sections.add_curve(state)
        sections.add_delays(state)
        lateness = (
            {"reported": roles.reported, "recent": recent} if delay is None else {"delay": delay}
        )
        sections.add_nowcast(state, lateness)
        sections.add_growth(state)
        sections.add_rt(state, serial_interval, lateness)
        sections.add_severity(state, death_delay)
        sections.add_places(state)
    result.how_to_read = (
        f"Brackets hold {100 * level:g}% intervals. They allow for chance, but not for changes "
        "in testing or in who is counted."
    )
    result.record = {"File": table.name, "sha256": table.sha256}
    return Report(result, reader.notices)
