"""A delay or a serial interval as shares of whole days."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from firstwave.arrays import Floats
from firstwave.distributions.continuous import Distribution, from_moments
from firstwave.distributions.families import Gamma
from firstwave.messages import InputError, Notice, figure, note, warning

MAX_LAG = 3660
ALTERNATIVES = 64
_NEGLIGIBLE = 1e-10
_NOTICEABLE_LOSS = 0.01


@dataclass(frozen=True)
class Stated:
    """A distribution or shares by day, with equally likely others if it is itself in doubt."""

    text: str
    central: Distribution | Floats
    others: Sequence[Distribution] = ()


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


@cache
def moments_of_a_day(growth_rate: float = 0.0, nodes: int = 24) -> tuple[Floats, Floats]:
    """Times and weights to average over an unknown hour.

    They crowd at the ends, where kinks are.
    """
    x, weights = np.polynomial.legendre.leggauss(nodes)
    times = 0.5 + 0.75 * x - 0.25 * x**3
    weights = weights * (1 - x**2) * np.exp(growth_rate * times)
    return times, weights / weights.sum()


def censored(
    function: Callable[[Floats], Floats], days: Floats, growth_rate: float = 0.0, nodes: int = 24
) -> Floats:
    """A cdf or survival function of the time since the start of the first event's day."""
    times, weights = moments_of_a_day(growth_rate, nodes)
    return function(days[:, None] - times) @ weights


def even_scores(count: int = ALTERNATIVES) -> Floats:
    """Pairs of standard normal scores that cover their range evenly, so that no seed is needed."""
    turns = np.arange(count) * math.pi * (3 - math.sqrt(5))
    radii = np.sqrt(-2 * np.log((np.arange(count) + 0.5) / count))
    scores = radii[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])
    return np.asarray((scores - scores.mean(axis=0)) / scores.std(axis=0))


def with_errors(stated: Stated, mean_error: float, sd_error: float) -> Stated:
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
    return Stated(stated.text, stated.central, [from_moments(name, *pair) for pair in pairs])


def as_serial_interval(stated: Stated) -> Lag:
    return _lag(stated, "serial interval", first_day=1)


def as_delay(stated: Stated) -> Lag:
    return _lag(stated, "delay", first_day=0)


def _lag(stated: Stated, what: str, first_day: int) -> Lag:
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
    sd = math.sqrt(lag.shares @ (np.arange(len(lag.shares)) - lag.mean) ** 2)
    used = f"mean {figure(lag.mean)} and sd {figure(sd)} in whole days"
    total = 1.0 if isinstance(stated.central, Distribution) else float(stated.central.sum())
    if (lost := 1 - kept[0, 0] / total) > 1e-6:
        text = (
            f"The {what} {stated.text} has {figure(100 * lost, 2)}% on "
            f"{'day 0 or before' if first_day else 'days before 0'}, which the method cannot "
            f"use. That part is dropped and the rest scaled up, giving {used}."
        )
        notice = (warning if lost > _NOTICEABLE_LOSS else note)(what, text)
    else:
        shifted = (
            " As in EpiEstim, it is taken as one day plus a gamma, so that nothing falls on day 0."
            * _is_shifted(stated.central, first_day)
        )
        notice = note(what, f"The {what} {stated.text} has {used}.{shifted}")
    return Lag(lag.shares, lag.alternatives, (notice,), min(total, 1.0))


def _is_shifted(given: Distribution | Floats, first_day: int) -> bool:
    plain_gamma = (
        isinstance(given, Distribution) and given.text.startswith("gamma") and not given.is_cut
    )
    return bool(first_day and plain_gamma and given.family.moments()[0] > 1)  # type: ignore[union-attr]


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
    excess = (mean - 1) * special.gammaincc(
        rest.shape + 1, scaled
    ) - beyond_one * special.gammaincc(rest.shape, scaled)
    return np.asarray(np.diff(excess, 2).clip(0))


def convolved(counts: Floats, shares: Floats) -> Floats:
    """Along the last axis, keeping its length. Either may have a row for each draw."""
    days = counts.shape[-1]
    if counts.ndim == shares.ndim == 1:
        return np.convolve(counts, shares[:days])[:days]
    counts, shares = np.atleast_2d(counts), np.atleast_2d(shares)
    rows = range(max(len(counts), len(shares)))
    return np.array([convolved(counts[at % len(counts)], shares[at % len(shares)]) for at in rows])


def share_seen(shares: Floats, days: int) -> Floats:
    """For each day, the chance that its delay has ended by the last."""
    reached = np.cumsum(shares, axis=-1)
    return reached[..., np.minimum(np.arange(days)[::-1], shares.shape[-1] - 1)].clip(0, 1)
