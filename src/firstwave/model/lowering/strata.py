"""Lowering what is written for strata: tables by level, matrices, sums and single levels."""

import numpy as np

from firstwave.arrays import Floats
from firstwave.expressions.strata import Layout, axis, first_level
from firstwave.expressions.tree import Expr, apply, ifelse, leaf, number, walk
from firstwave.messages import InputError
from firstwave.model.components import Flow, entry_name
from firstwave.model.lowering.system import Route
from firstwave.model.lowering.unsplit import marks_in
from firstwave.model.model import Model
from firstwave.model.source import KeyPath, Problem

# Operations that give a matrix, each with which of its arguments are matrices.
_LINEAR_IN_MATRICES = (
    ("+", [True, True]),
    ("-", [True, True]),
    ("*", [True, False]),
    ("*", [False, True]),
    ("/", [True, False]),
    ("ifelse", [False, True, True]),
)


class Stratifier:
    """Rewrites expressions into sums, picks and mixes along axes, and collects their arrays."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.layout = Layout(dict(model.strata))
        self.arrays: dict[Expr, Floats] = {}
        self._rewritten: dict[Expr, Expr] = {}
        for stratum in dict.fromkeys(x for strata in model.unsplit.values() for x in strata):
            self.arrays[first_level(stratum)] = np.eye(1, len(model.strata[stratum]))[0]

    def definitions(self) -> dict[str, Expr]:
        definitions = {name: self._array(name) for name in self._model.arrays}
        for name, (picked_from, levels) in self._model.picks.items():
            definitions[name] = self.picked(leaf("name", picked_from), levels)
        for name, stratum in self._model.by_level.items():
            first, *rest = (
                leaf("name", entry_name(name, level)) for level in self._model.strata[stratum]
            )
            level_index = self._field(
                f"place in {stratum}", (stratum,), 1.0 * np.arange(len(rest) + 1)
            )
            definitions[name] = first
            for index, entry in enumerate(rest, 1):
                definitions[name] = ifelse(index <= level_index, entry, definitions[name])
        return definitions

    def picked(self, tree: Expr, levels: tuple[str, ...]) -> Expr:
        for stratum, known in self._model.strata.items():
            for level in set(levels) & set(known):
                tree = Expr("pick", (axis(stratum), number(known.index(level)), tree))
        return tree

    def _field(self, name: str, strata: tuple[str, ...], values: Floats) -> Expr:
        self.arrays[self.layout.field(name, strata)] = values
        return self.layout.field(name, strata)

    def _matrix(self, name: str, stratum: str, values: Floats) -> Expr:
        self.arrays[leaf("matrix", f"{name}|{stratum}")] = values
        return leaf("matrix", f"{name}|{stratum}")

    def _array(self, name: str) -> Expr:
        source = self._model.arrays[name]
        try:
            values = self._model.files.array(source)
        except InputError as error:
            raise type(error)(f"parameter '{name}': {error}") from None
        strata = tuple(dict(source.strata))
        if source.is_matrix:
            return self._matrix(name, strata[0], values)
        return self._field(name, strata, values)

    def route(self, flow: Flow) -> tuple[Expr | None, Route | None]:
        """What multiplies the flow's amount in each cell, and where its people go."""
        level = flow.from_level or flow.to_level
        if flow.across:
            matrix = self._model.arrays[flow.across]
            stratum = matrix.strata[0][0]
            rates = self._model.files.array(matrix).copy()
            if flow.source == flow.target:
                np.fill_diagonal(rates, 0)
        elif level:
            stratum, levels = next(item for item in self._model.strata.items() if level in item[1])
            rows = _indicator(flow.from_level, levels)
            columns = _indicator(flow.to_level, levels)
            if not (flow.source and flow.to_level):
                return self._field(f"where {flow.name} acts", (stratum,), rows * columns), None
            rates = np.outer(rows, columns)
        else:
            return None, None
        leaving = rates.sum(axis=1)
        remaining = np.cumsum(rates[:, ::-1], axis=1)[:, ::-1]
        arrivals = self._matrix(
            f"arrivals by {flow.name}", stratum, rates.T / np.maximum(leaving, 1e-300)
        )
        in_turn = self._matrix(
            f"turns of {flow.name}", stratum, rates / np.maximum(remaining, 1e-300)
        )
        factor = self._field(f"where {flow.name} acts", (stratum,), leaving)
        return factor, Route(stratum, arrivals, in_turn)

    def rewrite(self, root: Expr, path: KeyPath = ()) -> Expr:
        """Gives `mix` its axis and one plain matrix, and drops the picks that choose nothing."""
        for node in walk([root], self._rewritten):
            args = [self._rewritten[arg] for arg in node.args]
            if node.op == "mix" and len(args) == 2:
                result = self._mixed(args[0], args[1], path)
            elif node.op == "unsplit":
                is_split = args[0].label in self.layout.axes(args[1])
                result = apply("pick", args[0], 0, args[1]) if is_split else args[1]
            elif node.op == "sum" and self._model.unsplit:
                strata = list(self.layout.strata) if args[0].label == "*" else [args[0].label]
                result = self._summed(node.args[1], strata)
            elif node.op == "sum" and args[0].label == "*":
                result = self.layout.total(args[1])
            elif node.op == "pick" and args[0].label not in self.layout.axes(args[2]):
                result = args[2]
            else:
                result = apply(node.op, *args) if args else node
            self._rewritten[node] = result
        return self._rewritten[root]

    def _summed(self, written: Expr, strata: list[str]) -> Expr:
        """Term by term, so that what is unsplit counts once."""
        tree, lacking = self._rewritten[written], marks_in(written)
        args = [self._rewritten[arg] for arg in written.args]
        if lacking and written.op in ("+", "-"):
            return apply(written.op, *(self._summed(arg, strata) for arg in written.args))
        if lacking and written.op in ("*", "/"):
            for term, factor in ((0, 1), (1, 0)) if written.op == "*" else ((0, 1),):
                if not self.layout.axes(args[factor]) and self.layout.axes(args[term]):
                    args[term] = self._summed(written.args[term], strata)
                    return apply(written.op, *args)
        for stratum in reversed(strata):
            if stratum in self.layout.axes(tree) or stratum not in lacking:
                tree = apply("sum", axis(stratum), tree)
        return tree

    def _mixed(self, matrix: Expr, tree: Expr, path: KeyPath) -> Expr:
        """Sums and multiples of matrices, as periods and scenarios make them, mix term by term."""
        are_matrices = [is_matrix(arg) for arg in matrix.args]
        if matrix.op == "matrix":
            return apply("mix", axis(matrix.label.rpartition("|")[2]), matrix, tree)
        if (matrix.op, are_matrices) in _LINEAR_IN_MATRICES:
            args = [self._mixed(arg, tree, path) if is_matrix(arg) else arg for arg in matrix.args]
            return apply(matrix.op, *args)
        raise self._error(
            path,
            "mix needs a matrix first, or a sum or multiple of matrices",
            'define one like contacts = { over = "age", matrix = [[9, 4], [1, 7]] }',
        )

    def _error(self, path: KeyPath, message: str, hint: str) -> InputError:
        return self._model.source.error(Problem(path, message, hint))

    def refuse_matrix(self, tree: Expr, path: KeyPath) -> Expr:
        if is_matrix(tree):
            raise self._error(
                path,
                "uses a matrix outside mix(matrix, x), here or in a parameter that it names",
                "write the product like mix(contacts, I / N)",
            )
        return tree

    def as_one_number(self, tree: Expr, path: KeyPath, *, may_sum: bool) -> Expr:
        """People are summed over the strata. For anything else the user must say how."""
        self.refuse_matrix(tree, path)
        return self.without(tuple(self.layout.strata), tree, path, may_sum=may_sum)

    def without(
        self, strata: tuple[str, ...], tree: Expr, path: KeyPath, *, may_sum: bool, of: str = ""
    ) -> Expr:
        """The same along some strata only. `of` is the compartment that lacks them."""
        if not (strata := tuple(x for x in self.layout.axes(tree) if x in strata)):
            return tree
        is_sum = self._model.unsplit and may_sum and tree.op in ("+", "-")
        if is_sum and all(map(self._has_people, tree.args)):
            terms = (self.without(strata, arg, path, may_sum=True, of=of) for arg in tree.args)
            return apply(tree.op, *terms)
        if not (may_sum and self._counts_people(tree)):
            name, level = strata[0], self._model.strata[strata[0]][0]
            reason = f"'{of}' has no {name}" if of else "must be one number"
            raise self._error(
                path,
                f"has a value that differs by {name}, but {reason}",
                f"use sum({f'..., {name}' if of else '...'}), or a level as in I[{level}]",
            )
        for stratum in strata:
            tree = apply("sum", axis(stratum), tree)
        return tree

    @staticmethod
    def _has_people(tree: Expr) -> bool:
        return bool(tree.kinds & {"state", "flow", "cumulative"})

    def _counts_people(self, tree: Expr) -> bool:
        moving = list(filter(self._has_people, tree.args))
        if tree.op in ("+", "-", "sum", "pick", "ifelse"):
            # A condition, an axis and a level are not among the terms.
            terms = tree.args
            if tree.op == "ifelse":
                terms = tree.args[1:]
            elif tree.op in ("sum", "pick"):
                terms = tree.args[-1:]
            if self._model.unsplit and len({tuple(self.layout.axes(x)) for x in terms}) > 1:
                return False
            return all(self._counts_people(term) and self.layout.axes(term) for term in terms)
        if (tree.op == "*" and len(moving) == 1) or (
            tree.op == "/" and not self.layout.axes(tree.args[1])
        ):
            return bool(moving) and self._counts_people(moving[0])
        return tree.op in ("state", "flow", "cumulative")


def is_matrix(tree: Expr) -> bool:
    """Whether it has a matrix that is not yet inside `mix`."""
    if "matrix" not in tree.kinds:
        return False
    mixes = {node for node in walk([tree]) if node.op == "mix"}
    return any(node.op == "matrix" for node in walk([tree], mixes))


def _indicator(chosen: str | None, levels: tuple[str, ...]) -> Floats:
    """1 at the chosen level, or at every level if none is chosen."""
    return np.array([chosen in (None, level) for level in levels], float)
