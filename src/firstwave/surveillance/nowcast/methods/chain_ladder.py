"""The reporting delay from counts by day of onset and days until report (the chain ladder).

Of the cases reported within d days, the share that took exactly d is the same for every day of
onset, however recent (Lawless 1994). So truncation does not bias it.
"""

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Floats
from firstwave.distributions.lags import Lag
from firstwave.messages import Notice, figure, warning

_ALTERNATIVES = 200
_FEWEST_CASES = 20
_CLEAR_TREND = 3.0


class Triangle:
    def __init__(self, counts: Floats, recent: int | None = None) -> None:
        """`counts` has NaN where not yet known. Each delay uses its last `recent` days of onset."""
        self._counts, used = counts, ~np.isnan(counts)
        if recent:
            used &= np.cumsum(used[::-1], axis=0)[::-1] <= recent
        self._late = np.where(used, counts, 0)[:, 1:]
        self._within = np.where(used, np.nancumsum(counts, axis=1), 0)[:, 1:]
        self._hazards = self._late.sum(axis=0) / np.maximum(self._within.sum(axis=0), 1e-300)
        self._variances = self._within * self._hazards * (1 - self._hazards)

    def delay(self, rng: Generator) -> Lag:
        late, within = (x.sum(axis=0) / self.scatter() for x in (self._late, self._within))
        doubtful = (late > 0) & (within > late)
        drawn = rng.beta(late + ~doubtful, within - late + ~doubtful, (_ALTERNATIVES, len(late)))
        return Lag(
            _shares(self._hazards[None])[0], _shares(np.where(doubtful, drawn, self._hazards))
        )

    def scatter(self) -> float:
        """How many times their binomial variance the cells show, if that is beyond chance."""
        usable = self._variances >= 0.5
        if (freedom := usable.sum() - usable.any(axis=0).sum()) < 5:
            return 1.0
        errors = (self._late - self._within * self._hazards)[usable]
        ratio = float((errors**2 / self._variances[usable]).sum() / freedom)
        return ratio if ratio > 1.2 + 3 * np.sqrt(2 / freedom) else 1.0

    def trend(self) -> float:
        """A log-rank score, in standard errors; above 0 if later onsets wait longer."""
        days = np.arange(len(self._late))[:, None]
        offsets = days - (days * self._within).sum(axis=0) / np.maximum(
            self._within.sum(axis=0), 1e-300
        )
        variance = (offsets**2 * self._variances).sum() * self.scatter()
        return float((offsets * self._late).sum() / np.sqrt(variance)) if variance else 0.0

    def doubts(self) -> list[Notice]:
        texts = []
        if abs(trend := self.trend()) > _CLEAR_TREND:
            texts.append(
                f"Reporting has been getting {'slower' if trend > 0 else 'faster'}, so the "
                f"nowcast is likely too {'low' if trend > 0 else 'high'}; --recent 7 takes each "
                "delay from only its latest week."
            )
        elif (scatter := self.scatter()) > 1:
            texts.append(
                f"Delays differ from day to day, with {figure(scatter)} times the variance that "
                "chance would give. The intervals allow for such noise, but not for a backlog."
            )
        waited = int(np.searchsorted(np.cumsum(_shares(self._hazards[None])[0]), 0.95))
        if (
            np.nansum(self._counts[: max(len(self._counts) - int(1.5 * waited) - 1, 0)])
            < _FEWEST_CASES
        ):
            texts.append(
                "Few cases began long enough ago to show the longest delays, so those are poorly "
                "known and the intervals too narrow. If you know the delay, give it with --delay."
            )
        return [warning("delay", text) for text in texts]


def _shares(hazards: Floats) -> Floats:
    reached = np.cumprod(1 - hazards[:, ::-1], axis=1)[:, ::-1]
    return np.diff(reached, axis=1, prepend=0, append=1)
