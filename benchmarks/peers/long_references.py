"""Long reference runs of the models in benchmarks/cases, which share no code with firstwave.

Usage, from benchmarks/: python -m peers.long_references DATA_FOLDER OUT_FOLDER [NAME ...]

The draws and the summary of each go into OUT_FOLDER, and the summaries also into
tests/inference/long_references.json.
"""

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator
from peers.hard_numba import POSTERIORS, Posterior
from scipy import optimize, special

SUMMARIES = Path(__file__).parents[2] / "tests" / "inference" / "long_references.json"
PARTICLES, MOVES, CLIMBS, CLIMBING_STEPS = 1024, 3, 256, 100
CHAINS, GROUPS, TUNING_ROUNDS, THINNING = 1024, 32, 6, 4
SWEEPS = {"pooled": 400, "swiss": 1600, "seasonal": 400}
METHOD = (
    f"Fixed RK4 steps in Numba, checked against SciPy's DOP853. Tempered SMC and {CLIMBS} "
    f"optimisers, all from the prior, start {CHAINS} Metropolis-Hastings chains. "
    "Each sweep has a proposal from a Student-t mixture and a differential-evolution step, both "
    f"fixed after tuning. Errors are standard errors, from {GROUPS} independent groups of chains. "
    "Made by benchmarks/peers/long_references.py, which shares no code with firstwave."
)


class Mixture:
    """Of Student-t distributions, placed by EM for normal ones."""

    FREEDOM = 7

    def __init__(self, positions: np.ndarray, parts: int, rng: Generator) -> None:
        size, count = positions.shape
        scaled = (positions / positions.std(axis=1, keepdims=True)).T
        seeds = scaled[rng.choice(count, parts, replace=False)]
        shares = np.eye(parts)[((seeds**2).sum(axis=1) - 2 * scaled @ seeds.T).argmin(axis=1)].T
        for _ in range(15):
            shares = shares[shares.sum(axis=1) > 3 * size]
            self.weights = shares.sum(axis=1) / shares.sum()
            self.centres = shares @ positions.T / shares.sum(axis=1, keepdims=True)
            spreads = np.array([np.cov(positions, aweights=x, ddof=0) for x in shares])
            self.roots = np.linalg.cholesky(spreads + 1e-10 * np.eye(size))
            self.inverses = np.linalg.inv(self.roots)
            self.heights = np.log(self.weights) - np.linalg.slogdet(self.roots)[1]
            shares = special.softmax(self.heights[:, None] - self.distances(positions) / 2, axis=0)

    def distances(self, positions: np.ndarray) -> np.ndarray:
        scores = self.inverses @ positions
        scores -= self.inverses @ self.centres[..., None]
        return np.einsum("kin,kin->kn", scores, scores)

    def log_density(self, positions: np.ndarray) -> np.ndarray:
        """Less a constant."""
        tails = np.log1p(self.distances(positions) / self.FREEDOM)
        terms = self.heights[:, None] - (self.FREEDOM + len(positions)) / 2 * tails
        top = terms.max(axis=0)
        return top + np.log(np.exp(terms - top).sum(axis=0))

    def draw(self, count: int, rng: Generator) -> np.ndarray:
        part = rng.choice(len(self.weights), count, p=self.weights)
        noise = rng.standard_normal((count, self.centres.shape[1]))
        widths = np.sqrt(self.FREEDOM / rng.chisquare(self.FREEDOM, count))
        return self.centres[part].T + np.einsum("nij,nj->in", self.roots[part], noise) * widths


