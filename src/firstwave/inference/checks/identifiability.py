"""What the data did, and did not, say about each unknown.

Unknowns are compared as quantiles of their own priors, from 0 to 1, so that no scale matters.
"""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from firstwave.arrays import Floats
from firstwave.distributions.continuous import Distribution
from firstwave.inference.samplers.diagnostics import normal_scores
from firstwave.messages import Notice, figure, listing, warning
from firstwave.seeds import stream

_PRIOR_DRAWS = 20_000
_SAME_AS_PRIOR = 0.1
"""The largest gap between the prior's and the posterior's cumulative probabilities."""
_LINKED, _TIED, _LOCKED = 0.6, 0.9, 0.99
"""Shares of an unknown's variance that the others explain."""
_STILL_WIDE, _VERY_WIDE = 0.25, 0.6
_EDGE = 0.1
_FAR_TAIL = 0.001


def check_unknowns(priors: Mapping[str, Distribution], draws: Floats) -> list[Notice]:
    names = list(priors)
    references = [_sorted_prior_draws(prior) for prior in priors.values()]
    prior_quantiles = np.array(
        [
            np.searchsorted(reference, column)
            for reference, column in zip(references, draws.T, strict=True)
        ]
    )
    prior_quantiles = prior_quantiles / _PRIOR_DRAWS
    groups = _not_separated(draws, prior_quantiles.std(axis=1) * math.sqrt(12))
    notices = [_tied_notice([names[index] for index in group], draws[:, group]) for group in groups]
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
            names[index], priors[names[index]], draws[:, index], references[index]
        )
    return notices


@lru_cache(maxsize=64)
def _sorted_prior_draws(prior: Distribution) -> Floats:
    """A stand-in for its distribution function, which would need SciPy."""
    return np.sort(prior.draw(stream(0, "reference"), _PRIOR_DRAWS))


def _not_separated(draws: Floats, widths: Floats) -> list[list[int]]:
    """Sets of unknowns that the data fix in combination, but leave open one by one."""
    if draws.shape[1] < 2:
        return []
    scores = np.array([normal_scores(column) for column in draws.T])
    correlation = (scores @ scores.T) / max((scores[0] ** 2).sum(), 1e-9)
    precision = np.linalg.inv(correlation + 1e-9 * np.eye(len(scores)))
    explained = 1 - 1 / np.diag(precision)
    partial = np.abs(precision) / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    groups: list[set[int]] = []
    low, middle, high = np.quantile(draws, [0.16, 0.5, 0.84], axis=0)
    # Under a very vague prior even a loose estimate is narrow, so its own size is a guide too.
    loose = (explained > _LOCKED) & (high - low > _STILL_WIDE * np.abs(middle))
    loose |= (explained > _TIED) & (widths > _STILL_WIDE)
    loose |= (explained > _LINKED) & (widths > _VERY_WIDE)
    for index in np.flatnonzero(loose):
        others = np.where(np.arange(len(scores)) == index, 0, partial[index])
        group = {int(index), *np.flatnonzero(others >= 0.8 * others.max()).tolist()}
        overlapping = [known for known in groups if known & group]
        groups = [known for known in groups if not known & group] + [group.union(*overlapping)]
    return sorted(sorted(group) for group in groups)


def _tied_notice(names: list[str], draws: Floats) -> Notice:
    detail = ""
    if len(names) == 2:
        correlation = np.corrcoef(normal_scores(draws[:, 0]), normal_scores(draws[:, 1]))[0, 1]
        detail = f" (correlation {correlation:.2f})"
    text = (
        f"The data do not separate {listing(names, most=12)}{detail}: a change in one can be made "
        "up by the rest, so only their combination is well estimated and each alone leans on its "
        "prior. Fix one from outside evidence, or add a series that tells them apart."
    )
    return warning("not separated", text)


def _against_prior(
    name: str, prior: Distribution, draws: Floats, reference: Floats
) -> list[Notice]:
    for side, bound in (("lower", prior.lower), ("upper", prior.upper)):
        if math.isfinite(bound) and _piled(np.abs(draws - bound), np.abs(reference - bound)):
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


def _piled(distances: Floats, prior_distances: Floats) -> bool:
    """Whether the posterior is about at its densest by the bound, and the data put it there."""
    reach = np.quantile(distances, 0.95)
    by_the_bound = (distances <= _EDGE * reach).mean()
    within_reach = prior_distances[prior_distances <= reach]
    pulled_in = len(within_reach) < 0.8 * len(prior_distances)
    expected = (within_reach <= _EDGE * reach).mean() if len(within_reach) > 200 else _EDGE
    return bool(pulled_in and by_the_bound > max(1.2 * _EDGE, 1.1 * expected))
