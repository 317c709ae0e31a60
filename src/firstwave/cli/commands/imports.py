"""`firstwave imports expected` and `firstwave imports assess`."""

from dataclasses import dataclass
from typing import Annotated

from cyclopts import App, Parameter

import firstwave
from firstwave.cli.flags.common import (
    Assignments,
    Level,
    Out,
    Seed,
    prepared_model,
    refuse_overruled,
)
from firstwave.cli.flags.results import OUTPUT, OutputFlags, give_report
from firstwave.cli.flags.tables import File, FileFlags
from firstwave.cli.listing import BETWEEN_PLACES, command

Several = Annotated[tuple[str, ...], Parameter(show_default=False)]


@Parameter(name="*")
@dataclass(frozen=True)
class LineFlags(FileFlags):
    reference: Annotated[
        Several,
        Parameter(help="A place whose surveillance is trusted. May be repeated; by default, all."),
    ] = ()
    reference_scores: Annotated[
        str | None, Parameter(help="Or a table of places and scores; the highest are trusted.")
    ] = None
    reference_quantile: Annotated[
        float, Parameter(help="The quantile of the scores to be above.")
    ] = 0.75
    floor: Annotated[
        float, Parameter(help="Volumes below this, or unknown, are set to half of it.")
    ] = 0.0
    exclude: Annotated[
        Several, Parameter(help="A place to leave out, such as the origin. May be repeated.")
    ] = ()
    aliases: Annotated[
        str | None, Parameter(help="A table of two columns: a name, and the place it means.")
    ] = None


_LINE = LineFlags()
_BY_PLACE = ("import_rate", "detection")


def expected(
    file: File,
    /,
    *,
    place: str,
    volume: str,
    cases: Several,
    date: str | None = None,
    level: Level = 0.95,
    seed: Seed = None,
    output: OutputFlags = OUTPUT,
    line: LineFlags = _LINE,
) -> int:
    """Estimate each place's expected and undetected imported cases from its travel.

    Example: `firstwave imports expected places.csv --place country --volume travel --cases cases`

    Parameters
    ----------
    place
        The column of places.
    volume
        The column of travel from the origin, in any unit.
    cases
        The column of imported cases so far. A second fills in where the first is empty.
    date
        The column of dates, if there are several reports.
    """
    return output.give(
        firstwave.expected_imports(
            file,
            place=place,
            volume=volume,
            cases=cases,
            date=date,
            level=level,
            seed=seed,
            **line.options(),
        )
    )


def assess(
    file: File,
    /,
    *,
    travel: str,
    out: Out,
    onward: str | None = None,
    destination: str | None = None,
    place: str | None = None,
    date: str | None = None,
    cases: Several = (),
    local: Several = (),
    volume: str | None = None,
    arrivals: Several = (),
    start: str | None = None,
    days: int = 35,
    horizon: int = 7,
    model: str | None = None,
    assignments: Assignments = (),
    runs: int = 1000,
    level: Level = 0.95,
    seed: Seed = None,
    line: LineFlags = _LINE,
) -> int:
    """Assess the chance of outbreaks abroad and the onward risk, and write a report.

    Example: `firstwave imports assess reports.csv --travel travel.csv --out out`

    Parameters
    ----------
    travel
        A table of travel from the origin to each place.
    onward
        A table of arrivals from each place in the country of interest.
    destination
        The name of that country.
    place
        The column of places.
    date
        The column of report dates.
    cases
        The column of imported cases so far. A second fills in where the first is empty.
    local
        Likewise for local cases, which are only drawn.
    volume
        The column of --travel to use.
    arrivals
        A column of --onward to use. Several are added up.
    start
        A day before the first report, by which nothing had been imported.
    days
        Days from the start to the day on which transmission is judged.
    horizon
        Further days to project.
    model
        A model file of your own; `firstwave new importation` writes the usual one.
    runs
        How many runs to make for each place.
    """
    from firstwave.model.loading import bundled

    usual = str(bundled("starters")["importation"])
    branching = prepared_model(usual if model is None else model, assignments, out)
    refuse_overruled(assignments, _BY_PLACE.__contains__, "it is estimated for each place")
    result = firstwave.assess_imports(
        file,
        travel=travel,
        onward=onward,
        destination=destination,
        place=place,
        date=date,
        cases=cases,
        local=local,
        volume=volume,
        arrivals=arrivals,
        start=start,
        days=days,
        horizon=horizon,
        model=branching,
        runs=runs,
        level=level,
        seed=seed,
        **line.options(),
    )
    return give_report(result, out)


imports = App(name="imports", help="Assess the risk of imported cases, from travel volumes.")
imports.command(expected, sort_key=1)
imports.command(assess, sort_key=2)
command(BETWEEN_PLACES, place=1)(imports)
