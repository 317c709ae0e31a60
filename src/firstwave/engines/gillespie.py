"""The random twin of `ode`: one event at a time (Gillespie 1976).

Rates that change with time stay exact by thinning (Lewis and Shedler 1979): events are proposed at
a rate that bounds the true one over a window, and kept in proportion to the true rate.
"""

import math
from collections.abc import Mapping, Sequence

from firstwave.compiler.cells import Field
from firstwave.compiler.functions import log_of_positive
from firstwave.compiler.memory import Variable
from firstwave.compiler.scope import Scope
from firstwave.compiler.values import FLAG, Value, at_least, at_most, where
from firstwave.engines.clumps import clump_size
from firstwave.engines.jumps import INSIDE, next_stop, switching_times
from firstwave.engines.rearrange import rearranged
from firstwave.engines.run import Check, Fault, Run, flow_checks
from firstwave.expressions.intervals import enclose
from firstwave.expressions.tree import Expr, ifelse, leaf, total
from firstwave.model.lowering.system import TIME, Move, System

MAX_EVENTS = 1e9
_NARROWEST_WINDOW = 1e-9
_OPENS, _CLOSES = leaf("time", "window opens"), leaf("time", "window closes")


class Gillespie:
    def __init__(self, system: System, run: Run) -> None:
        self._system, self._run, self._kernel = system, run, run.kernel
        self._rates = [_rate(move) for move in system.moves]
        self._total = system.layout.total(total(self._rates))
        self._bounds = enclose(self._total, TIME, _OPENS, _CLOSES)
        self._switches = switching_times([*self._rates, *run.conditions])
        self._window = run.kernel.variable(1.0)
        self._events = run.kernel.variable(0.0)
        self._ratios = system.variance_ratios
        self.expressions = [*self._rates, *self._ratios, *self._bounds, *self._switches]
        self.checks = flow_checks(system)

    def advance_one_day(
        self, scope: Scope, checks: Sequence[Check], flowed: Mapping[str, Field]
    ) -> None:
        kernel, run = self._kernel, self._run
        kernel.erratic = True
        elapsed = kernel.variable(0.0)

        def unfinished() -> Value:
            return run.alive.get() & (elapsed.get() < 1) & ~kernel.cancelled()

        with kernel.repeat_while(unfinished):
            active = unfinished()
            began = elapsed.get()
            run.watch(scope, run.today + began + INSIDE, only=active)
            here = scope.inner(run.leaves())
            stop = next_stop(here, self._switches, run.today, began)
            stop, rate_bound, usable = self._bound_rate(here, began, stop, active)
            drawing = usable & (rate_bound > 0)
            proposed = began - log_of_positive(run.random.uniform(drawing)) / rate_bound
            happens = drawing & (proposed < stop)
            elapsed.set(where(happens, proposed, stop), only=usable)
            time = at_most(at_least(elapsed.get(), began + INSIDE), at_least(stop - INSIDE, began))
            now = here.inner({TIME: run.today + time})
            mark = kernel.variable(run.random.uniform(happens) * rate_bound)
            undecided = kernel.variable(happens, FLAG)
            wanted = [*self._rates, *self._ratios, *(check.holds for check in checks)]
            with now.each_cell(wanted) as cell:
                run.check(cell, checks, only=usable)
                self._choose_event(cell, mark, undecided, flowed)
            self._events.add(1.0, only=active)
            endless = usable & ~(self._events.get() + rate_bound * (stop - began) < 2 * MAX_EVENTS)
            with kernel.when(endless, rarely=True):
                run.fail(endless, Fault("events", ""))

    def _bound_rate(
        self, here: Scope, began: Value, stop: Value, active: Value
    ) -> tuple[Value, Value, Value]:
        """A window's end, a bound on the total rate within it, and where that bound will do."""
        if self._bounds[0] is self._bounds[1]:
            return stop, here.real(self._total), active
        today = self._run.today
        stop = at_most(stop, began + self._window.get())
        margin = at_most((stop - began) * 0.5, INSIDE)
        within = here.inner({_OPENS: today + began + margin, _CLOSES: today + stop - margin})
        low, high = map(within.real, self._bounds)
        tight = ((high - at_least(low, 0.0) * 2) * (stop - began) <= 2) & (high < math.inf)
        usable = tight | (stop - began <= _NARROWEST_WINDOW)
        wider = at_most(self._window.get() * 1.25, 1.0)
        self._window.set(where(usable, wider, (stop - began) * 0.5), only=active)
        return stop, high, active & usable

    def _choose_event(
        self, cell: Scope, mark: Variable, undecided: Variable, flowed: Mapping[str, Field]
    ) -> None:
        """A mark beyond the sum of the rates is a proposal that thinning drops."""
        run = self._run
        position = mark.get()
        sums = [cell.real(total(self._rates[: count + 1])) for count in range(len(self._rates))]
        ratios = {ratio: cell.real(ratio) for ratio in self._ratios}
        for move, cumulative_rate in zip(self._system.moves, sums, strict=True):
            chosen = undecided.get() & (position < cumulative_rate)
            undecided.set(undecided.get() & ~chosen)
            people = self._kernel.constant(1)
            if move.variance_ratio is not None:
                present = run.state[move.source].read(cell.place) if move.source else None
                people = clump_size(run.random, ratios[move.variance_ratio], present, chosen)
            run.move(move, people, cell.place, flowed, run.state, only=chosen)
        mark.add(-cell.real(total(self._rates)))


def _rate(move: Move) -> Expr:
    people = rearranged(move.people)
    return ifelse(leaf("state", move.source or "") > 0, people, 0) if move.draining else people
