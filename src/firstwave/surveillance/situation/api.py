"""A situation report: every estimate that a table can support."""

from typing import Unpack

from firstwave.distributions.lags import as_serial_interval
from firstwave.progress import Progress
from firstwave.public.functions import public
from firstwave.reporting.section import Opening
from firstwave.results.report import Report
from firstwave.seeds import choose_seed
from firstwave.summary import check_level
from firstwave.surveillance.delays.arguments import LagSource, stated_lag
from firstwave.surveillance.diseases.supply import Supply
from firstwave.surveillance.rt.renewal import NO_DELAY, Assumptions
from firstwave.surveillance.situation import outlook, ranking, sections, transmission
from firstwave.surveillance.situation.draft import Draft, SituationContents
from firstwave.surveillance.situation.headlines import headlines_by_place, headlines_of
from firstwave.surveillance.situation.plots import plot_overview
from firstwave.surveillance.situation.sentences import overview_caption, source_sentence
from firstwave.tables.cases.options import (
    EVERY_ROLE,
    Reading,
    Request,
    SeriesOptions,
    refuse_unused,
)
from firstwave.tables.cases.read import read_cases
from firstwave.tables.cells.selection import conditions_of
from firstwave.tables.files.reader import TableSource


@public
def report(
    source: TableSource,
    *,
    count: str | None = None,
    reported: str | None = None,
    deaths: str | None = None,
    imported: str | None = None,
    serial_interval: LagSource | None = None,
    disease: str | None = None,
    dispersion: float | None = None,
    delay: LagSource | None = None,
    death_delay: LagSource | None = None,
    observed_until: object = None,
    recent: int | None = None,
    title: str = "Situation report",
    level: float = 0.95,
    seed: int | None = None,
    **reading: Unpack[SeriesOptions],
) -> Report:
    """Make a situation report: the curve, delays, nowcast, growth, Rt, a forecast and severity.

    It gives as much as the table allows, and says what would add the rest. Columns are found by
    their headings and contents. Corrections that take cases back are repaired, with a warning.

    Parameters
    ----------
    title : str, default "Situation report"
        The heading of the page.

    Returns
    -------
    Report
        Its `findings` are plain sentences, and its `tables` hold the figures behind
        them. `save(folder)` writes report.html and the tables.

    Examples
    --------
    >>> import firstwave
    >>> cases = firstwave.new_model("line-list") / "simulated-line-list.csv"
    >>> situation = firstwave.report(cases, disease="covid-19", seed=1)
    >>> situation.findings[0].split(". ")[0]
    'The table has 472 cases'
    >>> "rt" in situation.tables
    True
    """
    supply = Supply(disease)
    serial = supply.serial_interval(serial_interval)
    if serial is None:
        refuse_unused("there is no --serial-interval", dispersion=dispersion)
    if death_delay is not None:
        stated_lag(death_delay, "--death-delay")
    if delay is not None:
        stated_lag(delay, "--delay")
        refuse_unused("the delay is given and not estimated", recent=recent)
    request = Request(
        count,
        reported,
        deaths,
        imported,
        EVERY_ROLE,
        observed_until,
        delay is not None,
        lenient=True,
    )
    stated = Reading(**reading)
    record = read_cases(source, stated, request)
    if not record.roles.reported:
        refuse_unused("there are no dates of report (--reported)", recent=recent)
    if not record.roles.deaths:
        refuse_unused("there is no column of deaths (--deaths)", death_delay=death_delay)
    table = record.table
    contents = SituationContents(
        title=title,
        lead=source_sentence(table.name, conditions_of(stated.where)),
        seed=choose_seed(seed),
        how_to_read=f"Brackets hold {100 * check_level(level):g}% intervals. They allow for "
        "chance, but not for changes in testing or in who is counted.",
        record={"File": table.name, "sha256": table.sha256},
        by=record.roles.by,
    )
    draft = Draft(record, contents, level, list(record.notices), complete=not record.failures)
    with Progress("making the report") as progress:
        progress("the curve and the delays")
        sections.add_curve(draft)
        sections.add_delays(draft)
        progress("the nowcast")
        sections.add_nowcast(draft, delay, observed_until, recent)
        assumed = None
        if serial:
            k = supply.dispersion(dispersion)
            assumed = Assumptions(as_serial_interval(serial), NO_DELAY, k, level, contents.seed)
        progress("Rt and growth")
        rt = transmission.estimate_rt(draft, serial, assumed)
        growth = transmission.estimate_trends(draft, rt, assumed)
        progress("the forecast")
        forecaster = outlook.make_forecaster(draft)
        # The trend is worded only once the forecast has had its say.
        ahead = forecaster and outlook.forecast_section(draft, forecaster)
        transmission.add_growth(draft, growth)
        transmission.add_rt(draft, rt)
        if ahead:
            draft.add(*ahead)
        progress("severity and the overview")
        sections.add_severity(draft, death_delay, supply)
        names = ranking.ranked(draft)
        ranking.add_places(draft, names)
        wide, narrow = (plot_overview(draft, forecaster, names, narrow=x) for x in (False, True))
    caption = overview_caption(len(names), level, has_forecast=bool(ahead))
    contents.opening = Opening(headlines_of(draft), wide, narrow, caption)
    contents.place_headlines = headlines_by_place(draft, names)
    return Report(contents, [*draft.notices, *supply.notices], converged=draft.complete)
