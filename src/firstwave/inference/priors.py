"""The unknowns, and their map from the unbounded space in which samplers move.

An unknown's link is its value, freed from its bounds by a logarithm or a logit. With a fixed prior
that is also its position. In a hierarchy, the position is the link measured from the mean, and in
the sd, that it would have, given its parents, if its prior and the likelihood were both normal.
So it is non-centred where data say little and centred where they say much, level by level
(Papaspiliopoulos, Roberts and Sköld 2007). Any such likelihood leaves the density exact.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from operator import mul
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Floats
from firstwave.distributions.continuous import Distribution
from firstwave.distributions.families import Normal
from firstwave.distributions.hierarchy import ancestral_draws, children_of, hyperparameters_of
from firstwave.distributions.laws import HIGHEST, LOWEST
from firstwave.expressions.evaluate import evaluate_all
from firstwave.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    apply,
    exp,
    ifelse,
    leaf,
    log,
    number,
    substitute,
    total,
    walk,
)
from firstwave.inference.offsets import Offset
from firstwave.seeds import stream

Links = Mapping[str, Expr]

_FACTORS_A_LOGARITHM = 500
_PLAIN_NUMBERS = (0, 0.5, 1, 2, math.inf)
_DRAWS_A_BATCH, _BATCHES_FOR_MASS = 20_000, 20


class Step(NamedTuple):
    """Of a pooled unknown, in its position, its parents' values and its neighbours' links."""

    value: Expr
    link: Expr
    log_density: Expr


def is_template_number(node: Expr) -> bool:
    return node.op == "number" and abs(node.value) not in _PLAIN_NUMBERS


class Priors:
    """`log_density` is that of a position, up to `log_mass`.

    The pooled unknowns are those whose priors use others, and then the `offsets`, whose link is
    their level. `neighbours` has, for each, the earlier unknowns that may move what data say of it.
    """

    def __init__(
        self,
        priors: Mapping[str, Distribution],
        offsets: Mapping[str, Offset] | None = None,
        neighbours: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self.names, self._priors = list(priors), dict(priors)
        self.children, self.offsets = children_of(priors), offsets or {}
        self.hyperparameters = hyperparameters_of(priors)
        self.pooled = [*self.children, *self.offsets]
        self.index = {name: index for index, name in enumerate(priors)}
        self.neighbours = {name: (neighbours or {}).get(name, ()) for name in self.pooled}
        self.positions = [leaf("position", name) for name in priors]
        self._terms: dict[str, list[Expr]] = {}
        self.centring: dict[Expr, float] = {}
        """The numbers of the normal likelihoods. They are 0 until `centre` is called."""
        mapped = {
            name: self._from_link(name, leaf("position", name), {})
            for name in priors
            if name not in self.neighbours
        }
        self.unpooled = {name: value for name, (value, _, _) in mapped.items()}
        densities = [priors[name].family.log_density(x) for name, x in self.unpooled.items()]
        self.log_density = total(densities) + total(x for _, x, _ in mapped.values())
        factors = [factor for _, _, factor in mapped.values() if factor is not ONE]
        for first in range(0, len(factors), _FACTORS_A_LOGARITHM):
            self.log_density += 2 * log(reduce(mul, factors[first : first + _FACTORS_A_LOGARITHM]))
        self._unpooled_density = self.log_density
        self.steps = {name: self._step(name) for name in self.pooled}
        known = {leaf("input", name): value for name, value in self.unpooled.items()}
        known |= {leaf("link", name): leaf("position", name) for name in self.unpooled}
        for name, step in self.steps.items():
            value, link, log_density = (substitute(tree, known) for tree in step)
            known |= {leaf("input", name): value, leaf("link", name): link}
            self.log_density += log_density
        self.values = [known[leaf("input", name)] for name in priors]
        self._links = [known[leaf("link", name)] for name in priors]

    def _step(self, name: str) -> Step:
        count = 2 + len(self.neighbours[name])
        self._terms[name] = [leaf("centring", str(len(self.centring) + x)) for x in range(count)]
        self.centring |= dict.fromkeys(self._terms[name], 0.0)
        location, scale = self._location_and_scale(name)
        links = {other: leaf("link", other) for other in self.neighbours[name]}
        shift, narrowing = self._posterior_score(name, location, scale, links)
        score = shift + narrowing * leaf("position", name)
        link = location + scale * score
        if name in self.offsets:
            log_density = Normal(0, 1).log_density(score) + log(narrowing)
            return Step(self._origin_and_unit(name)[1] * score, link, log_density)
        value, log_jacobian, factor = self._from_link(name, link, {})
        if (child := self.children[name]).cut:
            log_density = child.log_density_of_cut(value) + log_jacobian + log(scale * factor**2)
        else:
            log_density = child.law.log_density(score)
        return Step(value, link, ifelse(child.exists, log_density + log(narrowing), LOWEST))

    def _posterior_score(
        self, name: str, location: Expr, scale: Expr, links: Links
    ) -> tuple[Expr, Expr]:
        """The mean and sd of (link - location) / scale, under the normal likelihood."""
        precision, pull, *slopes = self._terms[name]
        others = (links[other] for other in self.neighbours[name])
        pull += total(slope * link for slope, link in zip(slopes, others, strict=True))
        variance = 1 / (1 + precision * scale * scale)
        return variance * scale * (pull - precision * location), apply("sqrt", variance)

    def _location_and_scale(self, name: str) -> tuple[Expr, Expr]:
        if offset := self.offsets.get(name):
            return offset.location, offset.factor * self._origin_and_unit(name)[1]
        location, scale = self.children[name].location_and_scale()
        if self._ends(name) != (LOWEST, HIGHEST):
            return location, scale
        origin, unit = self._origin_and_unit(name)
        return (location - origin) * (1 / unit), scale * (1 / unit)

    def _ends(self, name: str) -> tuple[Expr, Expr]:
        if child := self.children.get(name):
            return child.lower, child.upper
        return number(self._priors[name].lower), number(self._priors[name].upper)

    def _origin_and_unit(self, name: str) -> tuple[float, float]:
        """Of the link of an unknown with no bounds."""
        if name not in self.children:
            return self._priors[name].family.moments()
        low, middle, high = self._priors[name].quantile([0.16, 0.5, 0.84]).tolist()
        return middle, (high - low) / 2 or 1.0

    def _from_link(
        self, name: str, link: Expr, values: Mapping[Expr, Expr]
    ) -> tuple[Expr, Expr, Expr]:
        """The value, and its derivative as exp(second) × third².

        The third lies between ½ and 1, so many can be multiplied and share one logarithm.
        """
        lower, upper = (substitute(end, values) for end in self._ends(name))
        if lower is not LOWEST and upper is not HIGHEST:
            depth, width = -apply("abs", link), upper - lower
            larger = 1 / (1 + exp(depth))
            gap = width * exp(depth) * larger
            log_width = log(width) if width.kinds else number(math.log(width.value))
            return ifelse(link < 0, lower + gap, upper - gap), depth + log_width, larger
        if lower is not LOWEST:
            return lower + exp(link), link, ONE
        if upper is not HIGHEST:
            return upper - exp(-link), -link, ONE
        origin, unit = self._origin_and_unit(name)
        return origin + unit * link, number(math.log(unit)), ONE

    def _to_link(self, name: str) -> Expr:
        value, (lower, upper) = leaf("input", name), self._ends(name)
        if offset := self.offsets.get(name):
            return offset.location + offset.factor * value
        if lower is LOWEST and upper is HIGHEST:
            origin, unit = self._origin_and_unit(name)
            return (value - origin) / unit
        above = ZERO if lower is LOWEST else log(value - lower)
        return above - (ZERO if upper is HIGHEST else log(upper - value))

    def centre(self, name: str, precision: float, pull: float, slopes: Sequence[float]) -> None:
        """Take the slope of the log-likelihood in this one's link to be linear in the links.

        It is `pull` - `precision` × its own + `slopes` · its neighbours'. Positions change meaning.
        """
        self.centring.update(zip(self._terms[name], (precision, pull, *slopes), strict=True))

    @property
    def log_mass(self) -> float:
        """What to take from `log_density` to make it add up to 1."""
        log_mass = sum(math.log(prior.mass()) for prior in self._priors.values() if prior.is_cut)
        if not self.children:
            return log_mass
        # The share in which every prior is defined, to within 0.005 at worst.
        rng = stream(0, "defined priors")
        kept = [len(self._defined_draws(rng, _DRAWS_A_BATCH))]
        if kept[0] < _DRAWS_A_BATCH:
            kept = [len(self._defined_draws(rng, _DRAWS_A_BATCH)) for _ in range(_BATCHES_FOR_MASS)]
        return log_mass + math.log(np.mean(kept) / _DRAWS_A_BATCH)

    def as_template(self) -> tuple[list[Expr], dict[Expr, float]]:
        """The log density and values of the `unpooled`, with leaves for their numbers.

        Also what each leaf stands for. So priors that differ only in their numbers share a kernel.
        """
        roots = [self._unpooled_density, *self.unpooled.values()]
        numbers = list(filter(is_template_number, walk(roots)))
        leaves = {node: leaf("prior", str(index)) for index, node in enumerate(numbers)}
        template = [substitute(root, leaves) for root in roots]
        return template, {leaves[node]: node.value for node in numbers}

    def draw(self, rng: Generator, count: int) -> Floats:
        drawn = self._defined_draws(rng, count)
        while len(drawn) < count:
            drawn = np.concatenate([drawn, self._defined_draws(rng, count)])
        return drawn[:count]

    def _defined_draws(self, rng: Generator, count: int) -> Floats:
        columns = ancestral_draws(self._priors, self.children, rng, count)
        drawn = np.column_stack([np.empty((count, 0)), *(columns[name] for name in self.names)])
        return drawn[~np.isnan(drawn).any(axis=1)] if self.children else drawn

    def to_values(self, positions: Floats) -> Floats:
        return self._evaluated(self.values, "position", positions)

    def to_positions(self, values: Floats) -> Floats:
        """Values at or beyond a bound have no finite position."""
        return self._evaluated(self._positions_of_values, "input", values)

    def links_of(self, values: Floats) -> Floats:
        return self._evaluated([self._to_link(name) for name in self.names], "input", values)

    def to_links(self, positions: Floats) -> Floats:
        return self._evaluated(self._links, "position", positions)

    def from_links(self, links: Floats) -> Floats:
        return self._evaluated(self._of_links[0], "link", links)

    def locations_and_scales(self, links: Floats) -> list[Floats]:
        """Of each pooled unknown's link, under its prior."""
        return [self._evaluated(trees, "link", links) for trees in self._of_links[1:]]

    def _position(self, name: str, score: Expr, prior: Sequence[Expr], links: Links) -> Expr:
        shift, narrowing = self._posterior_score(name, prior[0], prior[1], links)
        return (score - shift) / narrowing

    @cached_property
    def _positions_of_values(self) -> list[Expr]:
        links = {name: self._to_link(name) for name in self.names}
        positions = dict(links)
        for name in self.pooled:
            location, scale = prior = self._location_and_scale(name)
            score = (links[name] - location) / scale
            if name in self.offsets:  # its scale may be 0
                score = leaf("input", name) / self._origin_and_unit(name)[1]
            positions[name] = self._position(name, score, prior, links)
        return list(positions.values())

    @cached_property
    def _of_links(self) -> tuple[list[Expr], list[Expr], list[Expr]]:
        """All positions, and the locations and scales of the pooled unknowns."""
        links = {name: leaf("link", name) for name in self.names}
        values: dict[Expr, Expr] = {}
        for name in (*(x for x in self.names if x not in self.neighbours), *self.children):
            values[leaf("input", name)] = self._from_link(name, links[name], values)[0]
        positions, locations, scales = dict(links), [], []
        for name in self.pooled:
            location, scale = prior = [
                substitute(x, values) for x in self._location_and_scale(name)
            ]
            positions[name] = self._position(name, (links[name] - location) / scale, prior, links)
            locations.append(location)
            scales.append(scale)
        return list(positions.values()), locations, scales

    def _evaluated(self, trees: list[Expr], kind: str, rows: Floats) -> Floats:
        if not trees:
            return rows
        leaves = {leaf(kind, name): rows[..., index] for name, index in self.index.items()}
        columns = evaluate_all(trees, {**leaves, **self.centring})
        return np.stack([np.broadcast_to(x, rows.shape[:-1]) for x in columns], axis=-1)
