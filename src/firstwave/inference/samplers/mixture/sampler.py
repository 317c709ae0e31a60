"""The mixture sampler: multiple-try independence moves, with local steps between them.

A multiple-try move draws several proposals from the mixture, and picks one by importance weight
(Liu, Liang and Wong 2000), so it can cross the posterior, or change mode, at once. Local steps take
the shape of the component at hand, and free a chain from places that the mixture covers badly.
"""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.samplers.mixture.distribution import choose
from firstwave.inference.samplers.mixture.population import Pilot
from firstwave.inference.samplers.target import Points, SamplingContext
from firstwave.inference.samplers.weights import log_sum_exp

_TRIES = 4
_SHORTEST_STEP = 0.15
# Tries do not depend on where a chain is, so many can be evaluated at once, on all cores.
_PROPOSALS_A_BATCH = 4096


class MixtureSampler:
    uses_gradients: ClassVar[bool] = False

    def __init__(self, context: SamplingContext, sample: Points) -> None:
        assert isinstance(sample, Pilot)
        self._context, self._mixture = context, sample.mixture
        self._tries: Iterator[tuple[Points, Floats, Floats]] | None = None

    def advance(self, chains: Points) -> None:
        log_current = self._local_step(chains)
        self._tries = self._tries or self._selected_tries(len(chains))
        chosen, log_all, log_others = next(self._tries)
        chains.move_to(
            chosen, self._context.accepts(log_all - np.logaddexp(log_others, log_current))
        )

    def _local_step(self, chains: Points) -> Floats:
        """Returns the log importance weight of where each chain now is."""
        context, mixture = self._context, self._mixture
        parts = mixture.log_parts(chains.positions)
        steps = _SHORTEST_STEP ** context.rng.random(len(chains))
        proposed = context.evaluate(mixture.draw_near(context.rng, chains.positions, parts, steps))
        before = chains.log_density - log_sum_exp(parts)
        after = proposed.log_density - mixture.log_density(proposed.positions)
        accepted = context.accepts(after - before)
        chains.move_to(proposed, accepted)
        return np.where(accepted, after, before)

    def _selected_tries(self, chain_count: int) -> Iterator[tuple[Points, Floats, Floats]]:
        """For each chain: its pick, the log weight of all its tries, and of those not picked."""
        moves = max(1, _PROPOSALS_A_BATCH // (_TRIES * chain_count))
        groups = np.arange(moves * chain_count)
        while True:
            tries, log_weights = self._mixture.propose(self._context, _TRIES * len(groups))
            log_weights = log_weights.reshape(_TRIES, -1)
            picks = choose(self._context.rng, log_weights)
            log_all = log_sum_exp(log_weights)
            log_weights[picks, groups] = -np.inf
            log_others = log_sum_exp(log_weights)
            for rows in groups.reshape(moves, chain_count):
                yield tries.take(picks[rows] * len(groups) + rows), log_all[rows], log_others[rows]
