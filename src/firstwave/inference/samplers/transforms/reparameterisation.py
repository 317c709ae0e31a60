"""Coordinates in which a posterior looks more normal than it does in the target's own."""

from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.samplers.target import Points, cholesky_of
from firstwave.inference.samplers.transforms.marginal_scales import Rescaling, fit_rescaling
from firstwave.inference.samplers.transforms.triangular_map import (
    NO_STRAIGHTENING,
    Straightening,
    fit_straightening,
)

MOST_POINTS = 6000
# A chart costs time at every step, so it must shrink the fitted normal by this much in log volume.
_WORTHWHILE = 0.2


@dataclass(frozen=True)
class Chart:
    scales: Rescaling
    bends: Straightening

    def __bool__(self) -> bool:
        return bool(self.scales.scales or self.bends.bends)

    def apply(self, positions: Floats) -> Floats:
        return self.bends.apply(self.scales.apply(positions))

    def undo(self, straight: Floats) -> Floats:
        return self.scales.undo(self.bends.undo(straight))

    def log_density(self, points: Points, power: float = 1.0) -> Floats:
        """Of the target, in these coordinates."""
        log_density = points.tempered(power)
        if self.scales.scales:
            log_density -= self.scales.log_slope(points.positions)
        return np.where(np.isnan(log_density), -np.inf, log_density)

    def log_volume(self, positions: Floats) -> float:
        """Of the normal that fits the sample in these coordinates."""
        spread = np.log(np.diag(cholesky_of(self.apply(positions)))).sum()
        return float(spread - self.scales.log_slope(positions).mean())


PLAIN = Chart(Rescaling(()), NO_STRAIGHTENING)


def fit_chart(positions: Floats) -> Chart:
    scales = fit_rescaling(positions)
    rescaled = Chart(scales, fit_straightening(scales.apply(positions)))
    if not (scales.scales and rescaled.bends.bends):
        return rescaled
    # Rescaling unbends some ridges, but bends others further than a regression can follow.
    unscaled = Chart(PLAIN.scales, fit_straightening(positions))
    better = unscaled.log_volume(positions) < rescaled.log_volume(positions) - _WORTHWHILE
    return unscaled if better else rescaled


def chart_for_walking(positions: Floats) -> Chart:
    positions = positions[:: -(-len(positions) // MOST_POINTS)]
    chart = fit_chart(positions)
    return (
        chart if chart.log_volume(positions) < PLAIN.log_volume(positions) - _WORTHWHILE else PLAIN
    )
