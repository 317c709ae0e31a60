"""Fitting one model to many units."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Unpack

from firstwave.inference.posterior import require_fittable
from firstwave.messages import SIMULATED, InputError, Notice, note, plural
from firstwave.model.loading import ModelSource
from firstwave.modelling.batch.journal import JOURNAL_NAME, Journal, is_journal, journal_line
from firstwave.modelling.batch.notices import batch_notices
from firstwave.modelling.batch.page import batch_findings, batch_sections
from firstwave.modelling.batch.tables import batch_tables
from firstwave.modelling.batch.unit_fit import UnitFitter, UnitResult
from firstwave.modelling.batch.units import read_units
from firstwave.modelling.options import Options, RepeatedFitOptions, takes
from firstwave.public.functions import public
from firstwave.quantile_forecasts.targets import check_horizon
from firstwave.results.notices import announce
from firstwave.results.report import Report, ReportContents
from firstwave.results.saving import require_inputs_spared
from firstwave.saving.folder import require_writable
from firstwave.summary import check_level
from firstwave.tables.cases.options import Reading
from firstwave.tables.files.reader import TableSource
from firstwave.version import VERSION


class Batch(Report):
    """`converged` is false if any unit is among the failures."""

    def __init__(
        self,
        fitter: UnitFitter,
        by: str,
        results: Mapping[str, UnitResult],
        keys: list[str],
        notices: list[Notice],
    ) -> None:
        model = fitter.model
        contents = ReportContents(
            title=model.title,
            lead=f"One model, fitted to each {by} apart.",
            seed=fitter.settings.seed,
            tables=batch_tables(results, by),
            findings=batch_findings(results),
            sections=batch_sections(results, by, fitter.level),
            how_to_read="R is the effective reproduction number on a unit's last fitted day: a "
            f"median, with its {100 * fitter.level:g}% interval.",
            record={"Settings": vars(fitter.settings), "Model": model.text},
            page_name="index.html",
            record_name="batch.json",
        )
        if any(series.simulated for series in model.series):
            notices = [SIMULATED, *notices]
        super().__init__(
            contents,
            [*model.notices, *notices, *batch_notices(results)],
            converged=not any(result.failure for result in results.values()),
        )
        self._results, self._keys = results, keys

    def _save_more(self, folder: Path) -> None:
        with (folder / JOURNAL_NAME).open("wb") as file:
            file.writelines(
                journal_line(key, self.seed, result)
                for key, result in zip(self._keys, self._results.values(), strict=True)
            )

    def _is_ours(self, path: Path) -> bool:
        return is_journal(path)


@public
@takes(RepeatedFitOptions)
def batch(
    model: ModelSource,
    *,
    by: str,
    constants: TableSource | None = None,
    decimal: str | None = None,
    horizon: int | None = None,
    out: str | os.PathLike[str] | None = None,
    level: float = 0.95,
    seed: int | None = None,
    **keywords: Unpack[RepeatedFitOptions],
) -> Report:
    """Fit one model to each of many places, and forecast them.

    Parameters
    ----------
    by : str
        The column of the model's data that names the places or groups.
    constants : path or DataFrame, optional
        A table with a row for each place, and columns named after the model's
        parameters or compartments.
    decimal : {".", ","}, optional
        The decimal mark of `constants`, which settles numbers like 1,234.
    horizon : int, optional
        Also forecast this many days ahead.
    out : path, optional
        Save each place there as it ends, and all results at last. The same call then
        fits only what is missing or has changed.

    Returns
    -------
    Report
        Its `tables` have the place in their first column. A place that could not be
        fitted is in `tables["failures"]`, and makes `converged` false.

    Examples
    --------
    >>> import firstwave, pandas as pd
    >>> model = firstwave.build_model(
    ...     start=1,
    ...     end=3,
    ...     parameters={"a": "~ uniform(0, 100)"},
    ...     compartments={"ill": 0},
    ...     flows={"onset": {"to": "ill", "total": "a"}},
    ...     data={"cases": {"file": "cases.csv", "count": "cases", "likelihood": "poisson(onset)"}},
    ... )
    >>> made_up = pd.DataFrame(
    ...     {"town": list("AAABBB"), "date": [1, 2, 3] * 2, "cases": [9, 12, 8, 41, 37, 41]}
    ... )
    >>> towns = firstwave.batch(model, by="town", data=made_up, workers=1, seed=1)
    >>> towns.tables["parameters"][["town", "name", "mean"]].round()
      town name  mean
    0    A    a  10.0
    1    B    a  40.0
    """
    options = Options(**keywords)
    if decimal is not None and constants is None:
        raise InputError(
            "--decimal is for the table of --constants, and none is given; for the counts, write "
            f'decimal = "{decimal}" in their section of the model file'
        )
    model = options.open_model(model)
    workers = options.worker_pool()
    require_fittable(model)
    if out is not None:
        require_writable(out)
    journal = None if out is None else Journal(Path(out))
    if journal and seed is None:
        seed = journal.seed
    settings = options.sampler_settings(model, seed)
    fitter = UnitFitter(
        model, settings, None if horizon is None else check_horizon(horizon), check_level(level)
    )
    by_unit = None if constants is None else Reading(decimal=decimal).open(constants, by)
    units, notices = read_units(model, by, options.tables_by_series(model), by_unit)
    # Reading these now also puts them in the model that workers get.
    arrays = [model.files.array(source).tolist() for source in model.arrays.values()]
    if out is not None:
        require_inputs_spared(out, _file_names(horizon))
    shared = hashlib.sha256(
        repr((VERSION, model.text, arrays, settings, fitter.horizon, level)).encode()
    ).hexdigest()
    keys = [unit.fingerprint(shared) for unit in units]
    finished = journal.results if journal else {}
    pending = [index for index, key in enumerate(keys) if key not in finished]
    if finished:
        announce(
            note(
                "batch",
                f"{len(units) - len(pending):,} of {plural(len(units), 'unit')} are in {out} "
                "already, with the same model, data and settings.",
            )
        )
    for index, result in workers.each(fitter, [units[index] for index in pending], "fitting units"):
        key = keys[pending[index]]
        finished[key] = result
        if journal:
            journal.add(key, settings.seed, result)
    report = Batch(
        fitter,
        by,
        {unit.name: finished[key] for unit, key in zip(units, keys, strict=True)},
        keys,
        notices,
    )
    if out is not None:
        report.save(out)
    return report


def _file_names(horizon: int | None) -> list[str]:
    """What a batch writes, for a check before its first unit is saved."""
    tables = ["parameters", "failures", "warnings", "reproduction"]
    tables += ["forecast"] if horizon else []
    return [*(f"{name}.csv" for name in tables), "index.html", "batch.json", JOURNAL_NAME]
