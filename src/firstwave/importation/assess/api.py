"""All five steps of Shearer et al. (2020), from travel volumes to the risk for a third country."""

from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import numpy as np

from firstwave.arrays import Columns, Floats
from firstwave.importation.assess import page
from firstwave.importation.assess.inputs import model_inputs, read_case_reports
from firstwave.importation.assess.methods.doubt import chance_bounds, plausible_inputs
from firstwave.importation.assess.notices import (
    destination_warnings,
    excess_local_warnings,
    onward_notices,
    simulation_notices,
)
from firstwave.importation.assess.outbreaks import (
    Outbreaks,
    Outlook,
    require_importation_model,
)
from firstwave.importation.assess.tables import (
    DOUBT_COLUMNS,
    onward_table,
    projection_table,
    ranked,
    reported_totals,
    transmission_columns,
)
from firstwave.importation.expected.fitting import Fitter, RegressionOptions
from firstwave.importation.expected.methods.regression import Regression
from firstwave.importation.inputs import amounts, several
from firstwave.messages import InputError
from firstwave.model.loading import ModelSource, bundled, load_model
from firstwave.progress import Progress
from firstwave.public.functions import public
from firstwave.results.report import Report, ReportContents
from firstwave.seeds import choose_seed, stream
from firstwave.summary import check_level
from firstwave.tables.cells.table import fold
from firstwave.tables.files.reader import TableSource

_MOST_DAYS = 366
_MOST_RUNS = 100_000


@public
def assess_imports(
    source: TableSource,
    *,
    travel: TableSource,
    onward: TableSource | None = None,
    destination: str | None = None,
    place: str | None = None,
    date: str | None = None,
    cases: str | Sequence[str] = (),
    local: str | Sequence[str] = (),
    volume: str | None = None,
    arrivals: str | Sequence[str] = (),
    start: object = None,
    days: int = 35,
    horizon: int = 7,
    model: ModelSource | None = None,
    runs: int = 1000,
    level: float = 0.95,
    seed: int | None = None,
    **options: Unpack[RegressionOptions],
) -> Report:
    """Assess the chance that each place has local transmission, and the risk of onward spread.

    Parameters
    ----------
    source : path or DataFrame
        Running totals of imported cases, by place and date.
    travel : path or DataFrame
        The travel from the origin to each place.
    onward : path or DataFrame, optional
        The arrivals from each place in the country of interest.
    destination : str, optional
        The name of that country.
    place : str, optional
        The column of places.
    date : str, optional
        The column of report dates.
    cases : str or list of str, optional
        The column of imported cases so far. A second fills in where the first is empty.
    local : str or list of str, optional
        Likewise for local cases, which are only drawn.
    volume : str, optional
        The column of `travel` to use.
    arrivals : str or list of str, optional
        The columns of `onward` to use. Several are added up.
    start : date, str or int, optional
        A day before the first report, by which nothing had been imported.
    days : int, default 35
        The days from `start` to the day on which transmission is judged.
    horizon : int, default 7
        Further days to project.
    model : Model or path, optional
        A model of local spread; `new_model("importation")` writes the usual one.
    runs : int, default 1000
        How many runs to make for each place.

    Returns
    -------
    Report
        Its `findings` are plain sentences, and `tables["risk"]` ranks the places.
        `save(folder)` writes report.html and the tables.

    Examples
    --------
    >>> import firstwave
    >>> simulated = firstwave.new_model("imports")
    >>> abroad = firstwave.assess_imports(
    ...     simulated / "reports.csv", travel=simulated / "travel.csv", runs=200, seed=1
    ... )
    >>> len(abroad.tables["risk"])
    12
    """
    _check_size(days, horizon, runs)
    _check_arrivals(several(arrivals), onward)
    branching = load_model(bundled("starters")["importation"] if model is None else model)
    require_importation_model(branching)
    fitter = Fitter.of(options)
    seed = choose_seed(seed)
    places, notices = fitter.places, fitter.places.notices
    volumes = amounts(
        places.open(travel, place, volume), [volume] if volume else [], "travel", "--volume"
    )
    listed = places.open(source, place, date, *several(cases), main=True)
    reports = read_case_reports(listed, date, several(cases), several(local), places)
    expected = fitter.fit(volumes, reports, check_level(level), seed)
    calendar, risk, ratios = model_inputs(expected, reports, start, notices)

    outbreaks = Outbreaks(branching, calendar, days + horizon, runs, seed)
    outlooks = _simulate_places(outbreaks, risk, days - 1, level)
    risk |= transmission_columns(expected.names, outlooks, runs, days - 1, level)
    risk |= _with_doubt(outbreaks, risk, ratios, expected.line, days - 1, level, seed)
    tables = {
        "risk": ranked(risk, risk["probability"]),
        "projections": projection_table(outlooks, calendar, days + horizon),
    }
    if onward is not None:
        onward_travel = amounts(
            places.open(onward, place, *several(arrivals)),
            several(arrivals),
            "arrivals",
            "--arrivals, once for each column to add up",
        )
        home = None
        if destination and places.key(destination) in places.names:
            home = places.key(destination)
        tables["onward"] = onward_table(risk, expected.keys, onward_travel, home)
        notices += onward_notices(risk, expected.keys, onward_travel, home, places.names)
    if destination:
        notices += destination_warnings(destination, places, ranked_onward=onward is not None)
    tables |= {
        "expected": expected.table(dates=True),
        "slope": expected.slopes,
        "places": places.matches(),
    }

    reported = reported_totals(reports, expected)
    when = calendar.values(np.array([days - 1]))
    result = ReportContents(
        title=f"Importation risk for {destination}" if destination else "Importation risk",
        lead=f"From {runs:,} runs a place of {Path(branching.source.name).name}, beginning on "
        f"{calendar.label(0)}",
        seed=seed,
        tables=tables,
    )
    result.findings, result.sections = page.write(
        tables, expected.last(), reported, np.asarray(when)[0], destination
    )
    result.record = {**places.sources, "Model": branching.text}
    result.how_to_read = (
        f"Brackets hold {100 * level:g}% intervals. The chance of transmission takes each "
        "place's estimated imports and detection to be right, and the one beside it allows for "
        "doubt about them. Both take the model to be right."
    )
    return Report(
        result,
        [
            *excess_local_warnings(reported, tables["projections"]),
            *notices,
            *places.describe_matches(),
            *branching.notices,
            *simulation_notices(risk, outlooks),
        ],
    )


