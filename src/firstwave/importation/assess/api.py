"""All five steps of Shearer et al. (2020), from travel volumes to the risk for a third country."""

from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import numpy as np

from firstwave.arrays import Columns, Floats, rows_of
from firstwave.distributions.binomial_interval import clopper_pearson
from firstwave.importation.assess import page
from firstwave.importation.assess.methods.import_rates import detection_chances, import_rates
from firstwave.importation.assess.outbreaks import (
    RUNAWAY,
    Outbreaks,
    Outlook,
    require_importation_model,
)
from firstwave.importation.expected.api import Expected, Fitter, RegressionOptions, several
from firstwave.importation.inputs import Listed, Reports, amounts, read_reports
from firstwave.messages import InputError, Notice, listing, note, warning
from firstwave.model.loading import ModelSource, bundled, load_model
from firstwave.progress import Progress
from firstwave.results.report import Report, ReportContents
from firstwave.seeds import choose_seed
from firstwave.summary import check_level
from firstwave.tables.cases import choose
from firstwave.tables.cells.calendar import Calendar
from firstwave.tables.cells.dates import read_day
from firstwave.tables.files.reader import TableSource

_MOST_DAYS, _MOST_RUNS, _FEWEST_TRANSMITTING = 366, 100_000, 40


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
    """The chance that each place has local transmission `days` after `start`, and how much.

    `source` has running totals of imported `cases` by place and date, `travel` the volumes from the
    origin, and `onward` the `arrivals` from each place at the `destination`. Other options are
    those of `expected_imports`.
    """
    if not (
        days >= 1 and horizon >= 0 and days + horizon <= _MOST_DAYS and 1 <= runs <= _MOST_RUNS
    ):
        raise InputError(
            f"--days and --horizon must come to between 1 and {_MOST_DAYS}, and --runs to between "
            "1 "
            f"and {_MOST_RUNS:,}"
        )
    branching = load_model(bundled("starters")["importation"] if model is None else model)
    require_importation_model(branching)
    fitter, seed = Fitter.of(options), choose_seed(seed)
    places, notices = fitter.places, fitter.places.notices
    volumes = amounts(
        places.open(travel, place, volume), [volume] if volume else [], "travel", "--volume"
    )
    reports = _reports(
        places.open(source, place, date, *several(cases), main=True),
        date,
        several(cases),
        several(local),
        fitter,
    )
    found = fitter.fit(volumes, reports, check_level(level), seed)
    calendar, risk = _inputs(found, reports, start, notices)
    outbreaks, outlooks = Outbreaks(branching, calendar, days + horizon, runs, seed), {}
    with Progress("simulating") as progress:
        for at in np.flatnonzero(np.isfinite(risk["detection"])):
            progress(found.names[at])
            outlooks[found.names[at]] = outbreaks.outlook(
                risk["import_rate"][at], risk["detection"][at], days - 1, level
            )
    risk |= _probabilities(found.names, outlooks, runs, days - 1, level)
    tables = {
        "risk": _ranked(risk, risk["probability"]),
        "projections": _projections(outlooks, calendar, days + horizon),
    }
    if onward is not None:
        onward_travel = amounts(
            places.open(onward, place, *several(arrivals)),
            several(arrivals),
            "arrivals",
            "--arrivals, once for each column to add up",
        )
        home = (
            places.known(destination, "--destination")
            if destination and places.key(destination) in places.names
            else None
        )
        tables["onward"] = _onward(risk, found.keys, onward_travel, home, places.names, notices)
    tables |= {
        "expected": found.table(dates=True),
        "slope": found.slopes,
        "places": places.matches(),
    }
    seen = _seen(reports, found)
    when = calendar.values(np.array([days - 1]))
    result = ReportContents(
        title=f"Importation risk for {destination}" if destination else "Importation risk",
        lead=f"From {runs:,} runs a place of {Path(branching.source.name).name}, beginning on "
        f"{calendar.label(0)}",
        seed=seed,
        tables=tables,
    )
    result.findings, result.sections = page.write(
        tables, found.last(), seen, np.asarray(when)[0], destination
    )
    result.record = {**places.sources, "Model": branching.text}
    result.how_to_read = (
        f"Brackets hold {100 * level:g}% intervals. Probabilities take each place's estimated "
        "imports and detection, and the model, to be right; their intervals show only the error "
        "of simulation."
    )
    return Report(
        result,
        [
            *_outrun(seen, tables["projections"]),
            *notices,
            *places.describe_matches(),
            *branching.notices,
            *_doubts(risk, outlooks),
        ],
    )


