"""Differential equations by Dormand and Prince's (1980) pair of orders 5 and 4.

Each lane picks its own steps, so a run does not depend on its neighbours. Steps end at every
midnight and every jump that follows the clock, and so cannot pass over a change.
"""

import math
from collections.abc import Mapping, Sequence
from functools import reduce

from firstwave.compiler.cells import Field, Place, each_place
from firstwave.compiler.scope import Scope
from firstwave.compiler.values import INTEGER, Value, at_least, at_most, where
from firstwave.engines.events import Events
from firstwave.engines.jumps import EMPTY, INSIDE, Stops, jumps_in_time, limited_flows
from firstwave.engines.run import Check, Fault, Run, flow_checks
from firstwave.expressions.tree import leaf, total
from firstwave.model.lowering.system import TIME, System

# The Butcher tableau. Its last row gives the solution of order 5.
_NODES = (0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1)
_WEIGHTS: tuple[tuple[float, ...], ...] = (
    (),
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_ERROR_WEIGHTS = (71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)
_STAGES = len(_NODES)
_STAGE = "(stage)"  # the name of an axis, which no stratum can have
# Sums over stages that are written out run faster, but take long to compile in a large model.
_MOST_WRITTEN_OUT = 12

MAX_STEPS_A_DAY = 10_000
# A jump that depends on the state is crossed by one step this short, if its error is slight.
_SHORTEST_STEP = 1e-11
_SLIGHT_ERROR = 1e-7
# A step over the moment of an event is halved until it is this short.
_EVENT_PRECISION = 1e-8


class DormandPrince:
    def __init__(self, system: System, run: Run) -> None:
        self._run, self._kernel, self._sizes = run, run.kernel, system.layout.sizes
        self._state = {name: run.state[name] for name in system.starts}
        self._moves, self._events = system.moves, Events(system, run)
        self._people = limited_flows(system)
        self._slopes = {
            name: total(move.arriving(self._people[move.name]) for move in system.entering(name))
            - total(self._people[move.name] for move in system.leaving(name))
            for name in self._state
        }
        self._drained = {move.source for move in system.moves if move.draining}
        jumps = jumps_in_time([*self._people.values(), *self._events.conditions])
        self._stops = Stops(run, system.layout, jumps)
        self._proposed_step = run.kernel.variable(1.0, tracked=False)
        self.expressions = [*self._slopes.values(), *self._people.values(), *self._stops.times]
        self.checks = flow_checks(system)

    def advance_one_day(self, scope: Scope, checks: Sequence[Check]) -> None:
        self._advance(scope, checks, 0 - self._run.days_behind, None)

    def advance_between(
        self, scope: Scope, checks: Sequence[Check], since: Value, until: Value
    ) -> None:
        """Through a part of the day."""
        # The last part may have been very short, which says nothing of the step that would do.
        self._proposed_step.set(1.0)
        self._advance(scope, checks, since, until)

    def _advance(
        self, scope: Scope, checks: Sequence[Check], since: Value, until: Value | None
    ) -> None:
        kernel, run, events = self._kernel, self._run, self._events
        flowed = run.flowed_by(self._moves)
        # Steps depend on the unknowns in a way that has a slope only through switches and events.
        moves_with_inputs = any(time.kinds & {"input", "memory"} for time in self._stops.times)
        follows_events = kernel.takes_gradients and any(
            "state" in x.kinds for x in events.conditions
        )
        moves_with_inputs |= follows_events
        elapsed = kernel.variable(since, tracked=moves_with_inputs)
        tries = kernel.variable(0.0, tracked=False)

        def unfinished() -> Value:
            return (
                run.alive.get()
                & (elapsed.get() < (1 if until is None else until))
                & ~kernel.cancelled()
            )

        with kernel.repeat_while(unfinished):
            active = unfinished()
            began = elapsed.get()
            events.watch(scope, run.today + began + INSIDE, only=active)
            stop = self._stops.next(scope.inner(run.leaves()), began, active)
            stop = stop if until is None else at_most(stop, until)
            stop = stop if moves_with_inputs else stop.plain
            pieces = ((stop - began) / self._proposed_step.get()).intrinsic("ceil")
            step = kernel.recorded(where(active, (stop - began) / pieces, 0.0))
            stages = self._stage_slopes(scope, checks, list(flowed), began, step, active)
            tries.add(1.0)
            ends, accepted = self._control_error(stages, flowed, step, active, tries.get())
            if events.conditions:
                after = {leaf("state", name): ends[name].now() for name in self._state}
                after[TIME] = run.today + began + step - INSIDE
                due = events.is_due(scope, after)
                overshot = accepted & due & (step > _EVENT_PRECISION)
                self._proposed_step.set(step * 0.5, only=overshot)
                accepted &= ~overshot
            elapsed.set(where(pieces <= 1, stop, began + step), only=accepted)
            if follows_events:
                with kernel.when(accepted & due, rarely=True):
                    here = scope.inner({**run.leaves(), TIME: run.today + began})
                    there = scope.inner({**run.leaves(), **after})
                    delay = kernel.recorded(events.delay(here, there, step, accepted & due))
                    elapsed.add(delay)
                    self._stretch(stages, ends, delay)
            with each_place(kernel, self._sizes) as place:
                for name, field in self._state.items():
                    field.at(place).set(ends[name].read(place), only=accepted)
                for name, field in flowed.items():
                    field.at(place).add(ends[name].read(place), only=accepted)

    def _stretch(self, stages: Mapping[str, Field], ends: Mapping[str, Field], days: Value) -> None:
        """Lengthen the step that was just taken, at the slopes with which it began."""
        with each_place(self._kernel, self._sizes) as place:
            first = {**place, _STAGE: self._kernel.constant(0, INTEGER)}
            for name, field in ends.items():
                field.at(place).add(stages[name].read(first).plain * days)

    def _stage_slopes(
        self,
        scope: Scope,
        checks: Sequence[Check],
        flows: list[str],
        elapsed: Value,
        step: Value,
        active: Value,
    ) -> dict[str, Field]:
        """The slope of each compartment and flow at each stage of the step."""
        kernel, run = self._kernel, self._run
        slopes = self._slopes | {name: self._people[name] for name in flows}
        stages = {name: Field(kernel, {**self._sizes, _STAGE: _STAGES}) for name in slopes}
        margin = at_most(step * 0.5, INSIDE)
        # The last stage serves only to judge the error.
        with kernel.loop(0, _STAGES) as stage, kernel.without_slopes(stage.equals(_STAGES - 1)):
            trial = {name: run.field() for name in self._state}
            self._guess_state(trial, stages, stage, step)
            time_into_step = at_most(
                at_least(kernel.table(_NODES).load(stage) * step, margin), step - margin
            )
            leaves = {leaf("state", name): field.now() for name, field in trial.items()}
            now = scope.inner(
                {**run.leaves(), **leaves, TIME: run.today + elapsed + time_into_step}
            )
            with now.each_cell([*slopes.values(), *(check.holds for check in checks)]) as cell:
                for name, slope in slopes.items():
                    stages[name].at({**cell.place, _STAGE: stage}).set(cell.real(slope))
                # Later stages are only guesses, unless the step can shrink no further.
                run.check(cell, checks, only=active & (stage.equals(0) | (step <= _SHORTEST_STEP)))
        return stages

    def _guess_state(
        self, trial: Mapping[str, Field], stages: Mapping[str, Field], stage: Value, step: Value
    ) -> None:
        """At one stage, from the slopes of those before it."""
        kernel = self._kernel
        if len(trial) <= _MOST_WRITTEN_OUT:
            for number, weights in enumerate(_WEIGHTS):
                with kernel.when(stage.equals(number)), each_place(kernel, self._sizes) as place:
                    for name, field in trial.items():
                        guess = self._state[name].read(place)
                        if weights:
                            slopes = self._at_stages(stages[name], place, number)
                            guess += _weighted_sum(slopes, weights) * step
                        guess = guess.plain if number == _STAGES - 1 else guess
                        field.at(place).set(at_least(guess, 0.0))
            return
        table = kernel.table([w for row in _WEIGHTS for w in (*row, *[0] * (_STAGES - len(row)))])
        with each_place(kernel, self._sizes) as place:
            sums = {name: kernel.variable(x.read(place)) for name, x in self._state.items()}
            with kernel.loop(0, stage) as earlier:
                weight = table.load(stage * _STAGES + earlier) * step
                for name, variable in sums.items():
                    variable.add(weight * stages[name].read({**place, _STAGE: earlier}))
            for name, variable in sums.items():
                trial[name].at(place).set(at_least(variable.get(), 0.0))

    def _at_stages(self, slopes: Field, place: Place, count: int) -> list[Value]:
        stages = (self._kernel.constant(stage, INTEGER) for stage in range(count))
        return [slopes.read({**place, _STAGE: stage}) for stage in stages]

    def _control_error(
        self,
        stages: Mapping[str, Field],
        flowed: Mapping[str, Field],
        step: Value,
        active: Value,
        tries: Value,
    ) -> tuple[dict[str, Field], Value]:
        """Each compartment after the step and each flow during it, and where those are good enough.

        Also proposes the next step, and ends hopeless runs.
        """
        kernel, run = self._kernel, self._run
        tolerances = kernel.array("tolerances")
        relative, absolute = tolerances.load(0), tolerances.load(1)
        ends = {name: run.field() for name in stages}
        error_ratios = {name: kernel.variable(0.0, tracked=False) for name in stages}
        everyone = kernel.variable(1.0, tracked=False)
        all_errors = kernel.variable(0.0, tracked=False)
        with each_place(kernel, self._sizes) as place:
            for name, field in stages.items():
                slopes = self._at_stages(field, place, _STAGES)
                before = (self._state[name] if name in self._state else flowed[name]).read(place)
                end = _weighted_sum(slopes, _WEIGHTS[-1]) * step
                if name in self._state:
                    end += before
                    everyone.add(before.plain)
                empty = EMPTY if name in self._drained else 0.0
                ends[name].at(place).set(where(end <= empty, 0.0, end))
                error = abs(
                    _weighted_sum([slope.plain for slope in slopes], _ERROR_WEIGHTS) * step.plain
                )
                floor = absolute + empty / 10
                ratio = error / (at_least(abs(end.plain), before.plain) * relative + floor)
                error_ratios[name].set(
                    at_least(where(ratio < math.inf, ratio, math.inf), error_ratios[name].get())
                )
                all_errors.add(error)
        worst = reduce(at_least, (ratio.get() for ratio in error_ratios.values()))
        shortest = step <= _SHORTEST_STEP
        accepted = active & (
            (worst <= 1) | (shortest & (all_errors.get() <= everyone.get() * _SLIGHT_ERROR))
        )
        hopeless = active & ((shortest & ~accepted) | (tries > MAX_STEPS_A_DAY))
        with kernel.when(hopeless, rarely=True):
            for name, variable in error_ratios.items():
                run.fail(hopeless & (variable.get() >= worst), Fault("stiff", name))
        growth = at_most(at_least(0.85 / worst.intrinsic("sqrt").intrinsic("sqrt"), 0.2), 5.0)
        self._proposed_step.set(at_least(step.plain * growth, _SHORTEST_STEP / 2), only=active)
        return ends, accepted


def _weighted_sum(slopes: Sequence[Value], weights: Sequence[float]) -> Value:
    return reduce(
        Value.__add__,
        (slope * weight for slope, weight in zip(slopes, weights, strict=False) if weight),
    )
