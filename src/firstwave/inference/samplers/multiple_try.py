"""The mixture sampler: leaps drawn from a fitted mixture, and local steps between them.

A leap picks among several independent proposals by their importance weights (Liu, Liang and Wong
2000), so it can cross the posterior, or change mode, at once. Local steps free a chain from places
that the mixture covers badly.
"""

from collections.abc import Iterator

import numpy as np

from firstwave.arrays import Floats
from firstwave.inference.samplers.proposal import Proposal, fit_proposals
from firstwave.inference.samplers.student_mixture import log_sum_exp
from firstwave.inference.samplers.target import Explorer, Points

_TRIES = 8
# Leaps do not depend on where a chain is, so many can be evaluated at once, on all cores.
_PROPOSALS_A_BATCH = 4096


class MixtureSampler:
    """Works in the target's own coordinates and, where they fit better, in straightened ones too.

    A map that suits the bulk can be bad in a tail; the plain moves then still get a chain out.
    """

    def __init__(self, explorer: Explorer, sample: Points, power: float = 1.0) -> None:
        self._moves = [_Moves(explorer, x, power) for x in fit_proposals(sample.positions)]

    def advance(self, chains: Points) -> None:
        for moves in self._moves:
            moves.advance(chains)


class _Moves:
    def __init__(self, explorer: Explorer, proposal: Proposal, power: float) -> None:
        self._explorer, self._power = explorer, power
        self._chart, self._mixture = proposal.chart, proposal.mixture
        self._leaps: dict[int, Iterator[tuple[Points, Floats, Floats]]] = {}

    def advance(self, chains: Points) -> None:
        here = self._step_locally(chains)
        if len(chains) not in self._leaps:
            self._leaps[len(chains)] = self._prepared_leaps(len(chains))
        chosen, log_all, log_others = next(self._leaps[len(chains)])
        log_own = self._log_density(chains) - self._mixture.log_density(here)
        chains.adopt(chosen, self._explorer.accepts(log_all - np.logaddexp(log_others, log_own)))

    def _evaluate(self, straight: Floats) -> Points:
        return self._explorer.evaluate(self._chart.undo(straight))

    def _log_density(self, points: Points) -> Floats:
        return self._chart.log_density(points, self._power)

    def _step_locally(self, chains: Points) -> Floats:
        """Returns where the chains now are, in the mixture's coordinates."""
        rng, (count, dimension) = self._explorer.rng, chains.positions.shape
        lengths = 2.4 / np.sqrt(dimension) * np.exp(rng.uniform(-1.5, 0.3, (count, 1)))
        here = self._chart.apply(chains.positions)
        there = here + lengths * self._mixture.normal_offsets(rng, count)[1]
        proposed = self._evaluate(there)
        moved = self._explorer.accepts(self._log_density(proposed) - self._log_density(chains))
        chains.adopt(proposed, moved)
        return np.where(moved[:, None], there, here)

    def _prepared_leaps(self, chains: int) -> Iterator[tuple[Points, Floats, Floats]]:
        """For each chain: its pick, the log weight of all its tries, and of those not picked."""
        rng, leaps = self._explorer.rng, max(1, _PROPOSALS_A_BATCH // (_TRIES * chains))
        groups = np.arange(leaps * chains)
        while True:
            straight = self._mixture.draw(rng, _TRIES * len(groups))
            tries = self._evaluate(straight)
            weights = self._log_density(tries) - self._mixture.log_density(straight)
            weights = weights.reshape(_TRIES, -1)
            picks = (weights + rng.gumbel(size=weights.shape)).argmax(axis=0)
            log_all = log_sum_exp(weights)
            weights[picks, groups] = -np.inf
            log_others = log_sum_exp(weights)
            for rows in groups.reshape(leaps, chains):
                yield tries.take(picks[rows] * len(groups) + rows), log_all[rows], log_others[rows]
