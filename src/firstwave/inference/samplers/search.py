"""Finding a posterior's peaks, with no starting values.

Optimisers set out from draws of the prior that are far apart, and then from each peak with one
unknown sent to an end of its prior. If they find several peaks, more set out. Where many of them
end low, the density is rugged, and tempering, which needs no slopes, looks too.
"""

from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.samplers.bfgs import Optima, maximise_bfgs
from firstwave.inference.samplers.laplace import laplace_approximation
from firstwave.inference.samplers.mixture.components import Component, fit_straight
from firstwave.inference.samplers.mixture.distribution import Mixture
from firstwave.inference.samplers.target import Points, SamplingContext, concatenate_points
from firstwave.inference.samplers.tempering import from_prior, temper

_FEWEST_DRAWS, _DRAWS_A_DIMENSION = 256, 120
_QUICK_STARTS, _STARTS, _TEMPERED_STARTS = 8, 16, 4
_PEAKS_TO_LEAVE, _MOST_DEPARTURES, _PRIOR_TAIL = 3, 32, 0.005
_MOST_PEAKS, _LOG_DENSITY_RANGE, _VALLEY = 12, 15, 3
# Tempering gets a population for each of these that the share of optimisers ending high is below.
_AGREEING_SHARES = (2 / 3, 1 / 2, 1 / 3)
_DRAWS_NEAR_PEAKS, _LOG_MASS_RANGE = 64, 6


@dataclass(frozen=True)
class Found:
    peaks: list[Component]
    """The shape of each, from the highest down."""
    summits: Floats
    points: Points
    """All that were found to be high, which a sampler must come to cover."""

    def large_peaks(self, context: SamplingContext) -> Points:
        """The summits of those that, by their height and width, may hold a share that matters."""
        summits = context.evaluate(self.summits)
        log_masses = summits.log_density - np.linalg.slogdet([x.to_axes for x in self.peaks])[1]
        return summits.take(log_masses > log_masses.max() - _LOG_MASS_RANGE)


def search(context: SamplingContext, *, thoroughly: bool = True) -> Found:
    """A quick search finds broad peaks, and can miss a narrow second one."""
    context.stage = "searching"
    dimension = context.target.dimension
    drawn = from_prior(context, max(_FEWEST_DRAWS, _DRAWS_A_DIMENSION * dimension * thoroughly))
    optima = climb(context, far_apart(drawn, _STARTS if thoroughly else _QUICK_STARTS))
    peaks = _Peaks(context, drawn)
    peaks.add(optima)
    populations = sum((optima.values > peaks.lowest).mean() < x for x in _AGREEING_SHARES)
    if not (thoroughly or populations == len(_AGREEING_SHARES)):
        return peaks.found()
    tempered = temper(context, populations) if populations else []
    starts = [far_apart(points, _TEMPERED_STARTS) for points in tempered]
    starts += [peaks.departures(summit) for summit in peaks.summits[:_PEAKS_TO_LEAVE]]
    if len(peaks.summits) > 1:
        starts.append(far_apart(drawn, 2 * _STARTS)[_STARTS:])
    peaks.add(climb(context, np.vstack(starts)))
    return peaks.found(*tempered)


