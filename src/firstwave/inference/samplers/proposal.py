"""An independence proposal: a Student-t mixture, fitted after a reparameterisation."""

import math
from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.samplers.student_mixture import Mixture, fit_mixture
from firstwave.inference.samplers.target import Points, SamplingContext
from firstwave.inference.samplers.transforms.reparameterisation import (
    IDENTITY,
    MOST_POINTS,
    Reparameterisation,
    fit_reparameterisation,
)


@dataclass(frozen=True)
class Proposal:
    transform: Reparameterisation
    mixture: Mixture

    def log_density(self, positions: Floats) -> Floats:
        log_density = self.mixture.log_density(self.transform.apply(positions))
        return log_density + self.transform.marginal.log_jacobian(positions)

    def draw(self, context: SamplingContext, count: int) -> tuple[Points, Floats]:
        """Points, and the log of each one's importance weight."""
        transformed = self.mixture.draw(context.rng, count)
        points = context.evaluate(
            self.transform.invert(transformed) if self.transform else transformed
        )
        log_weights = self.transform.log_density(points) - self.mixture.log_density(transformed)
        return points, np.asarray(log_weights)


def fit_proposals(positions: Floats) -> list[Proposal]:
    """One in the sample's own coordinates, and one in transformed ones if that is closer."""
    positions = positions[:: math.ceil(len(positions) / MOST_POINTS)]
    plain = Proposal(IDENTITY, fit_mixture(positions))
    one_component_will_do = len(plain.mixture.shares) <= 2
    if one_component_will_do:
        return [plain]
    transform = fit_reparameterisation(positions)
    if not transform:
        return [plain]
    mapped = Proposal(transform, fit_mixture(transform.apply(positions)))
    closer = mapped.log_density(positions).mean() > plain.log_density(positions).mean()
    return [plain, mapped] if closer else [plain]
