"""The case fatality risk: overall, over time and by place."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from firstwave.arrays import Columns
from firstwave.distributions.lags import as_delay
from firstwave.messages import InputError, Notice, suggest
from firstwave.public.functions import public
from firstwave.results.estimate import Estimate
from firstwave.results.tables import stacked
from firstwave.summary import check_level
from firstwave.surveillance.delays.arguments import LagSource
from firstwave.surveillance.diseases.supply import Supply
from firstwave.surveillance.severity.methods.correlation import association
from firstwave.surveillance.severity.notices import (
    covariate_notices,
    onset_delay_warning,
)
from firstwave.surveillance.severity.plots import plot_cfr
from firstwave.surveillance.severity.risks import ALL, risks_of
from firstwave.tables.cases.columns import Profile, count_candidates, only_one, profile_of
from firstwave.tables.cases.options import (
    Reading,
    Request,
    SeriesOptions,
    either_spelling,
    refuse_unused,
)
from firstwave.tables.cases.read import cases_in
from firstwave.tables.cases.record import CaseRecord
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.selection import spelling_key
from firstwave.tables.cells.table import Table, fold
from firstwave.tables.files.reader import TableSource


@public
def cfr(
    source: TableSource,
    *,
    cases: str | None = None,
    deaths: str | None = None,
    death_delay: LagSource | None = None,
    disease: str | None = None,
    exclude: Sequence[str] = (),
    largest: int | None = None,
    against: TableSource | None = None,
    against_column: str | None = None,
    observed_until: object = None,
    level: float = 0.95,
    delay: LagSource | None = None,
    **reading: Unpack[SeriesOptions],
) -> Estimate:
    """Estimate the case fatality risk: naive, and adjusted for deaths still to come.

    The adjustment is that of Nishiura et al. (2009), and needs a `death_delay` or a `disease`.

    Parameters
    ----------
    cases : str, optional
        The column of cases; in a line list, that of their dates. By default, this
        column and the next are found by their headings and contents.
    deaths : str, optional
        The column of deaths. In a line list it holds dates, 0 and 1, or words, and
        "COLUMN=VALUE" says which word.
    largest : int, optional
        With `by`, keep only this many places, those with most cases.
    against : path or DataFrame, optional
        With `by`, a table that has a row for each place, to correlate the risks with.
    delay : str, path, sequence or Estimate, optional
        An older name for `death_delay`.

    Returns
    -------
    Estimate
        Its `table` has `name`, `estimate`, `lower` and `upper`, as shares, with the
        rows "naive" and "adjusted". If recoveries are recorded, a further row has the
        risk among known outcomes. `tables["cfr_by_day"]` has the risks over time.

    Examples
    --------
    >>> import firstwave
    >>> cases = firstwave.new_model("line-list") / "simulated-line-list.csv"
    >>> risk = firstwave.cfr(cases, death_delay="gamma(mean=12, sd=4)")
    >>> risk.table[["name", "estimate", "lower", "upper"]].round(2)
           name  estimate  lower  upper
    0     naive      0.06   0.04   0.09
    1  adjusted      0.09   0.06   0.12
    """
    check_level(level)
    options = Reading(**reading)
    if not options.by and (exclude or largest is not None or against is not None):
        raise InputError(
            "--exclude, --largest and --against are about places; name their column with --by"
        )
    if against is None:
        refuse_unused("there is no --against", against_column=against_column)
    supply = Supply(disease)
    given, flag = either_spelling(death_delay=death_delay, delay=delay)
    stated = supply.lag("death_delay", given, flag)
    if supply.disease and stated is None:
        raise InputError(
            f"no checked delay from onset to death is known for {supply.disease.title}; give one "
            "with --death-delay, or leave out --disease for the naive risk"
        )
    record = _read(source, options, cases, deaths, observed_until)
    lag = as_delay(stated) if stated else None
    risks = risks_of(record, _chosen(record, exclude, largest), lag, level, flag)
    tables, notices = risks.tables(record.roles.by), [*record.notices, *risks.notices]
    notices += supply.notices
    if supply.disease and given is None and not record.by_onset:
        notices.append(onset_delay_warning(flag))
    covariate = None
    if against is not None:
        places = [name for name, rows in risks.latest.items() if name != ALL and rows["cases"][0]]
        covariate = _covariate(against, against_column, places, notices)
        tables["association"] = _associations(risks.latest, covariate[1], level)
    return Estimate(
        tables,
        partial(plot_cfr, risks.latest, risks.by_day, covariate),
        notices,
        record.provenance,
        converged=not record.failures,
    )


def _read(
    source: TableSource, options: Reading, cases: str | None, deaths: str | None, until: object
) -> CaseRecord:
    table = options.open(source, cases, deaths and deaths.partition("=")[0])
    options, count = _as_named(table, options, cases) if cases else (options, None)
    # Only totals matter here, and no reading of the zeros changes those.
    options = replace(options, zeros=options.zeros or "real")
    request = Request(
        count,
        deaths=deaths,
        find=frozenset({"deaths"}),
        observed_until=until,
        needs_onsets=True,
        count_flag="--cases",
    )
    record = cases_in(table, options, request)
    if record.roles.deaths is None:
        raise InputError(f"{table.name}: no column is plainly of deaths; name it with --deaths")
    return record


def _as_named(table: Table, options: Reading, cases: str) -> tuple[Reading, str | None]:
    """The reading and any column of counts, by whether `cases` holds ids, dates or counts."""
    profile = profile_of(table.column(cases))
    if "identifier" in profile.said and ("id" in profile.said or profile.kind == "text"):
        return replace(options, line_list=True), None
    if profile.kind == "date" or options.line_list or _holds_day_numbers(profile):
        if options.date and table.column(options.date) is not profile.column:
            raise InputError(f"--cases names the dates already, as '{cases}'; leave out --date")
        return replace(options, date=cases, line_list=True), None
    return options, cases


def _holds_day_numbers(profile: Profile) -> bool:
    return bool(profile.said & {"day", "date"}) and not profile.said & {"cases", "new"}


def _chosen(record: CaseRecord, exclude: Sequence[str], largest: int | None) -> list[str]:
    by_key = {spelling_key(name): name for name in record.places}
    left_out = set()
    for name in [exclude] if isinstance(exclude, str) else exclude:
        if spelling_key(name) not in by_key:
            hint = suggest(name, record.places)
            raise InputError(f'--exclude "{name}": there is no such place; {hint}')
        left_out.add(name if name in record.places else by_key[spelling_key(name)])
    kept = [name for name in record.places if name not in left_out]
    if not kept or (largest is not None and largest < 1):
        raise InputError("no place is left; check --exclude and --largest")
    ranked = set(sorted(kept, key=lambda name: -record.total(name))[:largest])
    return [name for name in kept if name in ranked]


def _covariate(
    source: TableSource, name: str | None, places: list[str], notices: list[Notice]
) -> tuple[str, dict[str, float]]:
    table, wanted = Reading().open(source, name), {fold(place): place for place in places}
    key = max(table.columns, key=lambda x: len(set(map(fold, x.distinct()[0])) & set(wanted)))
    column = (
        table.column(name)
        if name
        else only_one(table, count_candidates(table, [key]), "the covariate", "--against-column")
    )
    texts, codes = key.distinct()
    if (twice := np.bincount(codes)[codes] > 1).any():
        raise table.fault(key, twice, "has more than one row; keep one for each place")
    values = {
        wanted[fold(texts[code])]: float(x)
        for code, x in zip(codes, read_numbers(table, column), strict=True)
        if fold(texts[code]) in wanted and not np.isnan(x)
    }
    if len(values) < 4 or len(set(values.values())) < 2:
        raise InputError(
            f"{table.name} has a '{column.name}' for {len(values)} of the places, and a "
            "correlation needs 4 that differ; check the spelling of their names"
        )
    lacking = [place for place in places if place not in values]
    notices += covariate_notices(table.name, column.name, lacking)
    return column.name, values


def _associations(
    rows: Mapping[str, Columns], covariate: Mapping[str, float], level: float
) -> Columns:
    parts: dict[str, Any] = {}
    for at, kind in enumerate(next(iter(rows.values()))["name"]):
        risks, x = np.array(
            [[rows[name]["estimate"][at], value] for name, value in covariate.items()]
        ).T
        if (known := ~np.isnan(risks)).sum() < 4 or np.ptp(risks[known]) == 0:
            raise InputError(
                f"the {kind} risk is the same, or unknown, in nearly every place, so it has no "
                "correlation"
            )
        parts[kind] = association(risks[known], x[known], level)
    return stacked(parts, "risk")