@dataclass
class Walkers:
    posterior: Posterior
    positions: np.ndarray

    def __post_init__(self) -> None:
        self.scores = self.score(self.positions)

    def score(self, positions: np.ndarray) -> np.ndarray:
        """Log prior and log-likelihood. Where the steps blow up, the point is impossible."""
        with np.errstate(all="ignore"):
            values, log_prior = self.posterior.to_values(positions)
            for row, prior in zip(values, self.posterior.priors.values(), strict=True):
                log_prior += prior.logpdf(row)
            scores = np.array([log_prior, self.posterior.log_likelihood(values)])
        return np.where(np.isfinite(scores), scores, -np.inf)

    def keep(self, chosen: np.ndarray) -> None:
        self.positions, self.scores = self.positions.take(chosen, 1), self.scores.take(chosen, 1)

    def offer(self, new: np.ndarray, bias: np.ndarray, power: float, rng: Generator) -> None:
        scores = self.score(np.ascontiguousarray(new))
        log_prior, log_likelihood = scores - self.scores
        taken = log_prior + power * log_likelihood + bias > -rng.exponential(size=len(bias))
        self.positions[:, taken], self.scores[:, taken] = new[:, taken], scores[:, taken]

    def sweep(self, mixture: Mixture, archive: np.ndarray, power: float, rng: Generator) -> None:
        count = self.positions.shape[1]
        new = mixture.draw(count, rng)
        self.offer(new, mixture.log_density(self.positions) - mixture.log_density(new), power, rng)
        # Short steps of many lengths free a chain from a place that the mixture seldom proposes.
        one, other = rng.integers(archive.shape[1], size=(2, count))
        steps = (archive[:, one] - archive[:, other]) * 10 ** rng.uniform(-1.7, 0, count)
        self.offer(self.positions + steps, np.zeros(count), power, rng)


def from_prior(posterior: Posterior, count: int, rng: Generator) -> Walkers:
    drawn = np.array([prior.rvs(count, rng) for prior in posterior.priors.values()])
    return Walkers(posterior, posterior.to_positions(drawn))


def next_rise(log_likelihood: np.ndarray, most: float) -> float:
    """The rise in the likelihood's power that keeps an effective 60% of the particles."""

    def surplus(rise: float) -> float:
        kept = 1 / (special.softmax(rise * log_likelihood) ** 2).sum()
        return kept - 0.6 * np.isfinite(log_likelihood).sum()

    return most if surplus(most) > 0 else optimize.brentq(surplus, 1e-12, most)


def temper(posterior: Posterior, rng: Generator) -> np.ndarray:
    """Positions by SMC from the prior to the posterior."""
    walkers, left = from_prior(posterior, PARTICLES, rng), 1.0
    while left > 0:
        rise = next_rise(walkers.scores[1], left)
        left, log_weights = left - rise, rise * walkers.scores[1]
        marks = (np.arange(PARTICLES) + rng.random()) / PARTICLES
        walkers.keep(np.searchsorted(special.softmax(log_weights).cumsum(), marks))
        archive = walkers.positions.copy()
        mixture = Mixture(archive, 8, rng)
        for _ in range(MOVES):
            walkers.sweep(mixture, archive, 1 - left, rng)
    return walkers.positions


