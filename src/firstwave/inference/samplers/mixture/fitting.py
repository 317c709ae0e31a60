"""Fitting a mixture to a sample, by stochastic expectation-maximisation (Celeux and Diebolt 1985).

The target's density is known at each point. Where its ratio to the mixture's varies much within a
component, that component is a poor fit, and is split.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Floats, Integers
from firstwave.inference.samplers.mixture.components import Component, fit_bent, terms_for
from firstwave.inference.samplers.mixture.distribution import Mixture, choose
from firstwave.inference.samplers.weights import log_sum_exp

DEFENSIVE_SHARE = 0.05
_POOR_FIT = 0.7
"""A variance of the log importance weights."""
_POINTS_A_TERM = 4
_NEGLIGIBLE_SHARE = 1e-4
_MOST_POINTS, _MOST_COMPONENTS, _ROUNDS_A_SPLIT = 6000, 16, 3


@dataclass(frozen=True)
class WeightedSample:
    positions: Floats
    log_densities: Floats
    """Of the target."""
    weights: Floats
    independence: float = 1.0
    """What a point is worth beside an independent one."""

    def worth(self, rows: Integers) -> float:
        weights = self.weights[rows]
        return float(self.independence * weights.sum() ** 2 / ((weights**2).sum() + 1e-300))

    def component(self, rows: Integers) -> Component:
        return fit_bent(self.positions[rows], self.weights[rows], self.worth(rows))


def fit_mixture(rng: Generator, sample: WeightedSample) -> Mixture:
    """From nothing, with a defensive component."""
    rows = np.flatnonzero(sample.weights > 1e-4 * sample.weights.mean())
    rows = rows[:: -(-len(rows) // _MOST_POINTS)]
    sample = WeightedSample(
        sample.positions[rows],
        sample.log_densities[rows],
        sample.weights[rows],
        sample.independence,
    )
    mixture = Mixture([sample.component(np.arange(len(rows)))])
    while len(grown := refitted(rng, mixture, sample, _MOST_COMPONENTS)) > len(mixture):
        count, mixture = len(mixture), grown
        for _ in range(_ROUNDS_A_SPLIT):
            mixture = refitted(rng, mixture, sample)
        if len(mixture) <= count:
            break
    return mixture.defended(sample.positions, sample.weights, DEFENSIVE_SHARE)


def refitted(
    rng: Generator, mixture: Mixture, sample: WeightedSample, most: int = 0, flatness: float = 1.0
) -> Mixture:
    """One round, which splits components while there are fewer than `most`.

    The sample may favour small components, as the mixture `flattened` by `flatness` would.
    """
    parts = mixture.log_parts(sample.positions)
    log_mixture = log_sum_exp(parts)
    parts += np.log(mixture.flattened(flatness).shares / mixture.shares)[:, None]
    masses = sample.weights * np.exp(log_mixture - log_sum_exp(parts))
    groups = _grouped(rng, parts, sample, masses / masses.sum())
    errors = sample.log_densities - log_mixture
    misfits = {x: _variance(errors[rows], sample.weights[rows]) for x, rows in groups.items()}
    enough = _POINTS_A_TERM * len(terms_for(mixture.dimension).first)
    poor = [x for x in groups if misfits[x] > _POOR_FIT and sample.worth(groups[x]) > enough]
    poor.sort(key=lambda x: -misfits[x] * masses[groups[x]].sum() ** 0.25)
    halves = [
        half
        for x in poor[: max(most - len(groups), 0)]
        for half in _halves(rng, mixture.components[x], sample, groups.pop(x))
    ]
    kept = [*groups.values(), *(rows for rows in halves if len(rows))]
    return Mixture([sample.component(x) for x in kept], np.array([masses[x].sum() for x in kept]))


def _grouped(
    rng: Generator, parts: Floats, sample: WeightedSample, masses: Floats
) -> dict[int, Integers]:
    """The rows that fall to each component. One with too few gives them up."""

    def dealt(parts: Floats) -> dict[int, Integers]:
        chosen = choose(rng, parts)
        return {x: np.flatnonzero(chosen == x) for x in np.unique(chosen).tolist()}

    groups = dealt(parts)
    usable = [
        x
        for x, rows in groups.items()
        if sample.worth(rows) > sample.positions.shape[1] + 2
        and masses[rows].sum() > _NEGLIGIBLE_SHARE
    ]
    if len(usable) in (0, len(groups)):
        return groups
    return dealt(np.where(np.isin(range(len(parts)), usable)[:, None], parts, -np.inf))


def _variance(values: Floats, weights: Floats) -> float:
    return float(np.average((values - np.average(values, weights=weights)) ** 2, weights=weights))


def _halves(
    rng: Generator, component: Component, sample: WeightedSample, rows: Integers
) -> tuple[Integers, Integers]:
    """Across the direction in which the points are least normal.

    Third moments reveal a curve or a lopsided pair of modes; fourth moments an even pair.
    """
    axes, shares = component.axes(sample.positions[rows]), sample.weights[rows]
    shares = shares / shares.sum()
    axes -= (axes @ shares)[:, None]
    skew = np.array([(axes * (shares * axis)) @ axes.T for axis in axes]).reshape(len(axes), -1)
    excess = (axes * (shares * (axes**2).sum(axis=0))) @ axes.T
    excess -= (len(axes) + 2) * np.eye(len(axes))
    along = np.linalg.eigh(skew @ skew.T + excess @ excess / 16)[1][:, -1] @ axes
    # A blurred cut leaves no gap between the halves.
    is_above = along + 0.3 * rng.standard_normal(len(rows)) > 0
    return rows[is_above], rows[~is_above]
