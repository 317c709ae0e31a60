"""A fit as one NetCDF file in ArviZ's layout, holding all that is needed to load it again."""

import io
import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from firstwave.engines.paths import Paths
from firstwave.expressions.tree import leaf
from firstwave.inference.arviz_groups import add_row_days, save_pointwise, save_walks
from firstwave.inference.netcdf import SAMPLE_DIMENSIONS, add_dates, add_dimension
from firstwave.inference.observations import CalendarRows, Data, Observed
from firstwave.inference.particles.fit import Filtering
from firstwave.inference.posterior import Posterior, Settings
from firstwave.inference.samplers.diagnostics import diagnose, undiagnosed
from firstwave.messages import InputError, Notice
from firstwave.model.files import Files
from firstwave.model.model import Model, model_from_text
from firstwave.model.series import Series
from firstwave.tables.parameters.by_date import DatedValues

FORMAT = 2
"""The fit of a random model. Any other is still written in format 1."""


def fit_metadata(posterior: Posterior) -> dict[str, Any]:
    """What is needed to repeat the fit, and what was found wrong with it."""
    data = posterior.data
    return {
        "format": FORMAT if posterior.filtering else 1,
        "version": posterior.version,
        "model": posterior.model.source.name,
        "settings": asdict(posterior.settings),
        "sampler": posterior.sampler,
        "model_runs": posterior.model_runs,
        "divergences": posterior.divergences,
        "converged": posterior.converged,
        "data": {
            rows.series.name: {
                "file": rows.origin,
                "sha256": rows.sha256,
                "simulated": rows.series.simulated,
            }
            for rows in data.observed
        },
        "simulated_at": data.truth,
        "notices": [asdict(notice) for notice in posterior.notices],
        **({"filter": asdict(posterior.filtering)} if posterior.filtering else {}),
    }


def save_posterior(posterior: Posterior, path: Path) -> None:
    common = {
        "inference_library": "firstwave",
        "inference_library_version": posterior.version,
        "seed": posterior.settings.seed,
        "data": "simulated" if posterior.data.simulated else "observed",
    }
    # HDF5 crashes the process when a disk fills under it, so it writes to memory.
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        file.attrs.update(
            common, firstwave=json.dumps(fit_metadata(posterior)), model=posterior.model.text
        )
        draws, statistics = (file.create_group(name) for name in ("posterior", "sample_stats"))
        for group in (draws, statistics):
            group.attrs.update(common)
            for dimension, size in zip(SAMPLE_DIMENSIONS, posterior.values.shape, strict=False):
                add_dimension(group, dimension, np.arange(size))
        _save_statistics(statistics, posterior)
        for name, (places, periods) in _variables(posterior.model).items():
            values = posterior.values[:, :, places]
            if periods:
                keyed_by = "period" if name in posterior.model.tables else "entry"
                along = f"{name}[{posterior.model.by_level.get(name, keyed_by)}]"
                add_dimension(draws, along, np.array(periods, dtype=object))
                draws.create_variable(name, (*SAMPLE_DIMENSIONS, along), data=values)
            else:
                draws.create_variable(name, SAMPLE_DIMENSIONS, data=values[:, :, 0])
        _save_rows(file, posterior.model, posterior.data)
        _save_dated(file["constant_data"], posterior.model)
        _save_arrays(file["constant_data"], posterior.model)
        if posterior.paths:
            _save_paths(file.create_group("paths"), posterior.model, posterior.paths)
        save_walks(file, posterior, common)
        save_pointwise(file, posterior, common)
    path.write_bytes(content.getbuffer())


def _save_statistics(group: Any, posterior: Posterior) -> None:
    for name, values in {"lp": posterior.log_density, **posterior.statistics}.items():
        # NetCDF has no flags. xarray writes them as bytes with this attribute, and reads them back.
        is_flag = values.dtype == bool
        stored = values.astype(np.int8) if is_flag else values
        variable = group.create_variable(name, SAMPLE_DIMENSIONS, data=stored)
        if is_flag:
            variable.attrs["dtype"] = "bool"


def _read_statistics(group: Any) -> dict[str, Any]:
    return {
        name: variable[...].astype(variable.attrs.get("dtype", float))
        for name, variable in group.variables.items()
        if name not in SAMPLE_DIMENSIONS
    }


def _variables(model: Model) -> dict[str, tuple[list[int], list[str]]]:
    """Each variable of the file, with its places among the unknowns and their keys."""
    variables: dict[str, tuple[list[int], list[str]]] = {}
    for place, unknown in enumerate(model.unknowns):
        name, _, keys = unknown.removesuffix("]").partition("[")
        name = f"{name}(parameter)" if name in SAMPLE_DIMENSIONS else name
        places, periods = variables.setdefault(name, ([], []))
        places.append(place)
        if keys:
            periods.append(keys)
    return variables


def _save_rows(file: Any, model: Model, data: Data) -> None:
    observed, constant = (file.create_group(name) for name in ("observed_data", "constant_data"))
    for rows in data.observed:
        name = rows.series.name
        for group in (observed, constant):
            day = add_row_days(group, model, rows)
        observed.create_variable(name, (day,), data=rows.values)
        first = constant.create_variable(f"{name}[first day]", (day,), data=rows.first)
        if rows.calendar_rows:
            first.attrs["unit"] = rows.calendar_rows.unit
        if rows.series.has_limit:
            constant.create_variable(f"{name}[detection limit]", (day,), data=rows.limits)
        for column, values in rows.columns.items():
            constant.create_variable(f"{name}.{column}", (day,), data=values)


