"""The layout of a model's flow diagram, in columns from left to right.

An arrow that skips columns is given a place of its own in each, so it never crosses a box.
"""

import itertools
import textwrap
from dataclasses import dataclass
from typing import TypeAlias

from firstwave.model.model import Model

Point: TypeAlias = tuple[float, float]
Link: TypeAlias = tuple[str, str]
Node: TypeAlias = str | tuple[Link, int]

BOX_WIDTH, BOX_HEIGHT = 104, 46
_COLUMN, _BOX_ROW, _PASSAGE_ROW, _STUB = 168, 122, 34, 30


@dataclass(frozen=True)
class Box:
    name: str
    caption: str
    centre: Point


@dataclass(frozen=True)
class Arrow:
    path: str
    numbers: str
    """Of its flows, in the table of flows."""
    label_at: Point
    transmission: bool
    pulse: bool
    """Whether all its flows are pulses."""


@dataclass(frozen=True)
class Diagram:
    boxes: list[Box]
    arrows: list[Arrow]
    width: float
    height: float
    has_hidden_flows: bool
    box_size: Point = (BOX_WIDTH, BOX_HEIGHT)


def lay_out(model: Model) -> Diagram:
    flows: dict[tuple[str | None, str | None], list[int]] = {}
    for number, flow in enumerate(model.flows, 1):
        if flow.source != flow.target:
            flows.setdefault((flow.source, flow.target), []).append(number)
    links = [(source, target) for source, target in flows if source and target]
    rank = _ranks(model.compartments, links)
    routes = {link: _route(link, rank) for link in links}
    places, height = _places(rank, list(routes.values()))
    arrows = []
    for (source, target), numbers in flows.items():
        if source and target:
            lean = 9 if (target, source) in routes else 0
            path, label_at = _curve([places[node] for node in routes[source, target]], lean)
        else:
            path, label_at = _stub(places[source or target or ""], leaving=target is None)
        infects = any(model.flows[number - 1].transmission for number in numbers)
        pulse = all(model.flows[number - 1].timing for number in numbers)
        arrows.append(Arrow(path, ", ".join(map(str, numbers)), label_at, infects, pulse))
    boxes = [
        Box(name, textwrap.shorten(model.labels.get(name, ""), 18, placeholder="…"), places[name])
        for name in model.compartments
    ]
    width = max(rank.values()) * _COLUMN + BOX_WIDTH + 4
    return Diagram(boxes, arrows, width, height, any(x.source == x.target for x in model.flows))


def _ranks(names: tuple[str, ...], links: list[Link]) -> dict[str, int]:
    """Each compartment comes after all that feed it. A cycle is opened at its first member."""
    rank: dict[str, int] = {}
    while waiting := [name for name in names if name not in rank]:
        blocked = {target for source, target in links if source not in rank}
        name = next((name for name in waiting if name not in blocked), waiting[0])
        rank[name] = max(
            (rank[source] + 1 for source, target in links if target == name and source in rank),
            default=0,
        )
        while any(rank.get(target) == rank[name] for source, target in links if source == name):
            rank[name] += 1
    return rank


def _route(link: Link, rank: dict[str, int]) -> list[Node]:
    first, last = rank[link[0]], rank[link[1]]
    step = 1 if last > first else -1
    return [link[0], *((link, column) for column in range(first + step, last, step)), link[1]]


def _places(rank: dict[str, int], routes: list[list[Node]]) -> tuple[dict[Node, Point], float]:
    columns: list[list[Node]] = [[] for _ in range(max(rank.values()) + 1)]
    neighbours: dict[Node, list[Node]] = {name: [] for name in rank}
    for node, following in (pair for route in routes for pair in itertools.pairwise(route)):
        neighbours.setdefault(node, []).append(following)
        neighbours.setdefault(following, []).append(node)
    for node in neighbours:
        columns[rank[node] if isinstance(node, str) else node[1]].append(node)
    room = {node: _BOX_ROW if isinstance(node, str) else _PASSAGE_ROW for node in neighbours}
    height = max(sum(room[node] for node in column) for column in columns)
    level: dict[Node, float] = {}
    # Ordering each column by the mean height of its neighbours removes most crossings.
    for column in [*columns, *columns]:
        known = {
            node: [level[other] for other in neighbours[node] if other in level] for node in column
        }
        column.sort(key=lambda node: sum(known[node]) / len(known[node]) if known[node] else 0)
        top = (height - sum(room[node] for node in column)) / 2
        for node in column:
            level[node], top = top + room[node] / 2, top + room[node]
    return {
        node: (BOX_WIDTH / 2 + 2 + index * _COLUMN, level[node])
        for index, column in enumerate(columns)
        for node in column
    }, height


def _curve(centres: list[Point], lean: float) -> tuple[str, Point]:
    """From the side of one box to the side of another, level through each column between."""
    side = BOX_WIDTH / 2 if centres[-1][0] > centres[0][0] else -BOX_WIDTH / 2
    shift: float = 0
    if len(centres) == 2:
        shift = lean if side < 0 else -lean
    pieces, middles = [], []
    for index, ((x0, y0), (x1, y1)) in enumerate(itertools.pairwise(centres)):
        # Arrows that meet at a box fan out along its side.
        fan = max(-14.0, min(14.0, (y1 - y0) / 4))
        y0 += shift + (fan if index == 0 else 0)
        y1 += shift - (fan if index == len(centres) - 2 else 0)
        x0, x1, middle = x0 + side, x1 - side, (x0 + x1) / 2
        pieces.append(f"{'L' if index else 'M'}{x0},{y0} C{middle},{y0} {middle},{y1} {x1},{y1}")
        middles.append((middle, (y0 + y1) / 2))
    return " ".join(pieces), middles[0]


def _stub(centre: Point, *, leaving: bool) -> tuple[str, Point]:
    x, y = centre
    if leaving:
        edge = y + BOX_HEIGHT / 2
        return f"M{x},{edge} L{x},{edge + _STUB}", (x + 15, edge + _STUB / 2)
    edge = y - BOX_HEIGHT / 2
    return f"M{x},{edge - _STUB} L{x},{edge}", (x + 15, edge - _STUB / 2)
