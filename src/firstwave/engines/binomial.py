"""The random twin of `euler`: exits are multinomial with chance rate × step, arrivals Poisson."""

from collections.abc import Mapping, Sequence

from firstwave.compiler.cells import Field
from firstwave.compiler.scope import Scope
from firstwave.compiler.values import Value, at_most, where
from firstwave.engines.rearrange import rearranged
from firstwave.engines.run import ROUNDING, Check, Fault, Run, flow_checks
from firstwave.expressions.tree import ONE, ZERO, Expr, ifelse, leaf, total
from firstwave.model.lowering.system import Move, System


class Binomial:
    def __init__(self, system: System, run: Run) -> None:
        self._system, self._run, self._steps = system, run, system.model.steps_a_day
        self._sizes = {
            move.name: rearranged(_size(move) * (1 / self._steps)) for move in system.moves
        }
        self.checks = flow_checks(system)
        self._shares: dict[str, Expr] = {}
        for name in run.state:
            by_chance = [move for move in system.leaving(name) if not move.draining]
            by_number = [move for move in system.leaving(name) if move.draining]
            if (leaving := self._sum(by_chance)) is not ZERO:
                self.checks.append(Check(leaving <= 1 + ROUNDING, Fault("exits", name)))
            self._shares |= self._in_turn(by_chance, ONE) | self._in_turn(
                by_number, self._sum(by_number)
            )
        self.expressions = [*self._sizes.values(), *self._shares.values()]

    def _sum(self, moves: list[Move]) -> Expr:
        return total(self._sizes[move.name] for move in moves)

    def _in_turn(self, moves: list[Move], whole: Expr) -> dict[str, Expr]:
        """Each flow's chance among those whom the flows before it have left."""
        shares = {}
        for move in moves:
            size = self._sizes[move.name]
            shares[move.name] = (
                size if whole is ONE else ifelse(whole > size, size / whole, size > 0)
            )
            whole = whole - size
        return shares

    def advance_one_day(
        self, scope: Scope, checks: Sequence[Check], flowed: Mapping[str, Field]
    ) -> None:
        run = self._run
        with run.each_step(scope, self._steps) as now:
            # Those who change level must wait, or they could move again in the same step.
            arrivals = {
                x.target: run.field(0.0) for x in self._system.moves if x.route and x.target
            }
            with now.each_cell([*self.expressions, *(check.holds for check in checks)]) as cell:
                run.check(cell, checks)
                moved = self._draw(cell)
                for move in self._system.moves:
                    run.move(move, moved[move.name], cell.place, flowed, arrivals)
            for name, field in arrivals.items():
                with now.each_cell() as cell:
                    run.state[name].at(cell.place).add(field.read(cell.place))

    def _draw(self, now: Scope) -> dict[str, Value]:
        system, stream = self._system, self._run.random
        moved = {
            m.name: stream.poisson(now.real(self._sizes[m.name]))
            for m in system.moves
            if m.source is None
        }

        def share_out(people: Value, moves: list[Move]) -> Value:
            for move in moves:
                moved[move.name] = stream.binomial(people, now.real(self._shares[move.name]))
                people = people - moved[move.name]
            return people

        for name, present in self._run.state.items():
            exits = system.leaving(name)
            left = share_out(
                where(self._run.alive.get(), present.read(now.place), 0.0),
                [m for m in exits if not m.draining],
            )
            if draining := [move for move in exits if move.draining]:
                share_out(at_most(stream.poisson(now.real(self._sum(draining))), left), draining)
        return moved


def _size(move: Move) -> Expr:
    """A rate per head where the flow follows the size of its source, else people a day."""
    if move.per_head or move.draining or move.source is None:
        return move.amount
    present = leaf("state", move.source)
    return ifelse(present > 0, move.amount / present, 0)