def _save_dated(constant: Any, model: Model) -> None:
    for name, (column, _) in model.dated.items():
        table = model.files.dated(column)
        day = f"{name}[table day]"
        days = table.numbers - model.calendar.first
        add_dimension(constant, day, days)
        add_dates(constant, f"{name}[table date]", day, model.calendar, days)
        variable = constant.create_variable(f"{name}[table]", (day,), data=table.values)
        variable.attrs["sha256"] = table.sha256


def _save_arrays(constant: Any, model: Model) -> None:
    for name, source in model.arrays.items():
        values = model.files.array(source)
        dimensions = [f"{name}[axis {axis}]" for axis in range(values.ndim)]
        constant.dimensions.update(zip(dimensions, values.shape, strict=True))
        constant.create_variable(f"{name}[array]", dimensions, data=values)


def _save_paths(group: Any, model: Model, paths: Paths) -> None:
    """Brackets keep the dimensions' names apart from those of compartments and flows."""
    add_dimension(group, "[path]", np.arange(len(paths.draws)))
    add_dimension(group, "[day]", np.arange(paths.days))
    add_dates(group, "[date]", "[day]", model.calendar, np.arange(paths.days))
    add_dimension(group, "[unknown]", np.array(model.unknowns, dtype=object))
    for name, levels in model.strata.items():
        add_dimension(group, f"[{name} level]", np.array(levels, dtype=object))
    group.create_variable("[draws]", ("[path]", "[unknown]"), data=paths.draws)
    for node, values in paths.leaves.items():
        levels = () if node.op == "memory" else tuple(f"[{name} level]" for name in model.strata)
        variable = group.create_variable(
            node.label,
            (*levels, "[day]", "[path]"),
            data=values,
            compression="gzip",
            compression_opts=1,
        )
        variable.attrs["kind"] = node.op


def _read_paths(group: Any) -> Paths:
    leaves = {
        leaf(variable.attrs["kind"], name): variable[...]
        for name, variable in group.variables.items()
        if "kind" in variable.attrs
    }
    return Paths(group["[draws]"][...], leaves)


def _read_tables(constant: Any, model: Model) -> None:
    for name, source in model.arrays.items():
        model.files.saved_arrays[source] = constant[f"{name}[array]"][...]
    for name, (column, _) in model.dated.items():
        days = constant[f"{name}[table day]"][...] + model.calendar.first
        values = constant[f"{name}[table]"]
        model.files.saved[column] = DatedValues(
            days, values[...], model.calendar.dated, values.attrs["sha256"]
        )


def load_posterior(path: Path) -> Posterior:
    if not path.is_file():
        raise InputError(f"{path} does not exist; give the folder that a fit was written to")
    try:
        with h5netcdf.File(path, "r") as file:
            record = json.loads(file.attrs["firstwave"])
            if record["format"] > FORMAT:
                raise InputError(
                    f"{path} is from firstwave {record['version']}; upgrade to open it"
                )
            files = Files(path.absolute().parent)
            model = model_from_text(file.attrs["model"], record["model"], files)
            return _read(file, record, model)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged, or not a fit of firstwave's; fit the model again"
        ) from error


def _read(file: Any, record: dict[str, Any], model: Model) -> Posterior:
    _read_tables(file["constant_data"], model)
    statistics = _read_statistics(file["sample_stats"])
    log_density = statistics.pop("lp")
    values = np.empty((*log_density.shape, len(model.unknowns)))
    for name, (places, _) in _variables(model).items():
        values[:, :, places] = file["posterior"][name][...].reshape(*log_density.shape, -1)
    observed = tuple(
        _read_rows(file, model, series, record["data"][series.name]) for series in model.series
    )
    filtering = Filtering(**record["filter"]) if "filter" in record else None
    is_rough = filtering and filtering.is_rough
    return Posterior(
        model=model,
        data=Data(observed, truth=record["simulated_at"]),
        settings=Settings(**record["settings"]),
        sampler=record["sampler"],
        values=values,
        log_density=log_density,
        diagnostics=undiagnosed(values.shape[2]) if is_rough else diagnose(values),
        model_runs=record["model_runs"],
        notices=tuple(Notice(**notice) for notice in record["notices"]),
        version=record["version"],
        divergences=record["divergences"],
        filtering=filtering,
        paths=_read_paths(file["paths"]) if "paths" in file.groups else None,
        statistics=statistics,
    )


def _read_rows(file: Any, model: Model, series: Series, origin: dict[str, Any]) -> Observed:
    name, constant = series.name, file["constant_data"]
    unit = constant[f"{name}[first day]"].attrs.get("unit")
    return Observed(
        replace(series, simulated=origin["simulated"]),
        first=constant[f"{name}[first day]"][...],
        last=constant[f"{name}[day]"][...],
        values=file["observed_data"][name][...],
        columns={column: constant[f"{name}.{column}"][...] for column in series.columns},
        origin=origin["file"],
        sha256=origin["sha256"],
        own_limits=constant[f"{name}[detection limit]"][...] if series.has_limit else None,
        calendar_rows=CalendarRows(unit, model.calendar.first) if unit else None,
    )