def _check_size(days: int, horizon: int, runs: int) -> None:
    days_allowed = days >= 1 and horizon >= 0 and days + horizon <= _MOST_DAYS
    if not (days_allowed and 1 <= runs <= _MOST_RUNS):
        raise InputError(
            f"--days and --horizon must come to between 1 and {_MOST_DAYS}, "
            f"and --runs to between 1 and {_MOST_RUNS:,}"
        )


def _check_arrivals(columns: Sequence[str], onward: TableSource | None) -> None:
    if columns and onward is None:
        raise InputError(
            "--arrivals names a column of the table of --onward, and none is given; add that "
            "table, or leave out --arrivals"
        )
    if len(set(map(fold, columns))) < len(columns):
        raise InputError("--arrivals names a column twice, which would count it twice; keep one")


def _simulate_places(
    outbreaks: Outbreaks, risk: Columns, day: int, level: float
) -> dict[str, Outlook]:
    """A place without a chance of detection cannot be assessed."""
    outlooks = {}
    with Progress("simulating") as progress:
        for row in np.flatnonzero(np.isfinite(risk["detection"])):
            name = risk["place"][row]
            progress(name)
            outlooks[name] = outbreaks.outlook(
                risk["import_rate"][row], risk["detection"][row], day, level
            )
    return outlooks


def _with_doubt(
    outbreaks: Outbreaks,
    risk: Columns,
    ratios: Floats,
    line: Regression,
    day: int,
    level: float,
    seed: int,
) -> Columns:
    """Each run has its own import rate and detection."""
    rng, rows = stream(seed, "doubt"), np.flatnonzero(np.isfinite(ratios))
    factors = np.resize(line.resampled, outbreaks.runs) / line.slope
    inputs, transmitting = [], []
    with Progress("simulating with doubt") as progress:
        for row in rows:
            progress(risk["place"][row])
            estimates = risk["import_rate"][row], ratios[row], risk["expected"][row]
            inputs.append(plausible_inputs(*estimates, factors, rng))
            transmitting.append(outbreaks.transmitting(inputs[-1], day))
    mean = np.mean(transmitting, axis=1)
    lower, upper = chance_bounds(np.array(inputs), np.array(transmitting), level)
    columns = np.full((3, len(ratios)), np.nan)
    columns[:, rows] = mean, np.minimum(lower, mean), np.maximum(upper, mean)
    return dict(zip(DOUBT_COLUMNS, columns, strict=True))
