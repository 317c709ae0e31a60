"""The posterior density of a model and its data, compiled as one kernel."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Floats
from firstwave.compiler.kernel import Kernel
from firstwave.compiler.launch import Program, compiled_once
from firstwave.compiler.native import host_lanes
from firstwave.compiler.scope import Scope
from firstwave.compiler.tape import TapedKernel, tape_room
from firstwave.compiler.values import Value, where
from firstwave.distributions.hierarchy import ChildPrior
from firstwave.engines.days import QUICK, Days, load_by_run, shared_arguments
from firstwave.engines.leaps import can_leap
from firstwave.expressions.tree import Expr, labels, leaf, walk
from firstwave.inference.accuracy import LADDER, Accuracy, agree, leaps_for
from firstwave.inference.centring import neighbours_of
from firstwave.inference.level_scoring import LevelScorer, level_arguments, scored_by_level
from firstwave.inference.observations import Data
from firstwave.inference.offsets import offsets_of
from firstwave.inference.pooled_steps import PooledSteps
from firstwave.inference.priors import Priors
from firstwave.inference.samplers.target import NonCentredGroup
from firstwave.inference.scoring import (
    Scorer,
    finite,
    left_out_constant,
    scoring_arguments,
    scoring_structure,
)
from firstwave.model.components import entry_name
from firstwave.model.lowering.system import System
from firstwave.summary import spread_out

_FIRST_TAPE, _LONGEST_TAPE = 2**15, 2**21
_GRADIENT_TOLERANCE_FACTOR, _ROUGHEST_GRADIENT = 1000, (1e-3, 1e-9)
_CHECKED_POINTS = 32
# Values that the prior rules out are often stiff, and one can cost as much as thousands of others.
# Once the posterior is found, those this far below its log prior are not run.
_HOPELESS_PRIOR = 100


class Density:
    """A sampler's target. Where the model cannot run, the likelihood is zero."""

    def __init__(self, system: System, data: Data, tolerances: tuple[float, float] = QUICK) -> None:
        priors = {name: system.model.priors[name] for name in system.inputs}
        # With a fixed factor, the offsets and their levels are as easy to sample as each other.
        offsets = {name: x for name, x in offsets_of(system).items() if x.factor.kinds}
        self.priors = Priors(priors, offsets, neighbours_of(system.model, offsets))
        self.dimension = len(system.inputs)
        self.noncentred_groups = _noncentred_groups(system)
        self.possible_phases = _possible_phases(system)
        self._system = system.without_chance()
        self._tape_size = _FIRST_TAPE
        self._arguments = shared_arguments(system, data.fitted_days, tolerances)
        self._days = data.fitted_days
        self._rungs: list[Accuracy] = []
        leaps = leaps_for(self._system, data) if can_leap(self._system) else np.zeros(1)
        self._leaps = leaps if leaps.any() else None
        self._use(Accuracy(tolerances))
        self.least_log_prior = self._arguments["least log prior"] = np.array([-math.inf])
        """Below this the model is not run."""
        self._pooled = PooledSteps(self.priors)
        self._template, numbers = self.priors.as_template()
        self._arguments["prior numbers"] = np.array(list(numbers.values()), float)
        self._by_level = scored_by_level(data)
        self._arguments |= scoring_arguments(data)
        self._arguments |= level_arguments(data, self._by_level, self._arguments)
        self._constant = left_out_constant(data)

    @cached_property
    def _program(self) -> Program:
        return self._compiled(Kernel)

    @cached_property
    def _taped(self) -> Program:
        return self._compiled(TapedKernel)

    def with_gradient(self, positions: Floats, power: float = 1.0) -> tuple[Floats, Floats, Floats]:
        """As `evaluate`, and the gradient of log prior + `power` × log likelihood.

        A gradient only steers a sampler, so `ode` takes longer steps here, and all three are rough.
        """
        program, runs = self._taped, len(positions)
        result = np.empty((3 + self.dimension, program.padded(runs)))
        inputs = {
            "inputs": np.ascontiguousarray(positions, dtype=np.float64),
            **self._pooled.arguments(),
            "power": np.array([power], float),
            "result": result,
            "tolerances": np.minimum(
                self._arguments["tolerances"] * _GRADIENT_TOLERANCE_FACTOR, _ROUGHEST_GRADIENT
            ),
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
        inputs = {
            "inputs": np.ascontiguousarray(positions, dtype=np.float64),
            **self._pooled.arguments(),
            "result": result,
        }
        self._program.run(runs, {**self._arguments, **inputs})
        return result[0, :runs], result[1, :runs] + self._constant

    def begin_roughly(self, *, cautiously: bool = False) -> None:
        """The caller must then `sharpen` it where the posterior lies."""
        if self._system.engine == "ode":
            self._rungs = [x for x in LADDER if not cautiously or x.tolerances <= QUICK]
            self._use(self._rungs[0])

    def sharpen(self, values: Floats) -> bool:
        """Solve closely enough for the likelihood at these values. Says whether that changed it."""
        if len(self._rungs) < 2:
            return False
        positions, before = self.to_positions(spread_out(values, _CHECKED_POINTS)), len(self._rungs)
        self._use(self._rungs[-1])
        log_prior, precise = self.evaluate(positions)
        self.least_log_prior[0] = log_prior.min() - _HOPELESS_PRIOR
        while True:
            self._use(self._rungs[0])
            if len(self._rungs) == 1 or agree(self.evaluate(positions)[1], precise):
                return len(self._rungs) < before
            del self._rungs[0]

    def _use(self, accuracy: Accuracy) -> None:
        self._arguments["tolerances"] = np.array(accuracy.tolerances)
        leaps = self._leaps if accuracy.leaps else None
        self._arguments["days behind"] = np.zeros(self._days) if leaps is None else leaps

    def draw_prior(self, rng: Generator, count: int) -> Floats:
        return self.priors.to_positions(self.priors.draw(rng, count))

    def to_values(self, positions: Floats) -> Floats:
        return self.priors.to_values(positions)

    def to_positions(self, values: Floats) -> Floats:
        return self.priors.to_positions(values)

    def _structure(self) -> tuple[object, ...]:
        priors = (*self._template, tuple(self.priors.pooled), self._pooled.structure)
        shape = (self._leaps is None, *self._by_level)
        return (*priors, shape, *scoring_structure(self._system), *self._system.structure())

    def _compiled(self, kernel_type: type[Kernel]) -> Program:
        return compiled_once(
            (type(self), kernel_type, *self._structure()),
            lambda: Program(self._written(kernel_type(host_lanes()))),
        )

    def _written(self, kernel: Kernel) -> Kernel:
        names, (log_prior_tree, *trees) = self._system.inputs, self._template
        with kernel.each_block() as (base, runs):
            positions = load_by_run(kernel, runs, [leaf("position", name) for name in names])
            if isinstance(kernel, TapedKernel):
                kernel.begin_tape()
                positions = {node: kernel.input(value) for node, value in positions.items()}
            numbers = {
                leaf("prior", name): kernel.array("prior numbers").load(int(name))
                for name in labels(self._template, "prior")
            }
            start = Scope(kernel).inner(numbers).inner(positions)
            values = {
                name: kernel.recorded(start.real(tree))
                for name, tree in zip(self.priors.unpooled, trees, strict=True)
            }
            of_pooled = None
            if self.priors.pooled:
                pooled, of_pooled = self._pooled.write(kernel, list(positions.values()), values)
                values |= pooled
            inputs = {leaf("input", name): values[name] for name in names}
            log_prior = start.real(log_prior_tree)
            if of_pooled is not None:
                log_prior += of_pooled
            scored, alive = self._log_likelihood(kernel, runs, inputs, log_prior)
            results = [finite(log_prior), finite(where(alive, scored, -math.inf))]
            if isinstance(kernel, TapedKernel):
                tempered = log_prior + scored * kernel.array("power").load(0)
                gradients, too_short = kernel.gradient(tempered, list(positions.values()))
                results += [too_short.to_real(), *gradients]
            for row, value in enumerate(results):
                kernel.array("result").store(kernel.integer("stride") * row + base, value)
        return kernel

    def _log_likelihood(
        self, kernel: Kernel, runs: Value, inputs: Mapping[Expr, Value], log_prior: Value
    ) -> tuple[Value, Value]:
        """And whether the run reached its end."""
        system = self._system
        scorers: list[Scorer | LevelScorer] = [
            Scorer(kernel, system, series)
            for series in system.model.series
            if series.table_name not in self._by_level
        ]
        scorers += [LevelScorer(kernel, system, name) for name in self._by_level]
        wanted = [x for scorer in scorers for x in scorer.wanted]
        days = Days(kernel, system, runs, inputs, wanted, leaps=self._leaps is not None)
        days.run.alive.set(log_prior >= kernel.array("least log prior").load(0))
        log_likelihood = kernel.variable(0.0)
        with days.each() as (day, scope):
            for scorer in scorers:
                scorer.end_day(day, scope, log_likelihood)
        return log_likelihood.get(), days.run.alive.get()


def _possible_phases(system: System) -> list[int]:
    """The unknowns between two fixed bounds on which something periodic depends."""
    periodic = [
        x for x in walk(move.amount for move in system.moves) if x.op in ("sin", "cos", "floor")
    ]
    priors = {name: system.model.priors.get(name) for name in labels(periodic, "input")}
    return [
        system.inputs.index(name)
        for name, prior in priors.items()
        if prior and not isinstance(prior, ChildPrior) and math.isfinite(prior.upper - prior.lower)
    ]


def _noncentred_groups(system: System) -> list[NonCentredGroup]:
    """Walks whose drift is one unknown, which several may share."""
    model = system.model
    steps: dict[str, list[int]] = {}
    for name, drifting in model.walks.items():
        drift = system.meaning(entry_name(name, "drift"))
        has_steps = bool(drifting.steps) and drifting.steps[0] in system.inputs
        prior = model.priors[drift.label] if drift.op == "input" else None
        # The position of a drift whose prior uses unknowns does not alone give its value.
        if prior and not isinstance(prior, ChildPrior) and prior.lower >= 0 and has_steps:
            steps.setdefault(drift.label, []).extend(map(system.inputs.index, drifting.steps))
    return [
        NonCentredGroup(
            system.inputs.index(name),
            model.priors[name].lower,
            model.priors[name].upper,
            np.sort(members),
        )
        for name, members in steps.items()
    ]
