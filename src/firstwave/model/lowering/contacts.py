"""Whether a contact matrix is the right way round."""

import numpy as np

from firstwave.arrays import Floats
from firstwave.expressions.evaluate import evaluate
from firstwave.expressions.tree import leaf, total, walk
from firstwave.messages import Notice, warning
from firstwave.model.lowering.system import System, fixed_leaves

_NOTICEABLE = 0.1


def transposed_matrices(system: System) -> list[Notice]:
    """Contacts are mutual: group i has as many with j as j has with i."""
    mixes = [x for x in walk(m.amount for m in system.moves if m.transmission) if x.op == "mix"]
    if not mixes:
        return []
    typical = [
        np.clip(x.family.moments()[0], x.lower, x.upper) for x in system.model.priors.values()
    ]
    everyone = total(system.starts.values())
    people = evaluate(everyone, fixed_leaves(system, np.array([typical]), days=1))
    people = system.layout.by_cell(leaf("state", "any"), people, (1, 1)).reshape(
        *system.layout.sizes.values()
    )
    if not np.isfinite(people).all():
        return []
    notices = []
    for stratum, node in dict.fromkeys((x.args[0].label, x.args[1]) for x in mixes):
        sizes = (
            np.moveaxis(people, list(system.layout.strata).index(stratum), 0)
            .reshape(len(system.arrays[node]), -1)
            .sum(axis=1)
        )
        given, turned = (
            _lopsidedness(sizes[:, None] * x) for x in (system.arrays[node], system.arrays[node].T)
        )
        if given > _NOTICEABLE and turned < given / 2:
            text = (
                f"The matrix '{node.label.rpartition('|')[0]}' looks transposed. Each row must "
                "be the person who makes the contacts, so that the total contacts between two "
                f"groups are the same both ways. As given they differ by {given:.0%}, and "
                f"transposed by {turned:.0%}."
            )
            notices.append(warning("matrix", text))
    return notices


def _lopsidedness(totals: Floats) -> float:
    between = totals.sum() - np.trace(totals)
    return float(np.abs(totals - totals.T).sum() / (2 * between)) if between > 0 else 0.0
