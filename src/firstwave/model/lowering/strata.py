"""Lowering what is written for strata: tables by level, matrices, sums and single levels."""

import numpy as np

from firstwave.arrays import Floats
from firstwave.expressions.strata import Layout, axis
from firstwave.expressions.tree import Expr, apply, ifelse, leaf, number, walk
from firstwave.messages import InputError
from firstwave.model.components import Flow, entry_name
from firstwave.model.lowering.system import Route
from firstwave.model.model import Model
from firstwave.model.source import KeyPath, Problem


class Spreader:
    def __init__(self, model: Model) -> None:
        self._model, self.layout = model, Layout(model.strata)
        self.arrays: dict[Expr, Floats] = {}
        self._rewritten: dict[Expr, Expr] = {}

    def definitions(self) -> dict[str, Expr]:
        found = {name: self._array(name) for name in self._model.arrays}
        for name, (whole, levels) in self._model.picks.items():
            found[name] = self.picked(leaf("name", whole), levels)
        for name, stratum in self._model.by_level.items():
            first, *rest = (leaf("name", entry_name(name, x)) for x in self._model.strata[stratum])
            places = self._field(f"place in {stratum}", (stratum,), 1.0 * np.arange(len(rest) + 1))
            found[name] = first
            for at, entry in enumerate(rest, 1):
                found[name] = ifelse(at <= places, entry, found[name])
        return found

    def picked(self, x: Expr, levels: tuple[str, ...]) -> Expr:
        for stratum, known in self._model.strata.items():
            for level in set(levels) & set(known):
                x = Expr("pick", (axis(stratum), number(known.index(level)), x))
        return x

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
        return (
            self._matrix(name, strata[0], values)
            if source.is_matrix
            else self._field(name, strata, values)
        )

    def route(self, flow: Flow) -> tuple[Expr | None, Route | None]:
        """What multiplies the flow's amount in each cell, and where its people go."""
        level = flow.from_level or flow.to_level
        if flow.across:
            stratum, rates = (
                self._model.arrays[flow.across].strata[0][0],
                self._model.files.array(self._model.arrays[flow.across]).copy(),
            )
            if flow.source == flow.target:
                np.fill_diagonal(rates, 0)
        elif level:
            stratum, levels = next(item for item in self._model.strata.items() if level in item[1])
            rows, columns = (
                np.array([x in (None, known) for known in levels], float)
                for x in (flow.from_level, flow.to_level)
            )
            if not (flow.source and flow.to_level):
                return self._field(f"where {flow.name} acts", (stratum,), rows * columns), None
            rates = np.outer(rows, columns)
        else:
            return None, None
        leaving, left = rates.sum(axis=1), np.cumsum(rates[:, ::-1], axis=1)[:, ::-1]
        arrivals = self._matrix(
            f"arrivals by {flow.name}", stratum, rates.T / np.maximum(leaving, 1e-300)
        )
        in_turn = self._matrix(f"turns of {flow.name}", stratum, rates / np.maximum(left, 1e-300))
        return self._field(f"where {flow.name} acts", (stratum,), leaving), Route(
            stratum, arrivals, in_turn
        )

    def rewrite(self, root: Expr, path: KeyPath = ()) -> Expr:
        """Gives `mix` its axis and one plain matrix, and drops the picks that choose nothing."""
        for node in walk([root], self._rewritten):
            args = [self._rewritten[arg] for arg in node.args]
            if node.op == "mix" and len(args) == 2:
                result = self._mixed(args[0], args[1], path)
            elif node.op == "sum" and args[0].label == "*":
                result = self.layout.total(args[1])
            elif node.op == "pick" and args[0].label not in self.layout.axes(args[2]):
                result = args[2]
            else:
                result = apply(node.op, *args) if args else node
            self._rewritten[node] = result
        return self._rewritten[root]

    def _mixed(self, matrix: Expr, x: Expr, path: KeyPath) -> Expr:
        """Sums and multiples of matrices, as periods and scenarios make them, mix term by term."""
        parts = [is_matrix(arg) for arg in matrix.args]
        if matrix.op == "matrix":
            return apply("mix", axis(matrix.label.rpartition("|")[2]), matrix, x)
        if (matrix.op, parts) in (
            ("+", [True, True]),
            ("-", [True, True]),
            ("*", [True, False]),
            ("*", [False, True]),
            ("/", [True, False]),
            ("ifelse", [False, True, True]),
        ):
            return apply(
                matrix.op,
                *(
                    self._mixed(arg, x, path) if part else arg
                    for arg, part in zip(matrix.args, parts, strict=True)
                ),
            )
        raise self._error(
            path,
            "mix needs a matrix first, or a sum or multiple of matrices",
            'define one like contacts = { over = "age", matrix = [[9, 4], [1, 7]] }',
        )

    def _error(self, path: KeyPath, message: str, hint: str) -> InputError:
        return InputError(self._model.source.render(Problem(path, message, hint)))

    def without_matrix(self, x: Expr, path: KeyPath) -> Expr:
        if is_matrix(x):
            raise self._error(
                path,
                "uses a matrix outside mix(matrix, x), here or in a parameter that it names",
                "write the product like mix(contacts, I / N)",
            )
        return x

    def as_one_number(self, x: Expr, path: KeyPath, *, may_sum: bool) -> Expr:
        """People are summed over the strata. For anything else the user must say how."""
        self.without_matrix(x, path)
        if not (strata := self.layout.axes(x)):
            return x
        if not (may_sum and self._counts_people(x)):
            name, level = next((name, self._model.strata[name][0]) for name in strata)
            raise self._error(
                path,
                f"has a value that differs by {name}, but must be one number",
                f"use sum(...), or a level as in I[{level}]",
            )
        for stratum in strata:
            x = apply("sum", axis(stratum), x)
        return x

    def _counts_people(self, x: Expr) -> bool:
        moving = [arg for arg in x.args if arg.kinds & {"state", "flow", "cumulative"}]
        if x.op in ("+", "-", "sum", "pick", "ifelse"):
            terms = (
                x.args[1:]
                if x.op == "ifelse"
                else x.args[-1:]
                if x.op in ("sum", "pick")
                else x.args
            )
            return all(self._counts_people(term) and self.layout.axes(term) for term in terms)
        if (x.op == "*" and len(moving) == 1) or (x.op == "/" and not self.layout.axes(x.args[1])):
            return bool(moving) and self._counts_people(moving[0])
        return x.op in ("state", "flow", "cumulative")


def is_matrix(x: Expr) -> bool:
    """Whether it has a matrix that is not yet inside `mix`."""
    if "matrix" not in x.kinds:
        return False
    return any(
        node.op == "matrix" for node in walk([x], {node for node in walk([x]) if node.op == "mix"})
    )
