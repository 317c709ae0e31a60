"""A failed run explained: where, when, and what to do."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from firstwave.engines.ode import MAX_STEPS_A_DAY
from firstwave.engines.run import Fault
from firstwave.expressions.evaluate import evaluate
from firstwave.expressions.tree import Expr, leaf, total
from firstwave.messages import figure, listing
from firstwave.model.lowering.system import System

USE_BINOMIAL = "use the engine binomial, which gives much the same for large counts, far sooner"
_USUAL_STEPS = (0.5, 0.25, 0.1, 0.01, 0.001)


def explain(
    system: System, fault: Fault, day: int, cell: int, morning: Mapping[Expr, ArrayLike]
) -> str:
    """`morning` holds the leaves of the failed run at the start of that day."""
    when = system.model.calendar.label(day)
    everywhere = leaf("state", fault.name)
    name = fault.name if cell < 0 else system.layout.labels(fault.name, everywhere)[cell]

    def value_of(tree: Expr) -> float:
        by_cell = system.layout.by_cell(everywhere, evaluate(tree, morning), (1, 1))
        return float(by_cell[max(cell, 0), 0, 0])

    match fault.kind:
        case "start":
            value = value_of(system.starts[fault.name])
            text = (
                f"compartment '{name}' starts at {figure(value)}; it must be 0 or more, and finite"
            )
        case "negative":
            text = (
                f"flow '{name}' turns negative on {when}; keep it at 0 or more, "
                "say with max(0, ...)"
            )
        case "not finite":
            text = (
                f"flow '{name}' is not a finite number on {when}; look for a division by zero, the "
                "log or root of a negative number, or growth without limit"
            )
        case "clumping":
            text = (
                f"flow '{name}' has a clumping below 1 or a noise below 0 on {when}, or one is not "
                "finite; correct it, or give its prior a `lower=`"
            )
        case "exits":
            text = _too_many_exits(system, name, when, value_of(_exit_rate(system, fault.name)))
        case "events":
            text = f"by {when} an exact run needs billions of events; {USE_BINOMIAL}"
        case _:
            text = (
                f"'{name}' changes too fast to follow on {when}: the model is too stiff, or grows "
                f"without limit ({MAX_STEPS_A_DAY:,} steps a day are allowed). Check the units of "
                "its rates, or drop a stage that lasts only seconds"
            )
    values = [
        f"{unknown} = {figure(value_of(leaf('input', unknown)))}"
        for unknown in system.model.named_unknowns
    ]
    return text + (f" (with {listing(values, most=10)})" if values else "")


def _exit_rate(system: System, name: str) -> Expr:
    exits = [move for move in system.leaving(name) if not move.draining]
    return total(
        move.amount if move.per_head else move.amount / leaf("state", name) for move in exits
    )


def _too_many_exits(system: System, name: str, when: str, rate: float) -> str:
    step = 1 / system.model.steps_a_day
    small_enough = [usual for usual in _USUAL_STEPS if usual < step and usual * rate <= 1]
    smaller = max(small_enough, default=step / 10)
    continuous_engine = "gillespie" if system.is_random else "ode"
    size = f" ({figure(rate)} a day × step {step:g})" if rate * step > 1 else ""
    return (
        f"more would leave compartment '{name}' in one step than it holds on {when}: its exit "
        f"rates × step exceed 1{size}. Use a smaller step, such as step = {smaller:g}, or "
        f'engine = "{continuous_engine}"'
    )
