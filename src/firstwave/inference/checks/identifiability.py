"""What the data did, and did not, say about each unknown.

Unknowns are compared as quantiles of their own priors, from 0 to 1, so that no scale matters.
"""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from firstwave.arrays import Floats
from firstwave.distributions.conditional import Conditional
from firstwave.distributions.continuous import Distribution
from firstwave.distributions.hierarchy import children_of, hyperparameters_of
from firstwave.expressions.evaluate import evaluate_all
from firstwave.expressions.tree import labels, leaf
from firstwave.inference.checks.peaks import main_answers
from firstwave.inference.offsets import Offset
from firstwave.inference.priors import Priors
from firstwave.inference.samplers.diagnostics import normal_scores
from firstwave.messages import Notice, figure, listing, warning
from firstwave.seeds import stream

_PRIOR_DRAWS = 20_000
_SAME_AS_PRIOR = 0.1
"""The largest gap between the prior's and the posterior's cumulative probabilities."""
_LINKED, _TIED, _LOCKED = 0.6, 0.9, 0.99
"""Shares of an unknown's variance that the others explain."""
_STILL_WIDE, _VERY_WIDE = 0.25, 0.6
_PRIORS_DECIDE = 0.5
_EDGE = 0.1
_FAR_TAIL = 0.001


def check_unknowns(
    priors: Mapping[str, Distribution], offsets: Mapping[str, Offset], draws: Floats, links: Floats
) -> list[Notice]:
    names, children = list(priors), children_of(priors)
    is_hierarchy = bool(children or offsets)
    if is_hierarchy:
        joint = Priors(priors).draw(stream(0, "reference"), _PRIOR_DRAWS)
        references = list(np.sort(joint.T))
    else:
        references = [_sorted_prior_draws(prior) for prior in priors.values()]
    prior_quantiles = _shares_below(references, draws)
    if is_hierarchy:
        groups = _not_separated_in_hierarchy(priors, offsets, draws, joint)
    else:
        groups = _not_separated(draws, prior_quantiles, 1.0)
    notices = [
        _tied_notice([names[index] for index in group], draws[:, group], prior_quantiles[group])
        for group in groups
    ]
    uniform = np.linspace(0, 1, len(draws))
    unmoved = np.abs(np.sort(prior_quantiles, axis=1) - uniform).max(axis=1) < _SAME_AS_PRIOR
    if unmoved.any():
        text = (
            f"The data do not inform {listing(np.array(names)[unmoved])}: the posterior is "
            "much the same as the prior, so any result that depends on it rests on that "
            "assumption."
        )
        notices.append(warning("uninformed", text))
    for index in np.flatnonzero(~unmoved):
        notices += _against_prior(
            names[index], priors[names[index]], draws[:, index], links[:, index], references[index]
        )
    for name, child in children.items():
        fitted, before = (dict(zip(names, x.T, strict=True)) for x in (draws, joint))
        notices += _against_moving_bounds(name, child, fitted, before)
    return notices


def _shares_below(references: list[Floats], draws: Floats) -> Floats:
    """By unknown and draw."""
    pairs = zip(references, draws.T, strict=True)
    return np.array([np.searchsorted(reference, x) for reference, x in pairs]) / _PRIOR_DRAWS


def _not_separated_in_hierarchy(
    priors: Mapping[str, Distribution], offsets: Mapping[str, Offset], draws: Floats, joint: Floats
) -> list[list[int]]:
    """Levels and the unknowns that pool them are tied by design, so they are judged apart.

    An offset is judged by its level, which may be well estimated however it is shared out.
    """
    names = list(priors)
    levels, prior_levels = (_with_levels(names, offsets, x) for x in (draws, joint))
    shares = _shares_below(list(np.sort(prior_levels.T)), levels)
    pooling = labels([x for y in offsets.values() for x in (y.location, y.factor)], "input")
    groups: list[set[int]] = []
    for left_out in ({*hyperparameters_of(priors), *pooling}, {*children_of(priors), *offsets}):
        kept = np.flatnonzero([name not in left_out for name in names])
        if len(kept) > 1:
            open_before = 1 / np.diag(_precision(prior_levels[: len(draws), kept]))
            for group in _not_separated(levels[:, kept], shares[kept], open_before):
                groups = _merged(groups, set(kept[group].tolist()))
    return sorted(sorted(group) for group in groups)


def _merged(groups: list[set[int]], group: set[int]) -> list[set[int]]:
    overlapping = [known for known in groups if known & group]
    return [known for known in groups if not known & group] + [group.union(*overlapping)]


def _with_levels(names: list[str], offsets: Mapping[str, Offset], draws: Floats) -> Floats:
    leaves = {leaf("input", name): column for name, column in zip(names, draws.T, strict=True)}
    trees = [
        offsets[x.label].location + offsets[x.label].factor * x if x.label in offsets else x
        for x in leaves
    ]
    return np.column_stack(evaluate_all(trees, leaves))


@lru_cache(maxsize=64)
def _sorted_prior_draws(prior: Distribution) -> Floats:
    """A stand-in for its distribution function, which would need SciPy."""
    return np.sort(prior.draw(stream(0, "reference"), _PRIOR_DRAWS))


def _precision(draws: Floats) -> Floats:
    """The inverse of their rank correlations."""
    scores = np.array([normal_scores(column) for column in draws.T])
    correlation = (scores @ scores.T) / max((scores[0] ** 2).sum(), 1e-9)
    return np.linalg.inv(correlation + 1e-9 * np.eye(len(scores)))


