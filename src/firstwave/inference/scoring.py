"""The likelihood of a series' rows, within a kernel's loop over days."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firstwave.arrays import Floats
from firstwave.compiler.cells import Field, Known
from firstwave.compiler.kernel import Kernel
from firstwave.compiler.memory import Variable
from firstwave.compiler.scope import Scope
from firstwave.compiler.values import INTEGER, Value, where
from firstwave.distributions.continuous import Distribution
from firstwave.distributions.likelihoods.base import Likelihood
from firstwave.distributions.likelihoods.measurements import Measurement
from firstwave.distributions.waits import Wait
from firstwave.engines.rearrange import rearranged
from firstwave.expressions.evaluate import evaluate
from firstwave.expressions.tree import Expr, ifelse, labels, leaf, substitute
from firstwave.inference.delay_line import FittedLine, FixedLine
from firstwave.inference.observations import Data, Observed
from firstwave.inference.reporting_delay import delay_of
from firstwave.model.lowering.system import System
from firstwave.model.series import Series

COUNT, WEIGHT = leaf("data", "(count)"), leaf("data", "(weight)")
CENSORED = leaf("data", "(censored)")
"""Whether a row is below its detection limit, in which case its COUNT is that limit."""
_OPENS, CLOSES = 1, 2


def row_log_density(
    likelihood: Likelihood, arguments: Sequence[Expr], *, censored: bool = False
) -> Expr:
    """Of a row's COUNT, without the likelihood's constant."""
    if censored:
        assert isinstance(likelihood, Measurement)
        term = likelihood.log_cdf(COUNT, *arguments)
    else:
        term = likelihood.log_density(COUNT, *arguments)
    return ifelse(likelihood.is_valid(*arguments), term, -math.inf)


@lru_cache(maxsize=32)
def _of_stand_ins(kind: type[Likelihood], censored: bool) -> Expr:
    """Building it can take longer than evaluating it."""
    return row_log_density(kind(), [leaf("data", x) for x in kind.arguments], censored=censored)


def row_log_likelihoods(rows: Observed, arguments: Sequence[Floats]) -> Floats:
    """By row and run, from the arguments likewise. They are whole, but not weighted."""
    likelihood = rows.series.likelihood
    stand_ins = [leaf("data", name) for name in likelihood.arguments]
    result = np.empty(arguments[0].shape)
    for censored in set(rows.censored.tolist()):
        chosen = rows.censored == censored
        leaves = {node: x[chosen] for node, x in zip(stand_ins, arguments, strict=True)}
        tree = _of_stand_ins(type(likelihood), censored)
        result[chosen] = evaluate(tree, {COUNT: rows.values_or_limits[chosen, None], **leaves})
    result[~rows.censored] += likelihood.constant(rows.values[~rows.censored])[:, None]
    return result


def scoring_arguments(data: Data) -> dict[str, NDArray[Any]]:
    """What the scorers read at run time."""
    return {
        name: values
        for rows in data.observed
        for name, values in _row_arguments(rows, data.fitted_days).items()
    }


def left_out_constant(
    data: Data, stand_in: Callable[[Likelihood], Likelihood] = lambda x: x
) -> float:
    """What the scorers leave out of the log-likelihood."""
    total = 0.0
    for rows in data.observed:
        measured = rows.values[rows.fitted & ~rows.censored]
        total += rows.series.weight * float(
            stand_in(rows.series.likelihood).constant(measured).sum()
        )
    return total


def scoring_structure(system: System) -> list[object]:
    """Equal for two systems whose scorers are written alike."""
    structure: list[object] = []
    for series in system.model.series:
        delay = delay_of(system, series)
        structure += [series.name, type(series.likelihood), tuple(series.columns), series.has_limit]
        structure += [delay, isinstance(delay, Wait) and system.days]
        structure.append(tuple(map(system.resolve, series.arguments)))
    return structure


def _row_arguments(rows: Observed, days: int) -> dict[str, NDArray[Any]]:
    """By day: whether a fitted row opens or closes, and the numbers of the row that closes."""
    fitted = rows.fitted
    marks = np.zeros(days, np.int64)
    marks[rows.first[fitted]] |= _OPENS
    marks[rows.last[fitted]] |= CLOSES
    weights = np.full(len(fitted), rows.series.weight)
    numbers = [rows.values_or_limits, weights, *rows.columns.values()]
    if rows.series.has_limit:
        numbers.append(rows.censored * 1.0)
    table = np.zeros((days, len(numbers)))
    table[rows.last[fitted]] = np.column_stack(numbers)[fitted]
    name = rows.series.name
    return {f"marks {name}": marks, f"rows {name}": table}


class Scorer:
    """Sums a series' flows over each row's interval, and scores the row when it closes."""

    def __init__(self, kernel: Kernel, system: System, series: Series) -> None:
        self._kernel, self.series = kernel, series
        arguments = [rearranged(system.resolve(formula)) for formula in series.arguments]
        flows = [leaf("flow", name) for name in labels(arguments, "flow")]
        self._sums = {flow: Field(kernel, system.layout.sizes, 0.0) for flow in flows}
        summed = {flow: leaf("summed", flow.label) for flow in flows}
        self.arguments = [substitute(argument, summed) for argument in arguments]
        self.terms = [
            WEIGHT * row_log_density(series.likelihood, self.arguments, censored=censored)
            for censored in ((False, True) if series.has_limit else (False,))
        ]
        self.wanted = [*flows, *self.terms]
        self.fields = list(self._sums.values())
        """All that it carries from one day to the next, unless its `line` is a fitted one."""
        self.line: FixedLine | FittedLine | None = None
        delay = delay_of(system, series)
        if isinstance(delay, Distribution):
            self.line = FixedLine(kernel, system, flows, delay)
            self.fields += self.line.fields
        elif delay:
            self.line = FittedLine(kernel, system, flows, delay)

    def row(self, day: Value) -> dict[Expr, Known]:
        """The numbers of the row that closes that day."""
        names = [COUNT, WEIGHT, *(leaf("data", name) for name in self.series.columns)]
        names += [CENSORED] if self.series.has_limit else []
        table = self._kernel.array(f"rows {self.series.name}")
        return {name: table.load(day * len(names) + column) for column, name in enumerate(names)}

    def closes(self, day: Value) -> Value:
        return (self._mark(day) & CLOSES) > 0

    @contextmanager
    def closing(self, day: Value, scope: Scope, *, with_row: bool = True) -> Iterator[Scope]:
        """Add the day's flows. If a row closes, yield a scope that knows `terms`."""
        if isinstance(self.line, FittedLine):
            self.line.prepare(scope)
        opens = (self._mark(day) & _OPENS) > 0
        with scope.each_cell() as cell:
            for flow, field in self._sums.items():
                today = self.line.counted(flow, day, cell) if self.line else cell.real(flow)
                field.at(cell.place).set(where(opens, today, field.read(cell.place) + today))
        with self._kernel.when(self.closes(day)):
            sums = {leaf("summed", flow.label): total.now() for flow, total in self._sums.items()}
            yield scope.inner((self.row(day) if with_row else {}) | sums)

    def end_day(self, day: Value, scope: Scope, log_likelihood: Variable) -> None:
        with self.closing(day, scope) as row:
            self.score(row, log_likelihood)

    def score(self, row: Scope, log_likelihood: Variable) -> None:
        if not self.series.has_limit:
            log_likelihood.add(row.real(self.terms[0]))
            return
        # A cdf costs far more than a density, so each is computed only where it is needed.
        is_censored = row.flag(CENSORED)
        for applies, term in zip((~is_censored, is_censored), self.terms, strict=True):
            with self._kernel.when(applies):
                log_likelihood.add(row.inner({}).real(term))

    def _mark(self, day: Value) -> Value:
        return self._kernel.array(f"marks {self.series.name}", INTEGER).load(day)


def finite(log_density: Value) -> Value:
    """What is not a finite number counts as impossible."""
    return where(log_density < math.inf, log_density, -math.inf)
