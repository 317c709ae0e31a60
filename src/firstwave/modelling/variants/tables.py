"""The estimates of a model's variants, side by side."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from firstwave.arrays import Columns, from_records, rows_of
from firstwave.model.components import entry_name
from firstwave.model.model import Model
from firstwave.modelling.fitting.estimates import ModelEstimates
from firstwave.modelling.labels import title_of
from firstwave.modelling.variants.refits import Refit

_SUMMARY = ("mean", "sd", "lower", "median", "upper")


def variant_table(refits: Sequence[Refit]) -> Columns:
    return from_records(
        [
            {
                "variant": refit.name,
                "kind": kind,
                "name": name,
                **{key: float(value) for key, value in zip(_SUMMARY, summary, strict=True)},
                "converged": refit.converged,
            }
            for refit in refits
            for kind, name, summary in _summaries(refit.estimates)
        ]
    )


def _summaries(estimates: ModelEstimates) -> Iterator[tuple[str, str, list[Any]]]:
    tables = (
        [("unknown", estimates.posterior.table(estimates.level))] if estimates.posterior else []
    )
    tables.append(("derived", estimates.derived))
    if estimates.reproduction:
        by_period = estimates.reproduction
        names = list(map(entry_name, by_period["kind"], by_period["period"]))
        tables.append(("reproduction", {**by_period, "name": names}))
    for kind, table in tables:
        for row, name in enumerate(table["name"]):
            yield kind, name, [table[key][row] for key in _SUMMARY]


def shared_quantities(model: Model, tables: Mapping[str, Columns]) -> list[tuple[str, Columns]]:
    """Each quantity that some variants share, under its title."""
    shared = []
    for table in filter(None, (tables["variants"], tables["variant_measures"])):
        kinds = table.get("kind", ["measure"] * len(table["name"]))
        for kind, quantity in dict.fromkeys(zip(kinds, table["name"], strict=True)):
            rows = rows_of(table, name=quantity, **({"kind": kind} if "kind" in table else {}))
            nearly_repeats = kind == "reproduction" and quantity.startswith("basic")
            if len(rows["name"]) > 1 and np.isfinite(rows["median"]).any() and not nearly_repeats:
                shared.append((_title(model, kind, quantity), rows))
    return shared


def _title(model: Model, kind: str, quantity: str) -> str:
    if kind == "measure":
        return title_of(model, quantity)
    if kind == "reproduction":
        return quantity.replace("effective[", "Effective R [")
    return quantity