def _not_separated(
    draws: Floats, prior_quantiles: Floats, open_before: Floats | float
) -> list[list[int]]:
    """Sets of unknowns that the data fix in combination, but leave open one by one.

    `open_before` is the share of each one's variance that the others leave open under the priors.
    A tie that the priors made is not the data's doing.
    """
    if draws.shape[1] < 2:
        return []
    widths, precision = prior_quantiles.std(axis=1) * math.sqrt(12), _precision(draws)
    explained = 1 - 1 / (np.diag(precision) * open_before)
    partial = np.abs(precision) / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    groups: list[set[int]] = []
    low, middle, high = np.quantile(draws, [0.16, 0.5, 0.84], axis=0)
    # Under a very vague prior even a loose estimate is narrow, so its own size is a guide too.
    loose = (explained > _LOCKED) & (high - low > _STILL_WIDE * np.abs(middle))
    loose |= (explained > _TIED) & (widths > _STILL_WIDE)
    loose |= (explained > _LINKED) & (widths > _VERY_WIDE)
    for index in np.flatnonzero(loose):
        others = np.where(np.arange(len(precision)) == index, 0, partial[index])
        group = {int(index), *np.flatnonzero(others >= 0.8 * others.max()).tolist()}
        groups = _merged(groups, group)
    return sorted(sorted(group) for group in groups)


def _tied_notice(names: list[str], draws: Floats, prior_quantiles: Floats) -> Notice:
    detail = ""
    if len(names) == 2:
        correlation = np.corrcoef(normal_scores(draws[:, 0]), normal_scores(draws[:, 1]))[0, 1]
        detail = f" (correlation {correlation:.2f})"
    # Where the data say nothing along a ridge, the shares of the priors' variances that are left
    # add up to about 1. Well below that, it is the data that end the ridge.
    left = 12 * prior_quantiles.var(axis=1)
    leaning = ""
    if left.sum() > _PRIORS_DECIDE:
        wide = np.array(names)[left >= left.max() / 2]
        whose = "priors" if len(wide) > 1 else "prior"
        leaning = f" Their separate values lean on the {whose} of {listing(wide, most=12)}."
    text = (
        f"The data do not separate {listing(names, most=12)}{detail}: a change in one can be made "
        f"up by the rest, so their combination is estimated better than each alone.{leaning} Fix "
        "one from outside evidence, or add a series that tells them apart."
    )
    return warning("not separated", text)


def _against_prior(
    name: str, prior: Distribution, draws: Floats, links: Floats, reference: Floats
) -> list[Notice]:
    if _is_at_both_ends(prior, draws):
        width = prior.upper - prior.lower
        text = (
            f"The posterior of {name} lies at both ends of its prior and not between, so its mean "
            "and interval mean little. If it is a phase, whose ends meet, move the prior by half: "
            f"uniform({prior.lower - width / 2:g}, {prior.upper - width / 2:g})."
        )
        return [warning("bound", text)]
    # Seen from a far second answer, the first would seem to lie at the bound.
    answers = main_answers(draws, links)
    for side, bound in (("lower", prior.lower), ("upper", prior.upper)):
        if math.isfinite(bound) and any(
            _piled(np.abs(x - bound), np.abs(reference - bound)) for x in answers
        ):
            text = (
                f"The posterior of {name} is piled at the {side} bound of its prior, "
                f"{bound:g}: the data point to that value or beyond it. Unless the bound is a "
                "natural limit, widen the prior; if it is one, read the estimate as a one-sided "
                "limit."
            )
            return [warning("bound", text)]
    median = float(np.median(draws))
    share_below = np.searchsorted(reference, median) / len(reference)
    # Near the edge of a flat prior nothing is amiss, however little of the prior lies beyond.
    if prior.text.startswith("uniform") or _FAR_TAIL < share_below < 1 - _FAR_TAIL:
        return []
    if abs(median - np.median(reference)) < np.ptp(np.quantile(reference, [0.25, 0.75])):
        return []
    text = (
        f"The data and the prior disagree on {name}: the estimate, {figure(median)}, is far out in "
        f"the tail of {prior.text}, which pulls it back. Check the prior's units and width."
    )
    return [warning("conflict", text)]


def _is_at_both_ends(prior: Distribution, draws: Floats) -> bool:
    if not (prior.text.startswith("uniform") and math.isfinite(prior.upper - prior.lower)):
        return False
    low, *middle, high = np.histogram(draws, 5, (prior.lower, prior.upper))[0] / len(draws)
    return bool(min(low, high) > 0.01 and min(middle) < 0.1 * min(low, high))


def _against_moving_bounds(
    name: str, child: Conditional, fitted: Mapping[str, Floats], before: Mapping[str, Floats]
) -> list[Notice]:
    for side, bound in (("lower", child.lower), ("upper", child.upper)):
        gaps = (np.abs(x[name] - child.given(x, bound)[0]) for x in (fitted, before))
        if bound.kinds and _piled(*gaps):
            text = (
                f"The posterior of {name} is piled at the {side} bound of its prior, which "
                f"follows {listing(labels([bound], 'input'))}: the data point to that bound or "
                "beyond it, and the prior holds them together. Unless that is a natural limit, "
                "give each a prior of its own."
            )
            return [warning("bound", text)]
    return []


def _piled(distances: Floats, prior_distances: Floats) -> bool:
    """Whether the posterior is about at its densest by the bound, and the data put it there."""
    reach = np.quantile(distances, 0.95)
    by_the_bound = (distances <= _EDGE * reach).mean()
    within_reach = prior_distances[prior_distances <= reach]
    pulled_in = len(within_reach) < 0.8 * len(prior_distances)
    expected = (within_reach <= _EDGE * reach).mean() if len(within_reach) > 200 else _EDGE
    return bool(pulled_in and by_the_bound > max(1.2 * _EDGE, 1.1 * expected))
