"""Compartments that are left in stages, which gives the stay an Erlang length."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace

from firstwave.expressions.tree import Expr, ifelse, leaf, total
from firstwave.model.components import Flow
from firstwave.model.lowering.system import Move
from firstwave.model.model import Model


def parts(name: str, count: int) -> list[str]:
    return [f"{name} (stage {at + 1})" for at in range(count)] if count > 1 else [name]


def whole(name: str) -> str:
    return name.partition(" (stage")[0]


def compartment_parts(model: Model, name: str | None) -> list[str]:
    return parts(name, model.stages.get(name, 1)) if name else []


def flow_parts(model: Model, flow: Flow) -> list[str]:
    """A flow without `stages` takes people from every stage."""
    return parts(flow.name, 1 if flow.stages else model.stages.get(flow.source or "", 1))


def in_stages(model: Model, moves: Mapping[str, Move]) -> Iterator[Move]:
    clocks: dict[str, list[Expr]] = {name: [] for name in model.stages}
    for flow in model.flows:
        move, sources, targets = (
            moves[flow.name],
            compartment_parts(model, flow.source),
            compartment_parts(model, flow.target),
        )
        move = replace(move, target=targets[0] if targets else None)
        if len(sources) < 2:
            yield move
        elif flow.stages:
            clocks[str(flow.source)].append(move.amount * len(sources))
            yield replace(move, source=sources[-1], amount=move.amount * len(sources))
        else:
            present = total(leaf("state", source) for source in sources)
            for name, source in zip(flow_parts(model, flow), sources, strict=True):
                share = (
                    1
                    if move.per_head
                    else ifelse(present > 0, leaf("state", source) / present, 1 / len(sources))
                )
                target = source if flow.source == flow.target else move.target
                yield replace(
                    move, name=name, source=source, target=target, amount=move.amount * share
                )
    for name, rates in clocks.items():
        stages = compartment_parts(model, name)
        for source, target in itertools.pairwise(stages):
            yield Move(
                f"{source} ending", source, target, total(rates), per_head=True, transmission=False
            )
