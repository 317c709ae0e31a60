"""Coordinates in which a posterior looks more normal than it does in the target's own.

Each coordinate is rescaled on its own, and a triangular map then straightens curved ridges.
"""

import math
from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.samplers.target import Points, cholesky_of
from firstwave.inference.samplers.transforms.marginal_scales import (
    MarginalTransform,
    fit_marginal_transform,
)
from firstwave.inference.samplers.transforms.triangular_map import (
    IDENTITY_MAP,
    TriangularMap,
    fit_triangular_map,
)

MOST_POINTS = 6000
# A transform costs time at every step, so it must cut the fitted normal's log volume by this much.
_WORTHWHILE = 0.2


@dataclass(frozen=True)
class Reparameterisation:
    marginal: MarginalTransform
    triangular: TriangularMap

    def __bool__(self) -> bool:
        return bool(self.marginal.scales or self.triangular.components)

    def apply(self, positions: Floats) -> Floats:
        return self.triangular.apply(self.marginal.apply(positions))

    def invert(self, transformed: Floats) -> Floats:
        return self.marginal.invert(self.triangular.invert(transformed))

    def log_density(self, points: Points, power: float = 1.0) -> Floats:
        """Of the target, in these coordinates."""
        log_density = points.tempered(power)
        if self.marginal.scales:
            log_density -= self.marginal.log_jacobian(points.positions)
        return np.where(np.isnan(log_density), -np.inf, log_density)

    def log_volume(self, positions: Floats) -> float:
        """Of the normal that fits the sample in these coordinates."""
        spread = np.log(np.diag(cholesky_of(self.apply(positions)))).sum()
        return float(spread - self.marginal.log_jacobian(positions).mean())


IDENTITY = Reparameterisation(MarginalTransform(()), IDENTITY_MAP)


def fit_reparameterisation(positions: Floats) -> Reparameterisation:
    marginal = fit_marginal_transform(positions)
    rescaled = Reparameterisation(marginal, fit_triangular_map(marginal.apply(positions)))
    if not (marginal.scales and rescaled.triangular.components):
        return rescaled
    # Rescaling unbends some ridges, but bends others further than a regression can follow.
    unscaled = Reparameterisation(IDENTITY.marginal, fit_triangular_map(positions))
    better = unscaled.log_volume(positions) < rescaled.log_volume(positions) - _WORTHWHILE
    return unscaled if better else rescaled


def reparameterise_if_worthwhile(positions: Floats) -> Reparameterisation:
    positions = positions[:: math.ceil(len(positions) / MOST_POINTS)]
    transform = fit_reparameterisation(positions)
    worthwhile = transform.log_volume(positions) < IDENTITY.log_volume(positions) - _WORTHWHILE
    return transform if worthwhile else IDENTITY
