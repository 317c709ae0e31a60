"""A distribution that is close to the posterior, and easy to draw from."""

import math
from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.samplers.student_mixture import Mixture, fit_mixture
from firstwave.inference.samplers.target import Explorer, Points
from firstwave.inference.samplers.transforms.reparameterisation import (
    MOST_POINTS,
    PLAIN,
    Chart,
    fit_chart,
)


@dataclass(frozen=True)
class Proposal:
    chart: Chart
    mixture: Mixture

    def log_density(self, positions: Floats) -> Floats:
        log_density = self.mixture.log_density(self.chart.apply(positions))
        return log_density + self.chart.scales.log_slope(positions)

    def draw(self, explorer: Explorer, count: int) -> tuple[Points, Floats]:
        """Points, and the log of each one's importance weight."""
        straight = self.mixture.draw(explorer.rng, count)
        points = explorer.evaluate(self.chart.undo(straight) if self.chart else straight)
        return points, np.asarray(
            self.chart.log_density(points) - self.mixture.log_density(straight)
        )


def fit_proposals(positions: Floats) -> list[Proposal]:
    """One in the sample's own coordinates, and one in straightened ones if that is closer."""
    positions = positions[:: math.ceil(len(positions) / MOST_POINTS)]
    plain = Proposal(PLAIN, fit_mixture(positions))
    one_component_will_do = len(plain.mixture.shares) <= 2
    if one_component_will_do or not (chart := fit_chart(positions)):
        return [plain]
    mapped = Proposal(chart, fit_mixture(chart.apply(positions)))
    closer = mapped.log_density(positions).mean() > plain.log_density(positions).mean()
    return [plain, mapped] if closer else [plain]
