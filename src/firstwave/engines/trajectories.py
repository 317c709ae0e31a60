"""Whole runs, day by day, and any quantity computed from them."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from firstwave.arrays import Flags, Floats, Integers
from firstwave.catalogue import ENGINES
from firstwave.compiler.cells import flat_index
from firstwave.compiler.kernel import Kernel
from firstwave.compiler.launch import Program, compiled_once
from firstwave.compiler.native import host_lanes
from firstwave.compiler.scope import Scope
from firstwave.compiler.values import INTEGER, Value
from firstwave.engines.days import PRECISE, QUICK, Days, load_by_run, shared_arguments
from firstwave.engines.faults import USE_BINOMIAL, explain
from firstwave.engines.gillespie import MAX_EVENTS
from firstwave.engines.run import Engine, Fault
from firstwave.expressions.evaluate import evaluate, evaluate_all
from firstwave.expressions.tree import Expr, leaf
from firstwave.messages import InputError
from firstwave.model.lowering.system import TIME, System, fixed_leaves
from firstwave.model.reading.schema import MAX_RUNS

# Memory for larger batches comes fresh from the system each time, which is slow.
_NUMBERS_A_BATCH = 3_000_000
_MANY_ROWS = 1000
_ALL = slice(None)
_EVENTS_A_BATCH, _MOST_EVENTS_IN_ALL = 3e8, 2e10


class Leaves(dict[Expr, Floats]):
    """Running totals are added when first asked for."""

    def __missing__(self, node: Expr) -> Floats:
        if node.op != "cumulative":
            raise KeyError(node)
        self[node] = np.cumsum(self[leaf("flow", node.label)], axis=-2)
        return self[node]


@dataclass(frozen=True)
class Trajectories:
    system: System
    leaves: Leaves
    shape: tuple[int, int]
    """Days and runs."""
    outcome: Floats
    """For each run, its fault's code (0 for none), day and cell."""
    faults: Sequence[Fault]

    @property
    def failed(self) -> Flags:
        return np.asarray(self.outcome[0] > 0)

    def values(self, quantities: Sequence[Expr]) -> list[Floats]:
        """Each quantity by day and run."""
        return [np.broadcast_to(x, self.shape) for x in evaluate_all(quantities, self.leaves)]

    def by_cell(self, roots: Sequence[Expr]) -> Floats:
        """A row for each cell of each quantity, by day and run."""
        return np.concatenate(self.cells_of(roots))

    def cells_of(self, roots: Sequence[Expr]) -> list[Floats]:
        """Each quantity by cell, day and run. What was recorded is not copied."""
        evaluated = zip(roots, evaluate_all(roots, self.leaves), strict=True)
        return [self.system.layout.by_cell(root, values, self.shape) for root, values in evaluated]

    def take(self, runs: Integers) -> "Trajectories":
        leaves = Leaves()
        for node, values in self.leaves.items():
            by_run = node.op not in ("axis", "matrix") and values.ndim > 1 and values.shape[-1] > 1
            leaves[node] = values[..., runs] if by_run else values
        return Trajectories(
            self.system, leaves, (self.shape[0], len(runs)), self.outcome[:, runs], self.faults
        )

    def explain(self, run: int) -> str:
        code, day, cell = self.outcome[:, run].astype(int)
        one = slice(run, run + 1)
        morning = self.on(day, one) | {TIME: np.array(float(day))}
        for name, start in self.system.starts.items():
            state = leaf("state", name)
            morning[state] = self.on(day - 1, one)[state] if day else evaluate(start, morning)
        return explain(self.system, self.faults[code - 1], day, cell, morning, self.on(day, one))

    def require_success(self) -> "Trajectories":
        if self.failed.any():
            first_failed = int(np.argmax(self.failed))
            raise InputError(f"{self.system.model.source.name}: {self.explain(first_failed)}")
        return self

    def on(self, days: int | Sequence[int], runs: slice = _ALL) -> dict[Expr, Floats]:
        """The leaves at the end of one day, or of some."""
        leaves = dict(self.leaves)
        for node, values in self.leaves.items():
            if node.op not in ("axis", "matrix"):
                by_day_and_run = np.broadcast_to(values, (*values.shape[:-2], *self.shape))
                leaves[node] = by_day_and_run[..., runs].take(np.atleast_1d(days), axis=-2)
        return leaves


def recorded(kernel: Kernel, system: System, scope: Scope) -> Iterator[tuple[Value, Value]]:
    """The number and value of each row of a day's record, within loops over the cells."""
    cells = system.layout.cells
    with scope.each_cell() as cell:
        index = flat_index(kernel, system.layout.sizes, cell.place)
        for quantity, node in enumerate(system.by_cell):
            yield index + quantity * cells, cell.real(node)
    for row, node in enumerate(system.slots, len(system.by_cell) * cells):
        yield kernel.constant(row, INTEGER), scope.real(node)


