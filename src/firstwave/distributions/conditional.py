"""A prior whose arguments use other unknowns, its parents."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import and_

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Flags, Floats
from firstwave.distributions.continuous import (
    check_argument,
    distribution_arguments,
    must_be_positive,
    no_value_within,
)
from firstwave.distributions.laws import (
    HIGHEST,
    LAWS,
    LOWEST,
    CuttableLaw,
    Law,
    Uniform,
)
from firstwave.expressions.evaluate import evaluate_all
from firstwave.expressions.parser import Call, ExpressionError
from firstwave.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    apply,
    exp,
    ifelse,
    labels,
    leaf,
    log,
    maximum,
    minimum,
    number,
)

# Beyond these, rounding would leave nothing of a cut prior's density.
_LEAST_LOG_MASS, _LEAST_RELATIVE_WIDTH = -1e11, 1e-11
_NEXT_TO_ZERO = 1e-300


@dataclass(frozen=True)
class Conditional:
    """A distribution, given its parents. Each is an "input" leaf of these expressions."""

    law: Law
    lower: Expr
    upper: Expr
    requirements: tuple[tuple[Expr, str], ...]
    """What the parents must meet for it to exist, each with words for its failure."""

    @cached_property
    def parents(self) -> list[str]:
        trees = [self.law.first, self.law.second, self.lower, self.upper, self.exists]
        return labels(trees, "input")

    @cached_property
    def exists(self) -> Expr:
        return reduce(and_, (condition for condition, _ in self.requirements))

    @property
    def cut(self) -> CuttableLaw | None:
        """The law, if the bounds take something from it."""
        is_cut = (self.lower, self.upper) != self.law.support
        return self.law if is_cut and isinstance(self.law, CuttableLaw) else None

    @cached_property
    def cut_scores(self) -> tuple[Expr, Expr]:
        law = self.cut
        assert law
        lower = maximum(self.lower, _NEXT_TO_ZERO) if law.is_logged else self.lower
        return (
            LOWEST if self.lower is law.support[0] else law.score(lower),
            HIGHEST if self.upper is HIGHEST else law.score(self.upper),
        )

    def location_and_scale(self) -> tuple[Expr, Expr]:
        """On the scale that frees it from its bounds. After a cut they are only roughly right."""
        if not self.cut:
            return self.law.location_and_scale()
        centre, width = _centre_and_width(self.cut)
        location, relative = ZERO, ZERO
        for sign, bound in ((1, self.lower), (-1, self.upper)):
            if bound not in (LOWEST, HIGHEST):
                gap = _typical_gap(sign * (centre - bound), width)
                location, relative = location + sign * log(gap), relative + width / gap
        return location, relative / apply("sqrt", 1 + relative * relative)

    def log_density_of_cut(self, x: Expr) -> Expr:
        law = self.cut
        assert law
        stretch = law.location_and_scale()[1] * (x if law.is_logged else ONE)
        return law.log_density(law.score(x)) - log(stretch) - law.log_mass(*self.cut_scores)

    def draw(self, rng: Generator, parents: Mapping[str, Floats]) -> Floats:
        """One for each value of the parents, or NaN where it does not exist."""
        exists, first, second, lower, upper = self.arguments(parents)
        with np.errstate(all="ignore"):
            drawn = np.full(len(exists), np.nan)
            drawn[exists] = self.law.draw(rng, first[exists], second[exists])
        if (outside := (drawn < lower) | (drawn > upper)).any():
            theirs = {name: parents[name][outside] for name in self.parents}
            drawn[outside] = self.quantile(rng.random(int(outside.sum())), theirs)
        return drawn

    def quantile(self, levels: Floats, parents: Mapping[str, Floats]) -> Floats:
        exists, first, second, lower, upper = self.arguments(parents)
        with np.errstate(all="ignore"):
            if law := self.cut:
                scores = law.scores_between(levels, *self.given(parents, *self.cut_scores))
                values = law.value(scores, first, second)
            else:
                values = self.law.quantile(levels, first, second)
        return np.where(exists, values.clip(lower, upper), np.nan)

    def arguments(
        self, parents: Mapping[str, Floats]
    ) -> tuple[Flags, Floats, Floats, Floats, Floats]:
        """Where it exists, the law's two arguments, and the bounds."""
        trees = (self.exists, self.law.first, self.law.second, self.lower, self.upper)
        exists, first, second, lower, upper = self.given(parents, *trees)
        return exists > 0, first, second, lower, upper

    def given(self, parents: Mapping[str, Floats], *trees: Expr) -> list[Floats]:
        leaves = {leaf("input", name): parents[name] for name in self.parents}
        shape = np.shape(parents[self.parents[0]])
        return [np.broadcast_to(values, shape) for values in evaluate_all(trees, leaves)]


def make_conditional(call: Call, trees: Mapping[str, Expr]) -> Conditional:
    """`trees` has each argument, as a number or an expression in the parents."""
    requirements = []
    for name, argument in distribution_arguments(call).items():
        if trees[name].op == "number":
            check_argument(call, name, argument, trees[name].value)
        elif must_be_positive(call, name):
            requirements.append((trees[name] > 0, f"'{name}' is not above 0"))
        else:
            requirements.append((apply("abs", trees[name]) < HIGHEST, f"'{name}' is not finite"))
    arguments = {name: tree for name, tree in trees.items() if name not in ("lower", "upper")}
    law = LAWS[call.name, *sorted(arguments)](**arguments)
    lower = _tighter(law.support[0], trees.get("lower", LOWEST), 1)
    upper = _tighter(law.support[1], trees.get("upper", HIGHEST), -1)
    if lower.op == upper.op == "number" and lower.value >= upper.value:
        raise no_value_within(call)
    if isinstance(law, Uniform):
        law = Uniform(lower, upper)
    elif (lower, upper) != law.support and not isinstance(law, CuttableLaw):
        raise ExpressionError(
            f"a {call.name} prior that uses unknowns cannot be cut, since the share that a cut "
            "leaves of it has no closed form",
            call.span,
            "leave out lower= and upper=, or use a normal, lognormal or weibull prior",
        )
    requirements.append((lower < upper, "its lower end is not below its upper end"))
    location, scale = law.location_and_scale()
    computable = (apply("abs", location) < HIGHEST) & (scale > 0) & (scale < HIGHEST)
    unchecked = Conditional(law, lower, upper, ())
    if cut := unchecked.cut:
        centre, width = _centre_and_width(cut)
        computable &= cut.log_mass(*unchecked.cut_scores) > _LEAST_LOG_MASS
        computable &= width > _LEAST_RELATIVE_WIDTH * apply("abs", centre)
    requirements.append((computable, "its arguments are too extreme to compute with"))
    return Conditional(law, lower, upper, tuple(requirements))


def _tighter(end: Expr, bound: Expr, inward: int) -> Expr:
    if end.op == bound.op == "number":
        return number(inward * max(inward * end.value, inward * bound.value))
    if math.isinf(end.value) or math.isinf(bound.value):
        return bound if math.isinf(end.value) else end
    return maximum(end, bound) if inward > 0 else minimum(end, bound)


def _centre_and_width(law: CuttableLaw) -> tuple[Expr, Expr]:
    location, scale = law.location_and_scale()
    return (exp(location), exp(location) * scale) if law.is_logged else (location, scale)


def _typical_gap(distance: Expr, width: Expr) -> Expr:
    """From a bound to the likeliest logarithm of a normal number, whose mean lies that far in."""
    root = apply("sqrt", distance * distance + 4 * width * width)
    return ifelse(distance > 0, 0.5 * (distance + root), 2 * width * width / (root - distance))
