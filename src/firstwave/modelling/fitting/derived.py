"""Values that follow from the unknowns and stay the same within a period."""

import numpy as np

from firstwave.arrays import Columns, Floats
from firstwave.expressions.evaluate import evaluate
from firstwave.expressions.tree import Expr, labels
from firstwave.model.components import entry_name, start_name
from firstwave.model.lowering.strata import is_matrix
from firstwave.model.lowering.system import System, fixed_leaves
from firstwave.modelling.curves.tables import periods_or_whole
from firstwave.summary import summarise

_MOST_DERIVED_CELLS = 100
_STEADY_KINDS = {"input", "constant", "column", "field", "axis", "matrix"}


def derived_table(system: System, draws: Floats, level: float) -> Columns:
    """Outputs, and parameters computed from unknowns, that stay the same within a period."""
    names: list[str] = []
    values: list[Floats] = [np.empty((0, len(draws)))]
    layout, leaves = system.layout, fixed_leaves(system, draws)
    for name, (meaning, day) in _steady_values(system).items():
        if len(cells := layout.labels("", meaning)) <= _MOST_DERIVED_CELLS:
            today = {
                node: value[day] if node.op == "column" else value for node, value in leaves.items()
            }
            values.append(layout.by_cell(meaning, evaluate(meaning, today), (1, len(draws)))[:, 0])
            names += [entry_name(name, cell[1:-1]) if cell else name for cell in cells]
    return {"name": names, **summarise(np.concatenate(values), level)}


def _steady_values(system: System) -> dict[str, tuple[Expr, int]]:
    """Each row's expression, and a day on which to evaluate it."""
    model = system.model
    starts = tuple(start_name(name) for name in model.compartments)
    parameters = [name for name in model.formulas if not name.startswith(starts)]
    dated_columns = {f"table {name}" for name in model.dated}
    rows: dict[str, tuple[Expr, int]] = {}
    for name in (*parameters, *model.outputs):
        meaning = system.meaning(name)
        columns = set(labels([meaning], "column"))
        drifts = any(column.startswith("steps of") for column in columns)
        steady = meaning.kinds <= _STEADY_KINDS and not drifts and not is_matrix(meaning)
        if not steady or not ("input" in meaning.kinds or name in model.outputs):
            continue
        if "column" not in meaning.kinds:
            rows[name] = (meaning, 0)
        elif "[" not in name and not columns & dated_columns:
            for period, days in periods_or_whole(model).items():
                rows[entry_name(name, period)] = (meaning, days[0])
    return rows
