"""The posterior density of a model and its data, compiled as one kernel."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from firstwave.arrays import Floats
from firstwave.compiler.cells import Field, Known, Place
from firstwave.compiler.kernel import Kernel
from firstwave.compiler.launch import Program, compiled_once
from firstwave.compiler.memory import Variable
from firstwave.compiler.native import host_lanes
from firstwave.compiler.scope import Scope
from firstwave.compiler.tape import TapedKernel, tape_room
from firstwave.compiler.values import INTEGER, Value, where
from firstwave.engines.days import QUICK, Days, load_by_run, shared_arguments
from firstwave.engines.rearrange import rearranged
from firstwave.expressions.tree import Expr, ifelse, labels, leaf, substitute
from firstwave.inference.observations import Data, Observed
from firstwave.inference.priors import Priors
from firstwave.inference.reporting_delay import delay_shares
from firstwave.inference.samplers.target import NonCentredGroup
from firstwave.model.components import Series, entry_name
from firstwave.model.lowering.system import System

COUNT, WEIGHT = leaf("data", "(count)"), leaf("data", "(weight)")
_OPENS, _CLOSES = 1, 2
_FIRST_TAPE, _LONGEST_TAPE = 2**15, 2**21
_LAG = "(lag)"
_GRADIENT_TOLERANCE_FACTOR = 1000


def row_log_density(series: Series, arguments: list[Expr]) -> Expr:
    """Of a row's COUNT, without the likelihood's constant."""
    likelihood = series.likelihood
    return ifelse(
        likelihood.is_valid(*arguments), likelihood.log_density(COUNT, *arguments), -math.inf
    )


class Density:
    """A sampler's target. Where the model cannot run, the likelihood is zero."""

    def __init__(self, system: System, data: Data, tolerances: tuple[float, float] = QUICK) -> None:
        self.priors = Priors(system.model.priors)
        self.dimension = len(system.inputs)
        self.noncentred_groups = _noncentred_groups(system)
        self._system = system.without_chance()
        self._tape_size = _FIRST_TAPE
        self._arguments = shared_arguments(system, data.fitted_days, tolerances)
        self._template, numbers = self.priors.as_template()
        self._arguments["prior numbers"] = np.array(list(numbers.values()), float)
        self._constant = 0.0
        for rows in data.observed:
            self._arguments |= _row_arguments(rows, data.fitted_days)
            constants = rows.series.likelihood.constant(rows.values[rows.fitted])
            self._constant += rows.series.weight * float(constants.sum())

    @cached_property
    def _program(self) -> Program:
        return _compiled(self._system, self._template, gradient=False)

    @cached_property
    def _taped(self) -> Program:
        return _compiled(self._system, self._template, gradient=True)

    def with_gradient(self, positions: Floats, power: float = 1.0) -> tuple[Floats, Floats, Floats]:
        """As `evaluate`, and the gradient of log prior + `power` × log likelihood.

        A gradient only steers a sampler, so `ode` takes longer steps here, and all three are rough.
        """
        program, runs = self._taped, len(positions)
        result = np.empty((3 + self.dimension, program.padded(runs)))
        inputs = {
            "inputs": np.ascontiguousarray(positions, dtype=np.float64),
            "power": np.array([power]),
            "result": result,
            "tolerances": self._arguments["tolerances"] * _GRADIENT_TOLERANCE_FACTOR,
        }
        while True:
            size = self._tape_size
            program.run(
                runs,
                {**self._arguments, **inputs, "tape_size": size},
                tape_room(size, program.lanes),
            )
            if not result[2].any() or self._tape_size >= _LONGEST_TAPE:
                break
            self._tape_size *= 2
        # Only a very stiff run outgrows the longest tape. A zero gradient leaves a sampler valid.
        gradients = np.where(np.isfinite(result[3:]) & (result[2] == 0), result[3:], 0)
        return result[0, :runs], result[1, :runs] + self._constant, gradients[:, :runs].T

    def evaluate(self, positions: Floats) -> tuple[Floats, Floats]:
        """Log prior and log likelihood at each row of `positions`."""
        runs = len(positions)
        result = np.empty((2, self._program.padded(runs)))
        inputs = np.ascontiguousarray(positions, dtype=np.float64)
        self._program.run(runs, {**self._arguments, "inputs": inputs, "result": result})
        return result[0, :runs], result[1, :runs] + self._constant

    def draw_prior(self, rng: Generator, count: int) -> Floats:
        return self.priors.to_positions(self.priors.draw(rng, count))

    def to_values(self, positions: Floats) -> Floats:
        return self.priors.to_values(positions)


def _noncentred_groups(system: System) -> list[NonCentredGroup]:
    """Walks whose drift is one unknown, which several may share."""
    model = system.model
    steps: dict[str, list[int]] = {}
    for name, walk in model.walks.items():
        drift = system.meaning(entry_name(name, "drift"))
        if drift.op == "input" and model.priors[drift.label].lower >= 0 and walk.steps:
            steps.setdefault(drift.label, []).extend(map(system.inputs.index, walk.steps))
    return [
        NonCentredGroup(
            system.inputs.index(name),
            model.priors[name].lower,
            model.priors[name].upper,
            np.sort(members),
        )
        for name, members in steps.items()
    ]


