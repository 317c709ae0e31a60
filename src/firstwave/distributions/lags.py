"""A delay or a serial interval, from how it was stated to shares of whole days.

A distribution is discretised as the gap between two dates, each with an unknown hour. A gamma
serial interval is instead discretised as in Cori et al. (2013).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from firstwave.arrays import Floats
from firstwave.distributions.censoring import censored
from firstwave.distributions.continuous import Distribution, from_moments
from firstwave.distributions.families import Gamma
from firstwave.distributions.normal_scores import even_scores
from firstwave.messages import InputError, Notice, figure, note, warning

MAX_LAG = 3660
_NEGLIGIBLE = 1e-10
_NOTICEABLE_LOSS = 0.01


@dataclass(frozen=True)
class StatedLag:
    """A distribution or shares by day, with equally likely others if it is itself in doubt."""

    text: str
    central: Distribution | Floats
    others: Sequence[Distribution] = ()
    notices: Sequence[Notice] = ()
    """From reading its file."""


@dataclass(frozen=True)
class Lag:
    shares: Floats
    """By whole day, from day 0."""
    alternatives: Floats
    """By alternative and day. One row, equal to `shares`, if there is no doubt."""
    notices: tuple[Notice, ...] = ()
    stated_total: float = 1.0
    """What shares given by day added up to, if less than 1, before they were scaled up."""

    @property
    def mean(self) -> float:
        return float(self.shares @ np.arange(len(self.shares)))

    def draws(self, count: int) -> Floats:
        return self.alternatives[np.arange(count) % len(self.alternatives)]


def with_errors(stated: StatedLag, mean_error: float, sd_error: float) -> StatedLag:
    """Standard errors of the mean and sd, taken as independent and lognormal."""
    if not (mean_error or sd_error):
        return stated
    if not (0 <= mean_error < math.inf and 0 <= sd_error < math.inf):
        raise InputError("a standard error must be 0 or more")
    if not isinstance(stated.central, Distribution) or stated.others or stated.central.is_cut:
        raise InputError(
            "standard errors go with a plain distribution, like gamma(mean=5, sd=2), not "
            f"{stated.text}"
        )
    moments = np.array(stated.central.family.moments())
    spread = np.sqrt(np.log1p((np.array([mean_error, sd_error]) / moments) ** 2))
    pairs = moments * np.exp(even_scores() * spread - spread**2 / 2)
    name = stated.central.text.partition("(")[0].strip().replace("exponential", "gamma")
    return StatedLag(stated.text, stated.central, [from_moments(name, *pair) for pair in pairs])


def as_serial_interval(stated: StatedLag) -> Lag:
    return _discretised(stated, "serial interval", first_day=1)


def as_delay(stated: StatedLag) -> Lag:
    return _discretised(stated, "delay", first_day=0)


def _discretised(stated: StatedLag, what: str, first_day: int) -> Lag:
    rows = [_by_day(x, first_day, what) for x in (stated.central, *stated.others)]
    table = np.zeros((len(rows), max(map(len, rows))))
    for row, shares in zip(table, rows, strict=True):
        row[first_day : len(shares)] = shares[first_day:]
    kept = table.sum(axis=1, keepdims=True)
    if kept.min() < 0.05:
        raise InputError(
            f"the {what} {stated.text} has almost nothing from day {first_day} on; its unit is days"
        )
    table /= kept
    lag = Lag(table[0], table[1:] if stated.others else table)
    total = 1.0 if isinstance(stated.central, Distribution) else float(stated.central.sum())
    notice = _discretisation_notice(stated, lag, what, first_day, lost=1 - kept[0, 0] / total)
    return Lag(lag.shares, lag.alternatives, (*stated.notices, notice), min(total, 1.0))


def _discretisation_notice(
    stated: StatedLag, lag: Lag, what: str, first_day: int, lost: float
) -> Notice:
    """`lost` is the share that fell before `first_day`."""
    sd = math.sqrt(lag.shares @ (np.arange(len(lag.shares)) - lag.mean) ** 2)
    moments = f"mean {figure(lag.mean)} and sd {figure(sd)} in whole days"
    if lost > 1e-6:
        too_early = "day 0 or before" if first_day else "days before 0"
        text = (
            f"The {what} {stated.text} has {figure(100 * lost, 2)}% on {too_early}, which the "
            f"method cannot use. That part is dropped and the rest scaled up, giving {moments}."
        )
        return warning(what, text) if lost > _NOTICEABLE_LOSS else note(what, text)
    text = f"The {what} {stated.text} has {moments}."
    if _is_shifted(stated.central, first_day):
        text += (
            " As in EpiEstim, it is taken as one day plus a gamma, so that nothing falls on day 0."
        )
    return note(what, text)


def _is_shifted(given: Distribution | Floats, first_day: int) -> bool:
    if not first_day or not isinstance(given, Distribution):
        return False
    return given.text.startswith("gamma") and not given.is_cut and given.family.moments()[0] > 1


def _by_day(given: Distribution | Floats, first_day: int, what: str) -> Floats:
    """Differences between two dates, each with an unknown hour. Mass below 0 is left out."""
    if not isinstance(given, Distribution):
        return given
    if given.quantile(0.99) > MAX_LAG:
        raise InputError(
            f"the {what} {given.text} reaches beyond {MAX_LAG:,} days; check its units"
        )
    days = np.arange(min(max(math.ceil(given.quantile(1 - _NEGLIGIBLE)), 1), MAX_LAG) + 3.0)
    if _is_shifted(given, first_day):
        return _shifted_gamma(*given.family.moments(), len(days) + 30)
    shares = np.diff(censored(given.cdf, days, nodes=120)).clip(0)
    shares[-1] += max(1 - float(given.cdf(days[-1:])[0]), 0)
    return shares


def _shifted_gamma(mean: float, sd: float, days: int) -> Floats:
    """Cori et al. (2013), appendix 11: second differences of E[(X - x)+] for X = 1 + a gamma."""
    rest = Gamma(((mean - 1) / sd) ** 2, sd**2 / (mean - 1))
    beyond_one = np.arange(-2.0, days - 1)
    scaled = beyond_one.clip(0) / rest.scale
    partial_mean = (mean - 1) * special.gammaincc(rest.shape + 1, scaled)
    excess = partial_mean - beyond_one * special.gammaincc(rest.shape, scaled)
    return np.asarray(np.diff(excess, 2).clip(0))