def far_apart(points: Points, count: int) -> Floats:
    """From the higher half: the highest, and then always the furthest from those taken."""
    higher = points.positions[np.argsort(-points.log_density)[: len(points) // 2]]
    scaled = higher / (points.positions.std(axis=0) + 1e-12)
    taken, distances = [0], np.full(len(higher), np.inf)
    for _ in range(count - 1):
        distances = np.minimum(distances, ((scaled - scaled[taken[-1]]) ** 2).sum(axis=1))
        taken.append(int(distances.argmax()))
    return higher[taken]


def climb(context: SamplingContext, starts: Floats, covariances: Floats | None = None) -> Optima:
    iterations = 40 + 8 * context.target.dimension
    return maximise_bfgs(context.log_density, starts, iterations, 0.01, covariances)


class _Peaks:
    """The distinct ones, from the highest down. A long, bent ridge may count as several."""

    def __init__(self, context: SamplingContext, drawn: Points) -> None:
        self._context = context
        self._prior_ends = np.quantile(drawn.positions, [_PRIOR_TAIL, 1 - _PRIOR_TAIL], axis=0)
        self._prior_sds = drawn.positions.std(axis=0) + 1e-12
        self._peaks: list[tuple[float, Component]] = []
        self._ends: list[Floats] = []

    @property
    def summits(self) -> Floats:
        return np.array([peak.centre for _, peak in self._peaks])

    @property
    def lowest(self) -> float:
        """The log density below which nothing matters."""
        return self._peaks[0][0] - _LOG_DENSITY_RANGE if self._peaks else -np.inf

    def add(self, optima: Optima) -> None:
        self._ends.append(optima.positions)
        self._admit(optima)
        if len(self._peaks) > 1:
            # Optimisers stall along a bent ridge. Told its curvature, they go on to one summit.
            roots = np.linalg.inv([peak.to_axes for _, peak in self._peaks])
            optima, self._peaks = climb(self._context, self.summits, roots @ roots.mT), []
            self._admit(optima)

    def _admit(self, optima: Optima) -> None:
        for index in np.argsort(-optima.values):
            position, height = optima.positions[index], float(optima.values[index])
            is_full = len(self._peaks) == _MOST_PEAKS and height < self._peaks[-1][0]
            if is_full or not height > self.lowest:
                break
            if self._is_new(position, height):
                peak = laplace_approximation(
                    self._context, position, optima.covariances[index], self._prior_sds
                )
                ranked = sorted([*self._peaks, (height, peak)], key=lambda pair: -pair[0])
                self._peaks = ranked[:_MOST_PEAKS]
        self._peaks = [pair for pair in self._peaks if pair[0] > self.lowest]

    def _is_new(self, position: Floats, height: float) -> bool:
        higher = [peak for other, peak in self._peaks if other > height - 1]
        if not higher:
            return True
        if min((peak.axes(position[None]) ** 2).sum() for peak in higher) < len(position):
            return False
        shares = np.array([0.25, 0.5, 0.75])[:, None, None]
        between = position + shares * (np.array([peak.centre for peak in higher]) - position)
        found = self._context.log_density(between.reshape(-1, len(position)))
        return bool((found.reshape(len(shares), -1).min(axis=0) < height - _VALLEY).all())

    def departures(self, summit: Floats) -> Floats:
        starts = np.vstack([np.where(np.eye(len(summit)), x, summit) for x in self._prior_ends])
        return starts[self._context.rng.permutation(len(starts))[:_MOST_DEPARTURES]]

    def found(self, *tempered: Points) -> Found:
        peaks, summits = [peak for _, peak in self._peaks], list(self.summits)
        for points in tempered:
            best = points.log_density.argmax()
            if self._has_more_to_show(points):
                peaks.append(fit_straight(points.positions, np.ones(len(points))))
                summits.append(points.positions[best])
        near = Mixture(peaks).draw(self._context.rng, _DRAWS_NEAR_PEAKS)
        points = self._context.evaluate(np.vstack([*self._ends, near]))
        points = concatenate_points([points, *tempered])
        lowest = points.log_density.max() - _LOG_DENSITY_RANGE - len(summits[0]) / 2
        return Found(peaks, np.array(summits), points.take(points.log_density > lowest))

    def _has_more_to_show(self, points: Points) -> bool:
        """Where the density has steps or kinks, its curvature at a summit says little."""
        if not points.log_density.max() > self.lowest:
            return False
        distances = [np.median((x.axes(points.positions) ** 2).sum(axis=0)) for _, x in self._peaks]
        return bool(min(distances) > 10 * points.positions.shape[1])