def _reports(
    listed: Listed, date: str | None, cases: Sequence[str], local: Sequence[str], fitter: Fitter
) -> Reports:
    table = listed.table
    dates = table.column(date) if date else choose.choose_date(table, [listed.place])
    numeric = choose.count_candidates(table, [listed.place, dates])
    local = local or [x.name for x in numeric if choose.is_named(x, "^local")][:1]
    if not cases:
        likely = [x for x in numeric if choose.is_named(x, "import")] or [
            x for x in numeric if x.name not in local
        ]
        cases = [choose.only_one(table, likely, "the imported cases", "--cases").name]
    text = (
        f"{table.name}: running totals of imported cases are from "
        f"{listing(map(repr, cases), 'or else')}, by the dates of '{dates.name}'. A place counts "
        "0 until its first row."
    )
    fitter.places.notices.append(note("reading", text))
    return read_reports(listed, dates, {"imported": cases, "local": local}, fitter.places)


def _inputs(
    found: Expected, reports: Reports, start: object, notices: list[Notice]
) -> tuple[Calendar, Columns]:
    """Day 0 of the calendar is the day after `start`, whose totals are those already there."""
    first = int(reports.days[0]) if start is None else read_day(start, reports.dated, "--start")
    if first > reports.days[0] or first == reports.days[-1]:
        raise InputError(
            "a rate of imports needs two dates of report, or an earlier day on which there were "
            "no cases yet; give that with --start"
        )
    expected, later = found.column("expected"), reports.days > first
    points = np.vstack([expected[:1] * (first == reports.days[0]), expected[later]])
    rates = import_rates(np.append(first, reports.days[later]), points)
    last = found.last()
    if (above := last["reported"] > last["upper"]).any() and (
        above := above & (found.volumes > 0)
    ).any():
        notices.append(
            warning(
                "imports",
                f"{listing(last['place'][above], most=12)} found clearly more imported cases than "
                "their travel explains. Their simulated imports follow travel, and so are too "
                "few.",
            )
        )
    detection = detection_chances(found.column("reported")[later], expected[later])
    return Calendar(first + 1, reports.dated), {
        "place": last["place"],
        **{key: last[key] for key in ("reported", "expected", "undetected")},
        "import_rate": np.where(np.isnan(detection), np.nan, rates),
        "detection": detection,
        "status": last["status"],
    }


def _probabilities(
    names: list[str], outlooks: dict[str, Outlook], runs: int, day: int, level: float
) -> Columns:
    known = np.array([name in outlooks for name in names])
    counts = np.array([outlooks[name].transmitting if name in outlooks else 0.0 for name in names])
    found = dict(
        zip(
            ("probability", "lower", "upper"),
            clopper_pearson(1.0 * runs * known, counts, level),
            strict=True,
        )
    )
    for key in ("median", "lower", "upper"):
        found[f"local_{key}"] = np.array(
            [outlooks[name].bands[key][1, day] if name in outlooks else np.nan for name in names]
        )
    return found


def _ranked(table: Columns, score: Floats) -> Columns:
    order = np.argsort(-np.nan_to_num(score, nan=-1), kind="stable")
    return {key: column[order] for key, column in table.items()}


