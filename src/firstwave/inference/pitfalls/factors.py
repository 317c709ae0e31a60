"""An equation's whole term, such as b S I / N, written as a rate for each person in S."""

from firstwave.expressions.tree import Expr, leaf
from firstwave.messages import Notice, warning
from firstwave.model.lowering.stages import without_stage
from firstwave.model.lowering.system import System


def sources_counted_twice(system: System) -> list[Notice]:
    sources = {
        without_stage(move.name): without_stage(move.source)
        for move in system.moves
        if move.per_head and move.source and _is_factor(leaf("state", move.source), move.amount)
    }
    texts = (
        f"The `rate` of '{name}' is for each person in '{source}', and has {source} as a factor "
        f"too, so the flow goes with {source} squared. Take {source} out of the rate, or write "
        f"`total` for `rate`. If the square is meant, write it out in a `total`."
        for name, source in sources.items()
    )
    return [warning("rate", text) for text in texts]


def _is_factor(state: Expr, tree: Expr) -> bool:
    factors = {"*": tree.args, "/": tree.args[:1]}.get(tree.op, ())
    return tree is state or any(_is_factor(state, factor) for factor in factors)