def by_leaf(system: System, record: Floats) -> dict[Expr, Floats]:
    """A record by row, day and run, with an axis for each stratum."""
    by_cell, memory = np.split(record, [len(record) - len(system.slots)])
    by_cell = by_cell.reshape(len(system.by_cell), *system.layout.sizes.values(), *record.shape[1:])
    return dict(zip([*system.by_cell, *system.slots], [*by_cell, *memory], strict=True))


class Simulator:
    """A system compiled to record its compartments and flows."""

    def __init__(
        self, system: System, tolerances: tuple[float, float] = PRECISE, seed: int = 0
    ) -> None:
        self.system, self._tolerances = system, tolerances
        self._key = int(np.random.SeedSequence(seed).generate_state(1, np.uint64).view(np.int64)[0])
        # A block's whole record must fit in memory.
        self._smallest_batch = 32 if system.record_rows < _MANY_ROWS else 4

    def __getstate__(self) -> dict[str, object]:
        # Machine code belongs to one process, and is made again when it is needed.
        return {name: value for name, value in vars(self).items() if name != "_compiled"}

    @cached_property
    def _compiled(self) -> tuple[Program, list[Fault]]:
        return compiled_once((type(self), *self.system.structure()), self._compile)

    def _compile(self) -> tuple[Program, list[Fault]]:
        system = self.system
        kernel = Kernel(host_lanes() if system.record_rows < _MANY_ROWS else min(2, host_lanes()))
        stride = kernel.integer("stride")
        record = kernel.array("record")
        with kernel.each_block() as (base, runs):
            inputs = load_by_run(kernel, runs, [leaf("input", name) for name in system.inputs])
            days = Days(kernel, system, runs, inputs, [*system.by_cell, *system.slots])
            days.engine = self._engine(days, runs)
            with days.each() as (day, scope):
                for row, value in recorded(kernel, system, scope):
                    record.store((kernel.integer("days") * row + day) * stride + base, value)
            for index, variable in enumerate(days.run.fault):
                kernel.array("outcome").store(stride * index + base, variable.get())
        return Program(kernel), days.run.faults

    def _engine(self, days: Days, runs: Value) -> Engine:
        return days.engine

    def run(self, inputs: Floats, days: int | None = None, first_run: int = 0) -> Trajectories:
        """One run for each row of `inputs`. Its number and the seed decide its chance."""
        return self._run(inputs, days or self.system.days, first_run, {})

    def _run(
        self, inputs: Floats, days: int, first_run: int, more: Mapping[str, Floats | int]
    ) -> Trajectories:
        (program, faults), runs = self._compiled, len(inputs)
        record = np.empty((self.system.record_rows, days, program.padded(runs)))
        outcome = np.empty((3, program.padded(runs)))
        arguments: Mapping[str, Floats | int] = {
            **shared_arguments(self.system, days, self._tolerances),
            "inputs": np.ascontiguousarray(inputs, dtype=np.float64),
            "days": days,
            "key": self._key,
            "first_run": first_run,
            "record": record,
            "outcome": outcome,
            **more,
        }
        program.run(runs, arguments)
        leaves = Leaves(fixed_leaves(self.system, inputs, days))
        leaves.update(by_leaf(self.system, record[:, :, :runs]))
        return Trajectories(self.system, leaves, (days, runs), outcome[:, :runs], faults)

    def lasting(self, days: int) -> "Simulator":
        """The same runs, cut short."""
        shorter = copy.copy(self)
        shorter.system = replace(self.system, days=days)
        return shorter

    def batches(self, inputs: Floats, first_run: int = 0) -> Iterator[Trajectories]:
        """The same runs, a few megabytes at a time."""
        size = _NUMBERS_A_BATCH // (self.system.record_rows * self.system.days)
        size = max(
            self._smallest_batch,
            min(size, self._affordable(inputs)) // self._smallest_batch * self._smallest_batch,
        )
        for first in range(0, len(inputs), size):
            yield self.run(inputs[first : first + size], first_run=first_run + first)

    def _affordable(self, inputs: Floats) -> int:
        """Runs that take about a second. Exact runs that could never finish are refused."""
        if not ENGINES[self.system.engine].event_by_event or not len(inputs):
            return MAX_RUNS
        events = expected_events(self.system, inputs[: 2 * self._smallest_batch])
        # Each event looks at every cell.
        work = events * self.system.layout.cells
        if work.max() > MAX_EVENTS or work.mean() * len(inputs) > _MOST_EVENTS_IN_ALL:
            raise InputError(
                f"{self.system.model.source.name}: {self.system.engine} would take about "
                f"{events.mean() * len(inputs):.1e} events, one at a time; {USE_BINOMIAL}"
            )
        return int(_EVENTS_A_BATCH / work.mean())


def expected_events(system: System, inputs: Floats) -> Floats:
    """How many people move in each run, by the deterministic twin."""
    trial = Simulator(system.without_chance(), QUICK).run(inputs)
    moves = system.part(continuous=False).moves
    flows = trial.values([system.layout.total(leaf("flow", move.name)) for move in moves])
    return np.asarray(np.nan_to_num(sum((x.sum(axis=0) for x in flows), np.ones(len(inputs)))))
