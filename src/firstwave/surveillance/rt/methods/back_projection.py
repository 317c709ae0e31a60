"""Days of onset, from counts by day of report and a known delay.

Shifting cases back by random delays would blur the curve twice over (Gostic et al. 2020). Here the
log of expected onsets is a penalised spline, which the delay turns into expected reports. Each draw
of that curve then deals every reported case to a day of onset.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import linalg
from scipy.interpolate import BSpline

from firstwave.arrays import Floats, Integers
from firstwave.distributions.lags import Lag

DRAWS = 200
MAX_DAYS = 1500
_DAYS_A_KNOT = 3
_ROUGHNESS = np.geomspace(0.003, 1.5, 12)
_DELAYS = 10


@dataclass(frozen=True)
class Onsets:
    """By draw and day. The first day is `lead` days before the first report."""

    reported: Floats
    unreported: Floats
    seen: Floats
    lead: int


def back_project(reports: Floats, delay: Lag, rng: Generator) -> Onsets:
    """Days without a count are NaN."""
    lead = max(int(np.searchsorted(np.cumsum(delay.shares), 0.999)), 1)
    days = len(reports) + lead
    step = max(_DAYS_A_KNOT, len(reports) // 200)
    knots = np.arange(-3, math.ceil(days / step) + 4.0) * step
    basis = BSpline.design_matrix(np.arange(float(days)), knots, 3).toarray()
    counted = ~np.isnan(reports)
    ages = lead + np.flatnonzero(counted)[:, None] - np.arange(days)

    def delay_matrix(shares: Floats) -> Floats:
        """By day of report and day of onset, the chance of the one given the other."""
        return np.where(
            (ages >= 0) & (ages < len(shares)), shares[ages.clip(0, len(shares) - 1)], 0
        )

    counts = reports[counted]
    central = delay_matrix(delay.shares)
    dispersion = 1.0
    for _ in range(2):
        fits = list(_fits(counts, central, basis, dispersion))
        best = max(fits, key=lambda fit: fit.evidence)
        dispersion = best.dispersion
    odds = np.exp(np.array([fit.evidence for fit in fits]) - best.evidence)
    plausible = odds > 0.01
    candidates = [fit for fit, kept in zip(fits, plausible, strict=True) if kept]
    chances = odds[plausible] / odds[plausible].sum()

    report_days = lead + np.flatnonzero(counted)
    reported, unreported, seen = (np.empty((DRAWS, days)) for _ in range(3))
    delays = _evenly_spaced(delay.alternatives)
    for rows, shares in zip(np.array_split(np.arange(DRAWS), len(delays)), delays, strict=True):
        weights = delay_matrix(shares)
        refits = [
            _fit(counts, weights, basis, fit.roughness, dispersion, fit.spline)
            for fit in candidates
        ]
        for row in rows:
            fit = refits[rng.choice(len(refits), p=chances)]
            noise = linalg.solve_triangular(fit.cholesky, rng.standard_normal(len(fit.spline)))
            curve = _expected_onsets(basis, fit.spline + noise, counts)
            reported[row] = _assign_onsets(counts, report_days, curve, shares, rng)
            seen[row] = weights.sum(axis=0).clip(0, 1)
            unreported[row] = rng.poisson(curve * (1 - seen[row]))
    return Onsets(reported, unreported, seen, lead)


def _evenly_spaced(alternatives: Floats) -> Floats:
    """A few of the alternative delays, since each needs its own fits."""
    starts = np.linspace(0, len(alternatives), min(_DELAYS, len(alternatives)), endpoint=False)
    half_step = starts[1] / 2 if len(starts) > 1 else 0.0
    return alternatives[(starts + half_step).astype(int)]


def _assign_onsets(
    counts: Floats, report_days: Integers, curve: Floats, shares: Floats, rng: Generator
) -> Floats:
    origins = report_days[:, None] - np.arange(min(len(shares), len(curve)))
    odds = np.where(origins >= 0, curve[origins] * shares[: origins.shape[1]], 0)
    assigned = rng.multinomial(
        np.round(counts).astype(np.int64), odds / odds.sum(axis=1, keepdims=True)
    )
    return np.bincount(origins.clip(0).ravel(), assigned.ravel(), len(curve)).astype(float)


def _expected_onsets(basis: Floats, spline: Floats, counts: Floats) -> Floats:
    return np.exp((basis @ spline).clip(-30, math.log(1000 * (counts.max() + 1))))


@dataclass(frozen=True)
class _Fit:
    roughness: float
    spline: Floats
    cholesky: Floats
    """The upper factor of the posterior precision of `spline`."""
    evidence: float
    dispersion: float


def _fits(counts: Floats, weights: Floats, basis: Floats, dispersion: float) -> Iterator[_Fit]:
    spline = np.full(basis.shape[1], math.log(counts.mean() + 0.1))
    for roughness in _ROUGHNESS:
        fit = _fit(counts, weights, basis, roughness, dispersion, spline)
        spline = fit.spline
        yield fit


def _fit(
    counts: Floats,
    weights: Floats,
    basis: Floats,
    roughness: float,
    dispersion: float,
    spline: Floats,
) -> _Fit:
    """Fisher scoring, then Laplace's approximation to the evidence for this roughness."""
    second_differences = np.diff(np.eye(len(spline)), 2, axis=0) / roughness
    penalty = second_differences.T @ second_differences + np.eye(len(spline)) / (400 * len(spline))

    def log_posterior(trial: Floats) -> float:
        mean = weights @ _expected_onsets(basis, trial, counts)
        return float(
            (counts @ np.log(mean) - mean.sum()) / dispersion - trial @ penalty @ trial / 2
        )

    for _ in range(100):
        curve = _expected_onsets(basis, spline, counts)
        mean = weights @ curve
        jacobian = (weights * curve) @ basis
        information = (jacobian.T / (mean * dispersion)) @ jacobian
        cholesky = linalg.cholesky(information + penalty)
        step = linalg.cho_solve(
            (cholesky, False), jacobian.T @ (counts / mean - 1) / dispersion - penalty @ spline
        )
        before = log_posterior(spline)
        tried = (spline + step * 0.5**halvings for halvings in range(20))
        spline = next((trial for trial in tried if log_posterior(trial) >= before), spline)
        if log_posterior(spline) - before < 1e-4:
            break
    evidence = (
        log_posterior(spline)
        - np.log(np.diag(cholesky)).sum()
        - len(second_differences) * math.log(roughness)
    )
    busy = mean > 1
    effective_parameters = np.trace(linalg.cho_solve((cholesky, False), information))
    pearson = ((counts - mean)[busy] ** 2 / mean[busy]).sum() / max(
        busy.sum() - effective_parameters, 3
    )
    return _Fit(roughness, spline, cholesky, evidence, max(float(pearson), 1.0))
