"""Fitting one model to many units."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from firstwave.arrays import Columns
from firstwave.catalogue import DEFAULT_MAX_RUNS
from firstwave.inference.posterior import Settings, require_fittable
from firstwave.messages import SIMULATED, Notice, listing, note, plural, warning
from firstwave.model.loading import ModelSource, open_model
from firstwave.modelling.batch.journal import NAME, Journal, line
from firstwave.modelling.batch.page import batch_findings, batch_sections
from firstwave.modelling.batch.unit_fit import UnitFitter, UnitResult
from firstwave.modelling.batch.units import read_units
from firstwave.modelling.fitting.api import GivenData, by_series
from firstwave.modelling.forecasting.quantiles import check_horizon
from firstwave.results.notices import announce
from firstwave.results.report import Report, ReportContents
from firstwave.results.tables import stacked
from firstwave.saving.folder import require_writable
from firstwave.summary import check_level
from firstwave.tables.cases.reading import Reader
from firstwave.tables.files.reader import TableSource
from firstwave.version import VERSION
from firstwave.workers import Workers

_EMPTY = {
    "parameters": ("name", "mean", "sd", "lower", "median", "upper", "ess_bulk", "rhat"),
    "failures": ("cause",),
    "warnings": ("warning",),
}


class Batch(Report):
    """`converged` is false if any unit is among the failures."""

    def __init__(
        self,
        job: UnitFitter,
        by: str,
        results: Mapping[str, UnitResult],
        keys: list[str],
        notices: list[Notice],
    ) -> None:
        model = job.model
        contents = ReportContents(
            title=model.title,
            lead=f"One model, fitted to each {by} apart.",
            seed=job.settings.seed,
            tables=_tables(results, by),
            findings=batch_findings(results),
            sections=batch_sections(results, by, job.level),
            how_to_read="R is the effective reproduction number on a unit's last fitted day: a "
            f"median, with its {100 * job.level:g}% interval.",
            record={"Settings": vars(job.settings), "Model": model.text},
            page_name="index.html",
            record_name="batch.json",
        )
        if any(series.simulated for series in model.series):
            notices = [SIMULATED, *notices]
        super().__init__(
            contents,
            [*model.notices, *notices, *_across_units(results)],
            converged=not any(result.failure for result in results.values()),
        )
        self._results, self._keys = results, keys

    def _save_more(self, folder: Path) -> None:
        with (folder / NAME).open("wb") as file:
            file.writelines(
                line(key, self.seed, x)
                for key, x in zip(self._keys, self._results.values(), strict=True)
            )


def batch(
    model: ModelSource,
    *,
    by: str,
    constants: TableSource | None = None,
    decimal: str | None = None,
    horizon: int | None = None,
    out: str | os.PathLike[str] | None = None,
    data: GivenData = None,
    data_dir: str | os.PathLike[str] | None = None,
    download: bool = False,
    sampler: str | None = None,
    ess: int | None = None,
    max_runs: int = DEFAULT_MAX_RUNS,
    workers: int | None = None,
    scheduler: str | None = None,
    level: float = 0.95,
    seed: int | None = None,
) -> Report:
    """Fit a model to each unit that the column `by` names and, given a `horizon`, forecast it.

    `constants` has a row for each unit, and columns named after parameters or compartments;
    `decimal` settles its numbers like 1,234.
    With `out`, units are saved there as they end and all results at last; the same call then fits
    only what is missing or has changed. The work is shared among `workers` local processes, by
    default one a core, or goes to the Dask cluster at `scheduler`.
    """
    model, runner = open_model(model, data_dir, download), Workers(workers, scheduler)
    require_fittable(model)
    if out is not None:
        require_writable(out)
    journal = None if out is None else Journal(Path(out))
    settings = Settings.chosen(
        model, journal.seed if journal and seed is None else seed, ess, sampler, max_runs
    )
    job = UnitFitter(
        model, settings, None if horizon is None else check_horizon(horizon), check_level(level)
    )
    by_unit = None if constants is None else Reader(decimal=decimal).open(constants, by)
    units, notices = read_units(model, by, by_series(model, data), by_unit)
    # Reading these now also puts them in the model that workers get.
    arrays = [model.files.array(source).tolist() for source in model.arrays.values()]
    shared = hashlib.sha256(
        repr((VERSION, model.text, arrays, settings, job.horizon, level)).encode()
    ).hexdigest()
    keys, known = [unit.fingerprint(shared) for unit in units], journal.results if journal else {}
    left = [at for at, key in enumerate(keys) if key not in known]
    if known:
        announce(
            note(
                "batch",
                f"{len(units) - len(left):,} of {plural(len(units), 'unit')} are in {out} "
                "already, with the same model, data and settings.",
            )
        )
    for at, result in runner.each(job, [units[at] for at in left], "fitting units"):
        known[keys[left[at]]] = result
        if journal:
            journal.add(keys[left[at]], settings.seed, result)
    done = Batch(
        job,
        by,
        {unit.name: known[key] for unit, key in zip(units, keys, strict=True)},
        keys,
        notices,
    )
    if out is not None:
        done.save(out)
    return done


def _tables(results: Mapping[str, UnitResult], by: str) -> dict[str, Columns]:
    parts: dict[str, dict[str, Columns]] = {name: {} for name in _EMPTY}
    for unit, result in results.items():
        texts = {
            "failures": {"cause": [result.failure] * bool(result.failure)},
            "warnings": {"warning": [x.text for x in result.warnings]},
        }
        for name, table in {**result.tables, **texts}.items():
            if len(next(iter(table.values()))):
                parts.setdefault(name, {})[unit] = {
                    key: np.asarray(x, object if name in texts else None)
                    for key, x in table.items()
                }
    return {
        name: stacked(found, by) if found else {key: [] for key in (by, *_EMPTY[name])}
        for name, found in parts.items()
    }


def _across_units(results: Mapping[str, UnitResult]) -> list[Notice]:
    notices, by_topic = [], dict[str, dict[str, str]]()
    if failed := [unit for unit, result in results.items() if result.failure]:
        text = (
            f"{len(failed):,} of {plural(len(results), 'unit')} failed: {listing(failed)}. "
            f"failures.csv gives each cause. For {failed[0]}: {results[failed[0]].failure}"
        )
        notices.append(warning("failures", text))
    for unit, result in results.items():
        for doubt in result.warnings:
            by_topic.setdefault(doubt.topic, {}).setdefault(unit, doubt.text)
    for topic, texts in by_topic.items():
        (unit, text), *rest = texts.items()
        notices.append(
            warning(
                topic, f"{unit}: {text}" + f" Likewise {listing(x for x, _ in rest)}." * bool(rest)
            )
        )
    notes = dict.fromkeys(text for result in results.values() for text in result.notes)
    return [*notices, *(note("reading", text) for text in list(notes)[:10])]