def _projections(outlooks: dict[str, Outlook], calendar: Calendar, days: int) -> Columns:
    return {
        "place": np.repeat(np.array(list(outlooks), dtype=object), 2 * days),
        "kind": np.tile(np.repeat(["imported", "local"], days), len(outlooks)),
        "date": calendar.values(np.tile(np.arange(days), 2 * len(outlooks))),
        **{
            key: np.concatenate([x.bands[key].ravel() for x in outlooks.values()])
            for key in ("lower", "median", "upper")
        },
    }


def _onward(
    risk: Columns,
    keys: list[str],
    arrivals: dict[str, float],
    home: str | None,
    names: dict[str, str],
    notices: list[Notice],
) -> Columns:
    abroad = np.array([key != home for key in keys])
    people = np.array([arrivals.get(key, np.nan) for key in keys])
    if (lacking := abroad & np.isnan(people) & np.isfinite(risk["probability"])).any():
        notices.append(
            warning(
                "onward",
                f"No arrivals are given from {listing(risk['place'][lacking], most=15)}, so they "
                "are not ranked; add rows, or --aliases.",
            )
        )
    if others := sorted(
        (key for key in arrivals if key not in keys and key != home),
        key=lambda key: -np.nan_to_num(arrivals[key]),
    ):
        notices.append(
            note(
                "onward",
                f"Arrivals from {listing((names[key] for key in others), most=100)} are not "
                "ranked, as those places are in no other table.",
            )
        )
    table = {
        "place": risk["place"],
        "arrivals": people,
        **{key: risk[key] for key in ("probability", "local_median", "local_lower", "local_upper")},
        "exposure": people * risk["probability"],
    }
    return _ranked(
        {key: column[abroad] for key, column in table.items()}, table["exposure"][abroad]
    )


def _seen(reports: Reports, found: Expected) -> dict[str, Columns]:
    """By place, the reported totals to draw beside its projection."""
    order = {key: at for at, key in enumerate(reports.keys)}
    imported, nothing = found.column("reported"), np.full(len(reports.days), np.nan)
    return {
        name: {
            "date": found.dates,
            "imported": imported[:, at],
            "local": reports.totals["local"][:, order[key]] if key in order else nothing,
        }
        for at, (key, name) in enumerate(zip(found.keys, found.names, strict=True))
    }


def _outrun(seen: dict[str, Columns], projections: Columns) -> list[Notice]:
    beyond = []
    for name, points in seen.items():
        rows = rows_of(projections, place=name, kind="local")
        highest = np.nanmax([0, *points["local"][points["date"] <= projections["date"].max()]])
        if highest > np.nanmax([0, *rows["upper"]]):
            beyond.append(f"{name} ({highest:,.0f})")
    text = (
        "More local cases are already reported than the model allows in "
        f"{listing(beyond, most=12)}. It knows only of imports from the origin, so it "
        "understates the risk there; go by the reports."
    )
    return [warning("local", text)] * bool(beyond)


def _doubts(risk: Columns, outlooks: dict[str, Outlook]) -> list[Notice]:
    doubts = []
    if rough := [name for name, x in outlooks.items() if 0 < x.transmitting < _FEWEST_TRANSMITTING]:
        doubts.append(
            note(
                "runs",
                f"Under {_FEWEST_TRANSMITTING} runs had transmission in "
                f"{listing(rough, most=12)}, so their sizes are rough; --runs gives more.",
            )
        )
    if large := [name for name, x in outlooks.items() if x.runaway]:
        doubts.append(
            warning(
                "runaway",
                f"Some runs passed {RUNAWAY:,} local cases in {listing(large, most=12)}, and were "
                "stopped. They count as transmission, and sizes beyond that are written as inf.",
            )
        )
    if (thin := (risk["expected"] < 3) & np.isfinite(risk["detection"])).any():
        doubts.append(
            warning(
                "detection",
                f"Under 3 imported cases were expected in {listing(risk['place'][thin], most=8)}, "
                "so their chance of detection, and with it their risk, rests on almost no data.",
            )
        )
    return doubts
