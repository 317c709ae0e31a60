"""Values that follow from the unknowns and stay the same within a period."""

import numpy as np

from firstwave.arrays import Columns, Floats
from firstwave.expressions.evaluate import evaluate
from firstwave.expressions.tree import Expr, labels
from firstwave.model.components import entry_name, start_name
from firstwave.model.lowering.strata import is_matrix
from firstwave.model.lowering.system import System, fixed_leaves
from firstwave.modelling.curves.tables import spans
from firstwave.modelling.fitting.daily_draws import _MOST_DERIVED_CELLS
from firstwave.summary import summarise

_STEADY_KINDS = {"input", "constant", "column", "field", "axis", "matrix"}


def derived_table(system: System, draws: Floats, level: float) -> Columns:
    """Outputs, and parameters computed from unknowns, that stay the same within a period."""
    model = system.model
    rows: dict[str, tuple[Expr, int]] = {}
    starts = tuple(start_name(name) for name in model.compartments)
    for name in (*(x for x in model.formulas if not x.startswith(starts)), *model.outputs):
        meaning = system.meaning(name)
        drifts = any(x.startswith("steps of") for x in labels([meaning], "column"))
        steady = meaning.kinds <= _STEADY_KINDS and not drifts and not is_matrix(meaning)
        if steady and ("input" in meaning.kinds or name in model.outputs):
            if "column" not in meaning.kinds:
                rows[name] = (meaning, 0)
            elif "[" not in name and not set(labels([meaning], "column")) & {
                f"table {x}" for x in model.dated
            }:
                rows |= {
                    entry_name(name, x): (meaning, days[0]) for x, days in spans(model).items()
                }
    names: list[str] = []
    values: list[Floats] = [np.empty((0, len(draws)))]
    layout, leaves = system.layout, fixed_leaves(system, draws)
    for name, (meaning, day) in rows.items():
        if len(cells := layout.labels("", meaning)) <= _MOST_DERIVED_CELLS:
            today = {node: x[day] if node.op == "column" else x for node, x in leaves.items()}
            values.append(layout.by_cell(meaning, evaluate(meaning, today), (1, len(draws)))[:, 0])
            names += [entry_name(name, cell[1:-1]) if cell else name for cell in cells]
    return {"name": names, **summarise(np.concatenate(values), level)}
