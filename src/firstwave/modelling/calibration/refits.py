"""Simulation-based calibration (Talts et al. 2018).

If a fit is right, a value drawn from the prior has a uniform rank among the posterior's draws for
data simulated at that value.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Columns, Floats, Integers, from_records
from firstwave.engines.trajectories import Simulator
from firstwave.inference.observations import Data, Observed, with_smoothing
from firstwave.inference.posterior import Settings, sample_posterior
from firstwave.inference.prediction import predict
from firstwave.inference.priors import Priors
from firstwave.messages import InputError
from firstwave.model.lowering.build import build_system
from firstwave.model.model import Model
from firstwave.seeds import stream

CALIBRATED = "calibrated"
FALSE_ALARMS = 0.01
"""The chance that a right fit fails, for all its unknowns together."""
_POINTS, _NULL_DRAWS, _MOST_TRIES = 40, 100_000, 50


@dataclass(frozen=True)
class Ranked:
    ranks: Floats
    """For each unknown judged, the share of the posterior below its true value."""
    converged: bool = True
    failure: str = ""


@dataclass(frozen=True)
class Refitter:
    source: Model
    fitted: Model
    layouts: tuple[Observed, ...]
    settings: Settings

    @property
    def names(self) -> list[str]:
        return [name for name in self.fitted.named_unknowns if name in self.source.priors]

    def __call__(self, number: int) -> Ranked:
        settings = self.settings.for_part(f"refit {number}")
        truth, data = self._simulated(stream(settings.seed, "truth"))
        try:
            _, chains = sample_posterior(build_system(self.fitted), data, settings)
        except InputError as error:
            return Ranked(np.full(len(self.names), np.nan), False, str(error))
        places = [self.fitted.unknowns.index(name) for name in self.names]
        below = chains.values[:, :, places] < [truth[name] for name in self.names]
        return Ranked(np.asarray(below.mean(axis=(0, 1))), chains.diagnostics.reached(settings.ess))

    def _simulated(self, rng: Generator) -> tuple[dict[str, float], Data]:
        """A fit takes values at which the model cannot run to be impossible, so this does too."""
        simulator = Simulator(build_system(self.source), seed=int(rng.integers(10**9)))
        for _ in range(_MOST_TRIES):
            values = Priors(self.source.priors).draw(rng, 1)
            try:
                predictions = predict(simulator, self.layouts, values, rng)
            except InputError as error:
                cause = error
                continue
            observed = tuple(
                with_smoothing(
                    replace(
                        x.rows,
                        series=series,
                        values=np.where(x.rows.fitted, x.replicates[:, 0], np.nan),
                    ),
                    [],
                )
                for x, series in zip(predictions, self.fitted.series, strict=True)
            )
            return dict(zip(self.source.unknowns, values[0], strict=True)), Data(observed)
        raise InputError(f"nearly no draw from the priors can be simulated: {cause}")


def verdicts(names: list[str], ranks: Floats, rng: Generator) -> Columns:
    """`ranks` is by refit and unknown."""
    count, records = len(ranks), []
    by_chance = _largest_gap(rng.multinomial(count, np.full(_POINTS, 1 / _POINTS), _NULL_DRAWS))
    for name, own in zip(names, ranks.T, strict=True):
        gap = _largest_gap(np.histogram(own, _POINTS, (0, 1))[0])
        p_value = (1 + (by_chance >= gap).sum()) / (1 + _NULL_DRAWS)
        records.append(
            {
                "name": name,
                "refits": count,
                **{f"coverage_{x}": (np.abs(own - 0.5) <= x / 200).mean() for x in (50, 95)},
                "p_value": p_value,
                "verdict": CALIBRATED if p_value > FALSE_ALARMS / len(names) else _fault(own),
            }
        )
    return from_records(records)


def _largest_gap(counts: Integers) -> Floats:
    """Of the ranks' cumulative counts from uniform ones, in sds (Säilynoja et al. 2022)."""
    shares, total = np.arange(1, _POINTS) / _POINTS, counts.sum(axis=-1, keepdims=True)
    gaps = np.cumsum(counts, axis=-1)[..., :-1] - total * shares
    return np.abs(gaps / np.sqrt(total * shares * (1 - shares))).max(axis=-1)


def _fault(ranks: Floats) -> str:
    """Whichever of the ranks' centre and spread is further off, in sds of a uniform rank's."""
    shift, spread = (ranks.mean() - 0.5) * 12**0.5, (np.abs(ranks - 0.5).mean() - 0.25) * 48**0.5
    if abs(shift) > abs(spread):
        return "estimates too low" if shift > 0 else "estimates too high"
    return "intervals too narrow" if spread > 0 else "intervals too wide"
