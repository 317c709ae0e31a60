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
    days, step = len(reports) + lead, max(_DAYS_A_KNOT, len(reports) // 200)
    knots = np.arange(-3, math.ceil(days / step) + 4.0) * step
    basis = BSpline.design_matrix(np.arange(float(days)), knots, 3).toarray()
    counted = ~np.isnan(reports)
    ages = lead + np.flatnonzero(counted)[:, None] - np.arange(days)

    def reach(shares: Floats) -> Floats:
        return np.where(
            (ages >= 0) & (ages < len(shares)), shares[ages.clip(0, len(shares) - 1)], 0
        )

    y, central = reports[counted], reach(delay.shares)
    dispersion = 1.0
    for _ in range(2):
        fits = list(_fits(y, central, basis, dispersion))
        best = max(fits, key=lambda fit: fit.evidence)
        dispersion = best.dispersion
    odds = np.exp(np.array([fit.evidence for fit in fits]) - best.evidence)
    spaced = np.linspace(
        0, len(delay.alternatives), min(_DELAYS, len(delay.alternatives)), endpoint=False
    )
    reported, unreported, seen = (np.empty((DRAWS, days)) for _ in range(3))
    for rows, shares in zip(
        np.array_split(np.arange(DRAWS), len(spaced)),
        delay.alternatives[(spaced + spaced[1:2].sum() / 2).astype(int)],
        strict=True,
    ):
        weights = reach(shares)
        own = [
            _fit(y, weights, basis, fit.roughness, dispersion, fit.spline)
            if chance > 0.01
            else None
            for fit, chance in zip(fits, odds, strict=True)
        ]
        usable = [fit for fit in own if fit]
        for row in rows:
            fit = usable[rng.choice(len(usable), p=odds[odds > 0.01] / odds[odds > 0.01].sum())]
            curve = _curve(
                basis,
                fit.spline
                + linalg.solve_triangular(fit.root, rng.standard_normal(len(fit.spline))),
                y,
            )
            reported[row], seen[row] = (
                _dealt(y, lead + np.flatnonzero(counted), curve, shares, rng),
                weights.sum(axis=0).clip(0, 1),
            )
            unreported[row] = rng.poisson(curve * (1 - seen[row]))
    return Onsets(reported, unreported, seen, lead)


def _dealt(
    y: Floats, report_days: Integers, curve: Floats, shares: Floats, rng: Generator
) -> Floats:
    origins = report_days[:, None] - np.arange(min(len(shares), len(curve)))
    odds = np.where(origins >= 0, curve[origins] * shares[: origins.shape[1]], 0)
    dealt = rng.multinomial(np.round(y).astype(np.int64), odds / odds.sum(axis=1, keepdims=True))
    return np.bincount(origins.clip(0).ravel(), dealt.ravel(), len(curve)).astype(float)


def _curve(basis: Floats, spline: Floats, y: Floats) -> Floats:
    return np.exp((basis @ spline).clip(-30, math.log(1000 * (y.max() + 1))))


@dataclass(frozen=True)
class _Fit:
    roughness: float
    spline: Floats
    root: Floats
    evidence: float
    dispersion: float


def _fits(y: Floats, weights: Floats, basis: Floats, dispersion: float) -> Iterator[_Fit]:
    spline = np.full(basis.shape[1], math.log(y.mean() + 0.1))
    for roughness in _ROUGHNESS:
        fit = _fit(y, weights, basis, roughness, dispersion, spline)
        spline = fit.spline
        yield fit


def _fit(
    y: Floats, weights: Floats, basis: Floats, roughness: float, dispersion: float, spline: Floats
) -> _Fit:
    """Fisher scoring, then Laplace's approximation to the evidence for this roughness."""
    bends = np.diff(np.eye(len(spline)), 2, axis=0) / roughness
    penalty = bends.T @ bends + np.eye(len(spline)) / (400 * len(spline))

    def height(x: Floats) -> float:
        mean = weights @ _curve(basis, x, y)
        return float((y @ np.log(mean) - mean.sum()) / dispersion - x @ penalty @ x / 2)

    for _ in range(100):
        curve = _curve(basis, spline, y)
        mean, slopes = weights @ curve, (weights * curve) @ basis
        information = (slopes.T / (mean * dispersion)) @ slopes
        root = linalg.cholesky(information + penalty)
        step = linalg.cho_solve(
            (root, False), slopes.T @ (y / mean - 1) / dispersion - penalty @ spline
        )
        before = height(spline)
        tried = (spline + step * 0.5**halvings for halvings in range(20))
        spline = next((x for x in tried if height(x) >= before), spline)
        if height(spline) - before < 1e-4:
            break
    evidence = height(spline) - np.log(np.diag(root)).sum() - len(bends) * math.log(roughness)
    busy, used = mean > 1, np.trace(linalg.cho_solve((root, False), information))
    pearson = ((y - mean)[busy] ** 2 / mean[busy]).sum() / max(busy.sum() - used, 3)
    return _Fit(roughness, spline, root, evidence, max(float(pearson), 1.0))
