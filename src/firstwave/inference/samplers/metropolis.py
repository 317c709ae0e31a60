"""Random-walk Metropolis (Metropolis and others 1953).

Proposals are normal, with the covariance of a pilot sample. Their scale starts at
2.38 / √dimension (Gelman, Roberts and Gilks 1996), and is tuned to an acceptance rate.
"""

from typing import ClassVar

import numpy as np

from firstwave.inference.samplers.target import Points, SamplingContext, cholesky_of

_TUNING_STEPS = 12
_TUNING_CHAINS = 256
_TARGET_ACCEPTANCE = 0.25


class Metropolis:
    uses_gradients: ClassVar[bool] = False

    def __init__(self, context: SamplingContext, sample: Points) -> None:
        self._context = context
        self._cholesky = 2.38 / np.sqrt(context.target.dimension) * cholesky_of(sample.positions)
        trial = sample.take(context.rng.integers(len(sample), size=_TUNING_CHAINS))
        for _ in range(_TUNING_STEPS):
            self._cholesky *= np.exp(2 * (self.step(trial) - _TARGET_ACCEPTANCE))

    def advance(self, chains: Points, power: float = 1.0) -> None:
        for _ in range(2 * self._context.target.dimension):
            self.step(chains, power)

    def step(self, chains: Points, power: float = 1.0) -> float:
        """Returns the acceptance rate."""
        noise = self._context.rng.standard_normal(chains.positions.shape)
        jumps = noise @ self._cholesky.T / power**0.5
        return float(self._context.metropolis_step(chains, jumps, power).mean())
