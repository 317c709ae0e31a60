"""What a model holds, as tables: the values and dates that can be set, its names and its files."""

import math
from collections.abc import Sequence

import numpy as np

from firstwave.arrays import Columns, concatenated, from_records
from firstwave.distributions.continuous import Distribution
from firstwave.expressions.evaluate import evaluate
from firstwave.inference.observations import Observed
from firstwave.messages import InputError
from firstwave.model.editing import settable_dates
from firstwave.model.model import Model
from firstwave.modelling.labels import label, series_title, title_of

_FEW_PEOPLE = 100


def values_table(model: Model) -> Columns:
    """Numbers and unknowns in the order of the file, each with a range that is worth trying."""
    starts = {f"{name}(0)": name for name in model.compartments}
    order = {name: place for place, name in enumerate([*model.parameters, *starts])}
    stages = {x.label for flow in model.flows if flow.stages for x, _ in flow.stages.mentions}
    shares = {x.formula.text.strip() for x in model.flows if x.timing and x.per_head}
    records = []
    for name in [*model.formulas, *model.named_unknowns]:
        base, prior = name.partition("[")[0], model.priors.get(name)
        if base not in order:
            continue
        if prior:
            value, lower, upper = _range_of_prior(prior)
        elif (number := _number(model, name)) is not None:
            value, (lower, upper) = number, _range_around(number)
        else:
            continue
        if base in starts and not (prior or value):
            upper = _FEW_PEOPLE
        if name in stages:
            lower = 1
        if base in shares:
            upper = min(upper, 1)
        records.append(
            {
                "name": name,
                "label": label(model, name) or label(model, starts.get(base, base)),
                "kind": "start" if base in starts else "parameter",
                "prior": prior.text.lstrip("~ ") if prior else "",
                "value": value,
                "lower": float(lower),
                "upper": float(upper),
                "whole": name in stages,
            }
        )
    return from_records(sorted(records, key=lambda x: order[str(x["name"]).partition("[")[0]]))


def _number(model: Model, name: str) -> float | None:
    """A value like "1 / 5" counts, but not one that follows from other names."""
    formula = model.formulas[name]
    if formula.mentions:
        return None
    value = float(evaluate(formula.tree, {}))
    return value if math.isfinite(value) else None


def _range_of_prior(prior: Distribution) -> tuple[float, float, float]:
    low, median, high = map(float, prior.quantile([0.005, 0.5, 0.995]))
    is_bounded = math.isfinite(prior.lower) and math.isfinite(prior.upper)
    return (median, prior.lower, prior.upper) if is_bounded else (median, low, high)


def _range_around(value: float) -> tuple[float, float]:
    """Up to three times the value. One below 1 may be a share, and so stops there."""
    if value < 0:
        return 3 * value, -value
    return 0, (min(3 * value, 1) if value < 1 else 3 * value) or 1


def dates_table(model: Model) -> Columns:
    """A period keeps its place among the others, and the first has no date to choose."""
    last, records = max(model.days, model.projection.days) - 1, []
    firsts = [period.first for period in model.periods]
    for name, (path, day) in settable_dates(model).items():
        is_period, lower, upper = path[0] == "periods", min(day, 0), max(day, last)
        if is_period and day == firsts[0]:
            continue
        if is_period:
            lower = max(first for first in firsts if first < day) + 1
            upper = min((first - 1 for first in firsts if first > day), default=upper)
        days = {"value": day, "lower": lower, "upper": upper}
        records.append(
            {
                "name": name,
                "label": label(model, str(path[1])),
                "kind": "period" if is_period else "pulse",
                **{key: model.calendar.value(x) for key, x in days.items()},
            }
        )
    return from_records(records)


def names_table(model: Model) -> Columns:
    kinds = {
        "period": [period.name for period in model.periods],
        "parameter": model.parameters,
        "compartment": model.compartments,
        "flow": [flow.name for flow in model.flows],
        "output": model.outputs,
        "measure": model.measures,
        "scenario": model.scenarios,
    }
    records = [
        {"name": name, "kind": kind, "label": label(model, name)}
        if kind in ("parameter", "compartment")
        else {"name": name, "kind": kind, "label": title_of(model, name)}
        for kind, names in kinds.items()
        for name in names
    ]
    records += [
        {"name": series.name, "kind": "series", "label": series_title(model, series.name)}
        for series in model.series
    ]
    return from_records(records)


def flows_table(model: Model) -> Columns:
    return from_records(
        [
            {
                "number": number,
                "name": flow.name,
                "from": _end(flow.source, flow.from_level),
                "to": _end(flow.target, flow.to_level),
                "formula": f"{flow.key} = {flow.formula.text}",
                "transmission": flow.transmission,
            }
            for number, flow in enumerate(model.flows, 1)
        ]
    )


def _end(compartment: str | None, level: str | None) -> str:
    return f"{compartment}[{level}]" if level else compartment or "outside"


def files_table(model: Model) -> Columns:
    files = [series.file for series in model.series]
    files += [column.file for column, _ in model.dated.values()]
    files += [source.file for source in model.arrays.values() if source.file]
    records = []
    for file in dict.fromkeys(files):
        try:
            found = bool(model.files.locate(file))
        except InputError:
            found = False
        records.append({"name": file.name, "found": found, "url": file.url or ""})
    return from_records(records)


def observed_table(model: Model, observed: Sequence[Observed]) -> Columns:
    parts = [
        {
            "series": np.full(len(rows.last), rows.series.name),
            "date": model.calendar.values(rows.last),
            "days": rows.last - rows.first + 1,
            "use": np.select([rows.fitted, rows.held_out], ["fitted", "held out"], "unobserved"),
            "observed": rows.values_or_limits,
            "below_limit": rows.censored,
        }
        for rows in observed
    ]
    return concatenated(parts) if parts else {}