def climb(walkers: Walkers, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """BFGS from every walker at once. Gives each top's log density, and 64 points around each.

    Tempering passes over a narrow peak that pays only when the likelihood has its full power.
    """

    def heights(points: np.ndarray) -> np.ndarray:
        flat = np.ascontiguousarray(points.reshape(-1, size).T)
        return walkers.score(flat).sum(axis=0).clip(-1e30).reshape(points.shape[:-1])

    def slopes(points: np.ndarray) -> np.ndarray:
        near = heights(points[:, None] + 1e-7 * np.eye(size + 1, size))
        return (near[:, :-1] - near[:, -1:]) / 1e-7

    at, (size, count) = walkers.positions.T.copy(), walkers.positions.shape
    slope, spreads = slopes(at), np.tile(np.eye(size), (count, 1, 1))
    lengths = np.append(0, 4.0 ** -np.arange(7))[:, None]
    for _ in range(CLIMBING_STEPS):
        way = np.einsum("nij,nj->ni", spreads, slope)
        steps = lengths * (way / np.linalg.norm(way, axis=1, keepdims=True).clip(1))[:, None]
        step = steps[np.arange(count), heights(at[:, None] + steps).argmax(axis=1)]
        at += step
        before, slope = slope, slopes(at)
        bend = (step * (before - slope)).sum(axis=1)
        scaled = (step / np.where(bend > 1e-8, bend, np.inf)[:, None])[:, :, None]
        turn = np.eye(size) - scaled * (before - slope)[:, None]
        spreads = turn @ spreads @ turn.swapaxes(1, 2) + scaled * step[:, None]
    variances, axes = np.linalg.eigh(spreads)
    noise = rng.standard_normal((count, size, 64)) * np.sqrt(variances.clip(0, 1))[..., None]
    return heights(at), (at[..., None] + axes @ noise / 2).swapaxes(0, 1)


def run_chains(walkers: Walkers, archive: np.ndarray, sweeps: int, rng: Generator) -> np.ndarray:
    """Positions by unknown, chain and draw."""
    mixture, kept = Mixture(archive, 40, rng), []
    for _ in range(sweeps // THINNING):
        for _ in range(THINNING):
            walkers.sweep(mixture, archive, 1, rng)
        kept.append(walkers.positions.copy())
    return np.stack(kept, axis=2)


def rounded(number: float, digits: int = 6) -> float:
    return float(f"{number:.{digits}g}")


def with_error(name: str, statistic: Callable, groups: list[np.ndarray]) -> dict[str, float]:
    error = np.std([statistic(x) for x in groups], ddof=1) / np.sqrt(len(groups))
    return {name: rounded(statistic(np.concatenate(groups))), f"{name}_error": rounded(error, 2)}


def described(names: list[str], values: np.ndarray, inside: np.ndarray) -> dict:
    statistics = {"mean": np.mean, "sd": np.std} | {
        f"q{percent}": lambda x, percent=percent: np.percentile(x, percent)
        for percent in (2.5, 50, 97.5)
    }
    found: dict[str, dict[str, float]] = {name: {} for name in names}
    for name, draws in zip(names, values, strict=True):
        pairs = zip(np.split(draws, GROUPS), np.split(inside, GROUPS), strict=True)
        groups = [group[wanted] for group, wanted in pairs]
        for label, statistic in statistics.items():
            found[name] |= with_error(label, statistic, groups)
    return found


def summary(posterior: Posterior, values: np.ndarray) -> dict:
    names, regions = list(posterior.priors), {}
    for label, inside in posterior.regions(values).items():
        regions[label] = with_error("share", np.mean, np.split(inside, GROUPS))
        regions[label]["entries"] = int((inside[:, 1:] & ~inside[:, :-1]).sum())
        if all(group.any() for group in np.split(inside, GROUPS)):
            regions[label]["unknowns"] = described(names, values, inside)
    everywhere = np.ones(values.shape[1:], bool)
    return {"unknowns": described(names, values, everywhere), "regions": regions}


def reference(posterior: Posterior, sweeps: int, rng: Generator) -> tuple[dict, np.ndarray]:
    tempered = temper(posterior, rng)
    heights, around = climb(from_prior(posterior, CLIMBS, rng), rng)
    # Tops of each height get an equal part, so that one which few optimisers reach is not lost.
    high = np.flatnonzero(heights > heights.max() - 12)
    _, kind, counts = np.unique(heights[high].round(), return_inverse=True, return_counts=True)
    tops = rng.choice(high, 2 * PARTICLES, p=1 / counts[kind] / len(counts))
    archive = found = np.hstack([tempered, around[:, tops, rng.integers(64, size=len(tops))]])
    walkers = Walkers(posterior, archive)
    walkers.keep(rng.choice(np.flatnonzero(np.isfinite(walkers.scores.sum(axis=0))), CHAINS))
    for _ in range(TUNING_ROUNDS):
        drawn = run_chains(walkers, archive, sweeps // 10, rng).reshape(len(archive), -1)
        archive = np.hstack([rng.choice(drawn, 20_000, axis=1), found[:, ::3]])
    positions = run_chains(walkers, archive, sweeps, rng)
    values = posterior.to_values(positions.reshape(len(archive), -1))[0].reshape(positions.shape)
    points = np.ascontiguousarray(values[:, :16, -1])
    errors = posterior.log_likelihood(points) - [posterior.by_scipy(x) for x in points.T]
    facts = {
        "method": METHOD,
        "draws": values[0].size,
        "largest_log_likelihood_error": rounded(np.abs(errors).max(), 2),
    }
    return facts | summary(posterior, values), values


def main() -> None:
    data, out = map(Path, sys.argv[1:3])
    out.mkdir(parents=True, exist_ok=True)
    for name in sys.argv[3:] or POSTERIORS:
        posterior = POSTERIORS[name](data)
        found, values = reference(posterior, SWEEPS[name], np.random.default_rng(1))
        np.savez(out / f"{name}.npz", **dict(zip(posterior.priors, values, strict=True)))
        (out / f"{name}.json").write_text(json.dumps(found, indent=1) + "\n")
        others = json.loads(SUMMARIES.read_text()) if SUMMARIES.exists() else {}
        SUMMARIES.write_text(json.dumps(others | {name: found}, indent=1) + "\n")


if __name__ == "__main__":
    main()
