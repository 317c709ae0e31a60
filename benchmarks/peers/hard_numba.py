"""The posteriors of benchmarks/cases by fixed RK4 steps in Numba, sharing no code with firstwave.

Values have a row for each unknown and a column for each point. The innermost loops run over the
points, so that they become vector instructions.
"""

from collections.abc import Callable
from pathlib import Path

import numba
import numpy as np
from peers.hard_counts import pooled_counts, seasonal_counts, swiss_counts, swiss_survey
from scipy import special, stats
from scipy.integrate import solve_ivp

compiled = numba.njit(error_model="numpy", fastmath={"contract", "arcp"})
SWISS, BRANDENBURG, YEAR = 8.57e6, 2.5e6, 365.25


def negbin(counts: np.ndarray, means: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Summed over the rows of `means`."""
    distinct, times = np.unique(counts, return_counts=True)
    ways = times @ special.gammaln(distinct[:, None] + size) - len(counts) * special.gammaln(size)
    odds = means / size
    spread = np.log1p(odds)
    chances = counts @ (np.log(odds) - spread) - size * spread.sum(axis=0)
    return ways + chances - special.gammaln(counts + 1).sum()


def closely(slopes: Callable, start: list[float], times: np.ndarray) -> np.ndarray:
    return solve_ivp(slopes, (0, times[-1]), start, "DOP853", times, rtol=1e-12, atol=1e-12).y


@compiled
def sirs_step(s: float, i: float, forces: tuple, rates: tuple, h: float) -> tuple:
    """The new S and I, and the infections. The forces are at the step's start, middle and end."""
    (early, middle, late), (recovery, waning, people) = forces, rates
    f1 = early * s * i
    ds1, di1 = waning * (people - s - i) - f1, f1 - recovery * i
    s2, i2 = s + h / 2 * ds1, i + h / 2 * di1
    f2 = middle * s2 * i2
    ds2, di2 = waning * (people - s2 - i2) - f2, f2 - recovery * i2
    s3, i3 = s + h / 2 * ds2, i + h / 2 * di2
    f3 = middle * s3 * i3
    ds3, di3 = waning * (people - s3 - i3) - f3, f3 - recovery * i3
    s4, i4 = s + h * ds3, i + h * di3
    f4 = late * s4 * i4
    ds4, di4 = waning * (people - s4 - i4) - f4, f4 - recovery * i4
    return (
        s + h / 6 * (ds1 + 2 * (ds2 + ds3) + ds4),
        i + h / 6 * (di1 + 2 * (di2 + di3) + di4),
        h / 6 * (f1 + 2 * (f2 + f3) + f4),
    )


@compiled
def pooled_infections(b: np.ndarray, days: int, steps: int) -> np.ndarray:
    s, i, infections = np.full(len(b), 99990.0), np.full(len(b), 10.0), np.zeros((days, len(b)))
    for step in range(days * steps):
        today = infections[step // steps]
        for k in range(len(b)):
            force = b[k] * 1e-5
            s[k], i[k], new = sirs_step(s[k], i[k], (force, force, force), (0.2, 0, 0), 1 / steps)
            today[k] += new
    return infections


@compiled
def seasonal_infections(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """By steps of a day."""
    r0, amp, peak, immune = values[0], values[1], values[2], values[3]
    mean, waning, speed = r0 / 7 / BRANDENBURG, 1 / immune, 2 * np.pi / YEAR
    even, odd = mean * amp * np.cos(speed * peak), mean * amp * np.sin(speed * peak)
    s, i = BRANDENBURG / r0, np.full(len(r0), 5000.0)
    infections, month = np.zeros((len(edges), len(r0))), 0
    for day in range(edges[-1]):
        month += day == edges[month]
        now, (a, b, c) = infections[month], (speed * day, speed * (day + 0.5), speed * (day + 1))
        cos, sin = (np.cos(a), np.cos(b), np.cos(c)), (np.sin(a), np.sin(b), np.sin(c))
        for k in range(len(r0)):
            forces = (
                mean[k] + even[k] * cos[0] + odd[k] * sin[0],
                mean[k] + even[k] * cos[1] + odd[k] * sin[1],
                mean[k] + even[k] * cos[2] + odd[k] * sin[2],
            )
            s[k], i[k], new = sirs_step(s[k], i[k], forces, (1 / 7, waning[k], BRANDENBURG), 1.0)
            now[k] += new
    return infections[1:]


@compiled
def swiss_course(values: np.ndarray, days: int, steps: int) -> tuple:
    """Each day's onsets, and the recovered at its end."""
    beta, gamma, a, eta, nu, xi = values[0], values[1], values[2], values[5], values[6], values[7]
    e, i, h = values[8].copy(), values[9].copy(), 1 / steps
    s, least, more = SWISS - e - i, beta * eta / SWISS, beta * (1 - eta) / SWISS
    # The exponential of the control measures grows by one factor in each half step.
    control, factor = np.exp(-xi * (44 + nu)), np.exp(xi * h / 2)
    onsets, recovered = np.zeros((days, len(s))), np.empty((days, len(s)))
    for day in range(days):
        today = onsets[day]
        for _ in range(steps):
            for k in range(len(s)):
                early = least[k] + more[k] / (1 + control[k])
                middle = least[k] + more[k] / (1 + control[k] * factor[k])
                control[k] *= factor[k] * factor[k]
                late = least[k] + more[k] / (1 + control[k])
                s1, e1, i1, onset, recovery = s[k], e[k], i[k], a[k], gamma[k]
                f1, o1, r1 = early * s1 * i1, onset * e1, recovery * i1
                s2, e2, i2 = s1 - h / 2 * f1, e1 + h / 2 * (f1 - o1), i1 + h / 2 * (o1 - r1)
                f2, o2, r2 = middle * s2 * i2, onset * e2, recovery * i2
                s3, e3, i3 = s1 - h / 2 * f2, e1 + h / 2 * (f2 - o2), i1 + h / 2 * (o2 - r2)
                f3, o3, r3 = middle * s3 * i3, onset * e3, recovery * i3
                s4, e4, i4 = s1 - h * f3, e1 + h * (f3 - o3), i1 + h * (o3 - r3)
                f = h / 6 * (f1 + 2 * (f2 + f3) + late * s4 * i4)
                o = h / 6 * (o1 + 2 * (o2 + o3) + onset * e4)
                r = h / 6 * (r1 + 2 * (r2 + r3) + recovery * i4)
                s[k], e[k], i[k] = s1 - f, e1 + f - o, i1 + o - r
                today[k] += o
        recovered[day] = SWISS - s - e - i
    return onsets, recovered


def positive_normal(mean: float, sd: float) -> stats.rv_continuous:
    return stats.truncnorm(-mean / sd, np.inf, mean, sd)


class Posterior:
    """Samplers move in positions, which have no bounds: logs, or logits between two bounds."""

    priors: dict[str, stats.rv_continuous]

    def log_likelihood(self, values: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def by_scipy(self, point: np.ndarray) -> float:
        """The log-likelihood by DOP853 and SciPy's distributions, to check the quick one."""
        raise NotImplementedError

    def peaks(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Which points lie in each peak, if deep valleys part the posterior."""
        return {}

    def regions(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Which points lie in each part that is reported apart. They may overlap."""
        return self.peaks(values)

    def to_positions(self, values: np.ndarray) -> np.ndarray:
        positions = values.copy()
        for row, prior in zip(positions, self.priors.values(), strict=True):
            low, high = prior.support()
            if np.isfinite(high):
                row[:] = special.logit((row - low) / (high - low))
            elif np.isfinite(low):
                row[:] = np.log(row)
        return positions

    def to_values(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """And the log of the Jacobian."""
        values, stretch = positions.copy(), np.zeros(positions.shape[1])
        for row, prior in zip(values, self.priors.values(), strict=True):
            low, high = prior.support()
            if np.isfinite(high):
                stretch += np.log(high - low) + special.log_expit(row) + special.log_expit(-row)
                row[:] = low + (high - low) * special.expit(row)
            elif np.isfinite(low):
                stretch += row
                row[:] = np.exp(row)
        return values, stretch


class Pooled(Posterior):
    """The data fix each region's log b closely, so those are the positions of z."""

    def __init__(self, _: Path) -> None:
        self.counts = pooled_counts()
        self.priors = {
            "m": stats.norm(-1, 0.5),
            "s": positive_normal(0, 0.3),
            **{f"z[{region}]": stats.norm() for region in "abcdefgh"},
            "p": stats.beta(2, 4),
            "size": stats.lognorm(1, scale=np.exp(2)),
        }

    def log_likelihood(self, values: np.ndarray) -> np.ndarray:
        m, s, *z, p, size = values
        infections = pooled_infections(np.exp(m + s * z).ravel(), len(self.counts), 4)
        return negbin(self.counts.ravel(), p * infections.reshape(-1, len(m)), size)

    def by_scipy(self, point: np.ndarray) -> float:
        def infections(b: float) -> np.ndarray:
            def slopes(_: float, y: np.ndarray) -> list[float]:
                return [-(new := b * y[0] * y[1] / 1e5), new - 0.2 * y[1]]

            return -np.diff(closely(slopes, [99990, 10], np.arange(43))[0])

        m, s, *z, p, size = point
        means = p * np.array([infections(np.exp(m + s * x)) for x in z]).T
        return stats.nbinom.logpmf(self.counts, size, size / (size + means)).sum()

    def to_positions(self, values: np.ndarray) -> np.ndarray:
        positions = super().to_positions(values)
        positions[2:-2] = values[0] + values[1] * values[2:-2]
        return positions

    def to_values(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, stretch = super().to_values(positions)
        values[2:-2] = (values[2:-2] - values[0]) / values[1]
        return values, stretch - len(values[2:-2]) * positions[1]


class Swiss(Posterior):
    def __init__(self, folder: Path) -> None:
        self.counts, self.survey = swiss_counts(folder), swiss_survey()
        self.priors = {
            "beta": positive_normal(2, 1),
            "gamma": positive_normal(0.4, 0.5),
            "a": positive_normal(0.4, 0.5),
            "phi_inv": stats.expon(scale=1 / 5),
            "p": stats.beta(1, 2),
            "eta": stats.beta(2.5, 4),
            "nu": stats.expon(scale=5),
            "xi": stats.uniform(0.5, 1),
            "E(0)": positive_normal(0, 10),
            "I(0)": positive_normal(0, 10),
        }

    def log_likelihood(self, values: np.ndarray) -> np.ndarray:
        (onsets, recovered), (day, positive, tested) = swiss_course(values, 134, 4), self.survey
        survey = stats.binom.logpmf(positive, tested, recovered[day] / SWISS)
        return negbin(self.counts, values[4] * onsets[1:], 1 / values[3]) + survey

    def by_scipy(self, point: np.ndarray) -> float:
        def slopes(t: float, y: np.ndarray) -> list[float]:
            force = beta * (eta + (1 - eta) * special.expit(-xi * (t - 44 - nu)))
            new, onset, recovery = force * y[0] * y[2] / SWISS, a * y[1], gamma * y[2]
            return [-new, new - onset, onset - recovery, recovery, onset]

        beta, gamma, a, phi_inv, p, eta, nu, xi, e, i = point
        *_, recovered, onsets = closely(slopes, [SWISS - e - i, e, i, 0, 0], np.arange(1, 135))
        day, positive, tested = self.survey
        cases = stats.nbinom(1 / phi_inv, 1 / (1 + phi_inv * p * np.diff(onsets)))
        survey = stats.binom(tested, recovered[day] / SWISS)
        return cases.logpmf(self.counts).sum() + survey.logpmf(positive)

    def peaks(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """The first is the published one. In the others nearly everyone is infected."""
        low, strict = values[4] < 0.012, values[5] < 0.125
        return {
            "p > 0.012": ~low,
            "p < 0.012 and eta < 0.125": low & strict,
            "p < 0.012 and eta > 0.125": low & ~strict,
        }

    def regions(self, values: np.ndarray) -> dict[str, np.ndarray]:
        peaks = self.peaks(values)
        return {"p < 0.012": ~peaks["p > 0.012"], **peaks}


class Seasonal(Posterior):
    """The position of `peak` is cut in summer, so that the turn of the year is no edge."""

    def __init__(self, folder: Path) -> None:
        self.edges, self.counts = seasonal_counts(folder)
        self.priors = {
            "R0": stats.uniform(1.05, 3.95),
            "amp": stats.uniform(0, 0.5),
            "peak": stats.uniform(0, 365),
            "immune": stats.lognorm(0.7, scale=np.exp(6)),
            "p": stats.lognorm(1.5, scale=np.exp(-6)),
            "size": stats.lognorm(1, scale=np.exp(1.5)),
        }

    def log_likelihood(self, values: np.ndarray) -> np.ndarray:
        return negbin(self.counts, values[4] * seasonal_infections(values, self.edges), values[5])

    def by_scipy(self, point: np.ndarray) -> float:
        def slopes(t: float, y: np.ndarray) -> list[float]:
            force = r0 / 7 * (1 + amp * np.cos(2 * np.pi * (t - peak) / YEAR))
            new = force * y[0] * y[1] / BRANDENBURG
            return [(BRANDENBURG - y[0] - y[1]) / immune - new, new - y[1] / 7, new]

        r0, amp, peak, immune, p, size = point
        means = p * np.diff(closely(slopes, [BRANDENBURG / r0, 5000, 0], self.edges)[2])
        return stats.nbinom.logpmf(self.counts, size, size / (size + means)).sum()

    def regions(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Strong seasons with a low R0 make a second ridge, which is joined to the main one."""
        late, strong = values[2] > 182, values[1] > 0.125
        return {"peak < 182": ~late, "peak > 182": late, "amp > 0.125": strong}

    def to_positions(self, values: np.ndarray) -> np.ndarray:
        return super().to_positions(half_a_year_on(values))

    def to_values(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, stretch = super().to_values(positions)
        return half_a_year_on(values), stretch


def half_a_year_on(values: np.ndarray) -> np.ndarray:
    turned = values.copy()
    turned[2] = (turned[2] + 182.5) % 365
    return turned


POSTERIORS = {"pooled": Pooled, "swiss": Swiss, "seasonal": Seasonal}