def _row_arguments(rows: Observed, days: int) -> dict[str, NDArray[Any]]:
    """By day: whether a fitted row opens or closes, and the numbers of the row that closes."""
    fitted = rows.fitted
    marks = np.zeros(days, np.int64)
    marks[rows.first[fitted]] |= _OPENS
    marks[rows.last[fitted]] |= _CLOSES
    numbers = [rows.values, np.full(len(fitted), rows.series.weight), *rows.columns.values()]
    table = np.zeros((days, len(numbers)))
    table[rows.last[fitted]] = np.column_stack(numbers)[fitted]
    name = rows.series.name
    arguments: dict[str, NDArray[Any]] = {f"marks {name}": marks, f"rows {name}": table}
    if rows.series.delay:
        arguments[f"delay {name}"] = delay_shares(rows.series.delay)
    return arguments


def _compiled(system: System, priors: list[Expr], *, gradient: bool) -> Program:
    scoring = [
        (
            series.name,
            series.likelihood.name,
            tuple(series.columns),
            series.delay,
            *map(system.resolve, series.arguments),
        )
        for series in system.model.series
    ]
    kernel_type = TapedKernel if gradient else Kernel
    return compiled_once(
        (kernel_type, *priors, *scoring, *system.structure()),
        lambda: Program(_kernel(system, priors, kernel_type(host_lanes()))),
    )


def _kernel(system: System, priors: list[Expr], kernel: Kernel) -> Kernel:
    """`priors` has their log density, then each unknown's value."""
    with kernel.each_block() as (base, runs):
        positions = load_by_run(kernel, runs, [leaf("position", name) for name in system.inputs])
        if isinstance(kernel, TapedKernel):
            kernel.begin_tape()
            positions = {node: kernel.input(value) for node, value in positions.items()}
        numbers = {
            leaf("prior", name): kernel.array("prior numbers").load(int(name))
            for name in labels(priors, "prior")
        }
        start = Scope(kernel).inner(numbers).inner(positions)
        values = dict(zip(system.inputs, priors[1:], strict=True))
        inputs = {leaf("input", name): kernel.recorded(start.real(values[name])) for name in values}
        days = Days(kernel, system, runs, inputs)
        log_likelihood = kernel.variable(0.0)
        scorers = [_Scorer(kernel, system, series) for series in system.model.series]
        with days.each([node for scorer in scorers for node in scorer.wanted]) as (day, scope):
            for scorer in scorers:
                scorer.end_day(day, scope, log_likelihood)
        log_prior = start.real(priors[0])
        scored = log_likelihood.get()
        results = [_finite(log_prior), _finite(where(days.run.alive.get(), scored, -math.inf))]
        if isinstance(kernel, TapedKernel):
            tempered = log_prior + scored * kernel.array("power").load(0)
            gradients, too_short = kernel.gradient(tempered, list(positions.values()))
            results += [too_short.to_real(), *gradients]
        for row, value in enumerate(results):
            kernel.array("result").store(kernel.integer("stride") * row + base, value)
    return kernel


def _finite(log_density: Value) -> Value:
    return where(log_density < math.inf, log_density, -math.inf)


class _Scorer:
    """Sums a series' flows over each row's interval, and scores the row when it closes."""

    def __init__(self, kernel: Kernel, system: System, series: Series) -> None:
        self._kernel, self._series = kernel, series
        arguments = [rearranged(system.resolve(formula)) for formula in series.arguments]
        flows = [leaf("flow", name) for name in labels(arguments, "flow")]
        self._sums = {flow: Field(kernel, system.layout.sizes, 0.0) for flow in flows}
        self._lags = len(delay_shares(series.delay)) if series.delay else 0
        self._recent = {
            flow: Field(kernel, {**system.layout.sizes, _LAG: self._lags}, 0.0)
            for flow in flows
            if self._lags
        }
        summed = {flow: leaf("summed", flow.label) for flow in flows}
        self._term = WEIGHT * substitute(row_log_density(series, arguments), summed)
        self.wanted = [*flows, self._term]

    def end_day(self, day: Value, scope: Scope, log_likelihood: Variable) -> None:
        kernel, series = self._kernel, self._series
        mark = kernel.array(f"marks {series.name}", INTEGER).load(day)
        with scope.each_cell() as cell:
            for flow, field in self._sums.items():
                today = self._delayed(flow, day, cell) if self._lags else cell.real(flow)
                field.at(cell.place).set(
                    where((mark & _OPENS) > 0, today, field.read(cell.place) + today)
                )
        with kernel.when((mark & _CLOSES) > 0):
            names = [COUNT, WEIGHT, *(leaf("data", name) for name in series.columns)]
            table = kernel.array(f"rows {series.name}")
            row: dict[Expr, Known] = {
                name: table.load(day * len(names) + column) for column, name in enumerate(names)
            }
            row |= {leaf("summed", flow.label): total.now() for flow, total in self._sums.items()}
            log_likelihood.add(scope.inner(row).real(self._term))

    def _delayed(self, flow: Expr, day: Value, cell: Scope) -> Value:
        kernel, recent = self._kernel, self._recent[flow]

        def ring(when: Value) -> Place:
            return {**cell.place, _LAG: when - when / self._lags * self._lags}

        recent.at(ring(day)).set(cell.real(flow))
        counted = kernel.variable(0.0)
        with kernel.loop(0, self._lags) as lag:
            share = kernel.array(f"delay {self._series.name}").load(lag)
            counted.add(recent.read(ring(day + self._lags - lag)) * share)
        return counted.get()
