"""Proposals for importance sampling that learn, where a cheap likelihood is near the costly one."""

import math
from dataclasses import replace

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.samplers.driver import sample
from firstwave.inference.samplers.mixture.distribution import Mixture
from firstwave.inference.samplers.mixture.fitting import (
    DEFENSIVE_SHARE,
    WeightedSample,
    fit_mixture,
)
from firstwave.inference.samplers.mixture.population import Population
from firstwave.inference.samplers.screening import Proposed, Screen
from firstwave.inference.samplers.search import Found, search
from firstwave.inference.samplers.target import Chains, Sampler, SamplingContext
from firstwave.inference.samplers.tilt import fit_tilt
from firstwave.inference.samplers.weights import efficiency, flattened, shares
from firstwave.summary import spread_out

_MOST_REFITS = 3
_GOOD_EFFICIENCY, _WORTHWHILE_GAIN = 0.5, 1.15
_POINTS_A_DIMENSION, _LARGEST_POOL = 200, 40_000
_MOST_DRAWS, _USABLE_SHARE, _GOOD_SHARE = 6000, 0.05, 0.25
_ENOUGH_TO_LEARN = 100
_ROUGH_ESS, _MOST_ROUGH_RUNS = 400, 400_000


class Guide:
    """`proposal` roughly covers the cheap posterior, which is the target of `context`."""

    def __init__(self, context: SamplingContext, proposal: Mixture | None) -> None:
        self.context, self.screen = context, Screen(None)
        if proposal:
            context.stage = "fitting the proposals"
            self._refit(Screen(proposal), _MOST_REFITS)

    @classmethod
    def from_chains(cls, context: SamplingContext, chains: Chains) -> "Guide":
        values = chains.values.reshape(-1, context.target.dimension)
        positions = context.target.to_positions(spread_out(values, _MOST_DRAWS))
        points = context.evaluate(positions[np.isfinite(positions).all(axis=1)])
        points = points.take(np.isfinite(points.log_density))
        independence = min(
            float(np.fmax(chains.diagnostics.ess.mean(), _ROUGH_ESS)) / len(points), 1
        )
        sample = WeightedSample(
            points.positions, points.log_density, np.ones(len(points)), independence
        )
        return cls(context, fit_mixture(context.rng, sample))

    def draw(self, count: int) -> Proposed:
        """About `count` proposals."""
        size = math.ceil(count / self.screen.kept_share)
        pool = math.ceil(size / math.ceil(size / _LARGEST_POOL))
        proposed = self.screen.draw(self.context, pool)
        while proposed.drawn.total() < size or not len(proposed):
            proposed = proposed.joined(self.screen.draw(self.context, pool))
        return proposed

    def typical(self, count: int) -> Floats:
        """Positions from the corrected cheap posterior."""
        proposed = self.draw(4 * count)
        weights = shares(proposed.log_weights(self.screen.log_likelihood(proposed.points)))
        return proposed.points.positions[self.context.rng.choice(len(weights), count, p=weights)]

    def learn(self, proposed: Proposed, log_likelihood: Floats) -> None:
        """Move the proposals towards the posterior of the costly likelihood."""
        if self.screen.proposal:
            self._refit(self.corrected(proposed, log_likelihood), 1)

    def corrected(self, proposed: Proposed, log_likelihood: Floats) -> Screen:
        """With one more tilt of the cheap likelihood towards the costly one."""
        known = np.isfinite(proposed.points.log_likelihood)
        if not np.isfinite(log_likelihood[known]).any():
            return self.screen
        cheap = self.screen.log_likelihood(proposed.points)
        approximate = proposed.log_weights(cheap)[known]
        # Weights that are too uneven to learn from give only a step in their direction.
        errors = flattened(
            log_likelihood[known] - cheap[known],
            min(known.sum() / 12, _ENOUGH_TO_LEARN),
            approximate,
        )
        tilt = fit_tilt(proposed.points.take(known), approximate, approximate + errors)
        return replace(self.screen, tilts=(*self.screen.tilts, tilt))

    def _refit(self, screen: Screen, most: int) -> None:
        """Adaptive importance sampling of the cheap posterior, for as long as that gains."""
        wanted = _POINTS_A_DIMENSION * max(self.context.target.dimension, 3)
        best, size = -1.0, 3 * wanted
        for refits in range(most + 1):
            pool = screen.unscreened(self.context, min(size, _LARGEST_POOL))
            log_weights = screen.log_weights(pool)
            if (reached := efficiency(log_weights)) > best:
                self.screen = screen.tuned(log_weights)
            is_stalled = reached <= max(best * _WORTHWHILE_GAIN, 0)
            if reached >= _GOOD_EFFICIENCY or is_stalled or refits == most:
                break
            best, size = reached, max(3 * wanted, math.ceil(wanted / reached))
            weights = shares(flattened(log_weights, wanted / 3))
            weighted = WeightedSample(pool.positions, screen.log_target(pool), weights)
            screen = replace(screen, proposal=fit_mixture(self.context.rng, weighted))


def guide_for(context: SamplingContext, kernel_type: type[Sampler] | None, budget: int) -> Guide:
    """From the search and a warm-up or, if that will not do, from a sampler's draws."""
    if not context.target.dimension:
        return Guide(context, None)
    if kernel_type is None:
        found = search(context)
        if len(found.peaks) == 1 and (guide := _from_the_peak(context, found)):
            return guide
        guide = Guide(context, Population(context, found.peaks, found.summits).settle().mixture)
        if guide.screen.kept_share >= _USABLE_SHARE:
            return guide
    runs = min(budget, _MOST_ROUGH_RUNS)
    chains = sample(context.target, kernel_type, context.rng, _ROUGH_ESS, runs, context.progress)
    context.count(chains.evaluations)
    return Guide.from_chains(context, chains)


def _from_the_peak(context: SamplingContext, found: Found) -> Guide | None:
    """A posterior that is nearly normal needs no warm-up."""
    normal = Mixture(found.peaks)
    drawn = normal.draw(context.rng, _POINTS_A_DIMENSION * context.target.dimension)
    guide = Guide(context, normal.defended(drawn, np.ones(len(drawn)), DEFENSIVE_SHARE))
    return guide if guide.screen.kept_share >= _GOOD_SHARE else None
