"""One component of a mixture: an ellipsoid that may bend, to follow a curved ridge.

Unknowns that the data fix only in combination lie on a thin, bent sheet. The sample's principal
axes are taken from the widest to the thinnest, and each has its quadratic regression on the earlier
ones taken off. That triangular map (after Parno and Marzouk 2018) keeps volumes and is easily
undone. What is left of each axis, in units of its sd, is its score.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from firstwave.arrays import Floats, Integers

_MOST_CURVED_AXES = 9
# A fit to few points is too narrow for new ones. It is widened by this much a term and point.
_WIDENING = 4.0


@dataclass(frozen=True)
class Terms:
    """Each is the product of two of 1 and the axes, which are counted from 1."""

    first: Integers
    second: Integers
    of_axes: Integers
    """Where each axis stands by itself. All terms before it are of earlier axes."""

    def at(self, axes: Floats) -> Floats:
        """By term and point, from the same by axis."""
        padded = np.vstack([np.ones(axes.shape[1]), axes])
        return padded[self.first] * padded[self.second]


@cache
def terms_for(dimension: int) -> Terms:
    pairs = [(0, 0)]
    for axis in range(1, dimension + 1):
        is_curved = axis <= min(dimension - 1, _MOST_CURVED_AXES)
        pairs += [(axis, other) for other in range(axis + 1 if is_curved else 1)]
    first, second = np.array(pairs).T
    return Terms(first, second, np.flatnonzero(second == 0)[1:])


@dataclass(frozen=True)
class Component:
    centre: Floats
    to_axes: Floats
    to_scores: Floats
    """From the terms."""

    @classmethod
    def straight(cls, centre: Floats, to_axes: Floats) -> "Component":
        terms = terms_for(len(centre))
        return cls(centre, to_axes, np.eye(len(terms.first))[terms.of_axes])

    def axes(self, positions: Floats) -> Floats:
        """By axis and point."""
        return self.to_axes @ (positions - self.centre).T


def fit_straight(positions: Floats, weights: Floats) -> Component:
    """It is usable even when the points are few or repeated."""
    shares = weights / weights.sum()
    centre = shares @ positions
    offsets = positions - centre
    covariance = (offsets.T * shares) @ offsets
    sds = np.sqrt(np.diag(covariance)) + 1e-12
    variances, axes = np.linalg.eigh(covariance / np.outer(sds, sds))
    return Component.straight(centre, (axes / np.sqrt(variances.clip(1e-13))).T[::-1] / sds)


def fit_bent(positions: Floats, weights: Floats, worth: float) -> Component:
    """The points are `worth` so many independent ones. The fewer, the less it bends."""
    straight, terms = fit_straight(positions, weights), terms_for(positions.shape[1])
    values = terms.at(straight.axes(positions))
    gram = (values * (weights / weights.sum())) @ values.T
    ridge = np.where(terms.second > 0, len(gram) / worth, 1e-9)
    # Row by row, the inverse of a Cholesky factor gives scaled residuals on the earlier rows.
    residuals = np.linalg.inv(np.linalg.cholesky(gram + np.diag(ridge)))[terms.of_axes]
    widening = np.sqrt(1 + _WIDENING * (terms.of_axes + 1) / worth)
    return Component(straight.centre, straight.to_axes, residuals / widening[:, None])
