"""The results of all units, stacked into one table of each kind."""

from collections.abc import Mapping

import numpy as np

from firstwave.arrays import Columns
from firstwave.modelling.batch.unit_fit import UnitResult
from firstwave.results.tables import stacked

_HEADINGS_IF_EMPTY = {
    "parameters": ("name", "mean", "sd", "lower", "median", "upper", "ess_bulk", "rhat"),
    "failures": ("cause",),
    "warnings": ("warning",),
}


def batch_tables(results: Mapping[str, UnitResult], by: str) -> dict[str, Columns]:
    tables: dict[str, dict[str, Columns]] = {name: {} for name in _HEADINGS_IF_EMPTY}
    for unit, result in results.items():
        texts = {
            "failures": {"cause": [result.failure] if result.failure else []},
            "warnings": {"warning": [notice.text for notice in result.warnings]},
        }
        for name, table in {**result.tables, **texts}.items():
            if len(next(iter(table.values()))):
                tables.setdefault(name, {})[unit] = {
                    key: np.asarray(column, object if name in texts else None)
                    for key, column in table.items()
                }
    return {
        name: stacked(by_unit, by)
        if by_unit
        else {key: [] for key in (by, *_HEADINGS_IF_EMPTY[name])}
        for name, by_unit in tables.items()
    }
