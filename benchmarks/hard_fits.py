"""Whole fits of the models in cases/, beside NumPyro with diffrax and held to long references."""

import json
import math
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import tomlkit
from harness import DATA, HERE, Process, Row, require, run_python
from peers.hard_counts import CASES
from peers.hard_numba import POSTERIORS, pooled_infections
from peers.long_references import SUMMARIES

import firstwave
from firstwave.inference.density import Density
from firstwave.inference.observations import load_data
from firstwave.model.loading import open_model
from firstwave.model.lowering.build import build_system

ESS, SEEDS, TRIAL_DRAWS = 1000, (1, 2, 3), 1000
# A fit that has not converged by then fails its benchmark, which would otherwise never end.
MOST_SECONDS = 600
MOST_PEER_SECONDS = 300


def fitted(model: Path, seed: int) -> tuple[Process, pd.DataFrame]:
    with tempfile.TemporaryDirectory() as out:
        flags = ("--ess", ESS, "--seed", seed, "--max-time", MOST_SECONDS, "--out", out)
        done = run_python("-m", "firstwave", "fit", model, "--data-dir", DATA, *flags)
        return done, firstwave.load_fit(out).draws


def three_fits(model: Path) -> tuple[tuple[Process, ...], pd.DataFrame]:
    runs, draws = zip(*(fitted(model, seed) for seed in SEEDS), strict=True)
    return runs, pd.concat(draws)


def median(runs: tuple[Process, ...]) -> float:
    return statistics.median(run.seconds for run in runs)


def seconds(runs: tuple[Process, ...]) -> str:
    times = [run.seconds for run in runs]
    return f"{median(runs):.1f} s ({min(times):.1f} to {max(times):.1f})"


def memory(runs: tuple[Process, ...]) -> str:
    return f"{max(run.megabytes for run in runs):.0f} MB"


def peaks(name: str, draws: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The draws in each peak that has any."""
    posterior = POSTERIORS[name](DATA)
    inside = posterior.peaks(draws[list(posterior.priors)].to_numpy().T)
    return {label: draws[x] for label, x in inside.items() if x.any()} or {"": draws}


def require_reference(name: str, draws: pd.DataFrame) -> None:
    """Means within 0.15 sd, which is eight standard errors for the three seeds together."""
    for unknown, right in json.loads(SUMMARIES.read_text())[name]["unknowns"].items():
        gap = abs(draws[unknown].mean() - right["mean"])
        require(gap < 0.15 * right["sd"], f"{unknown} in the long reference of {name}")


def require_same_likelihood(name: str, draws: pd.DataFrame) -> None:
    """At some of our draws, with its constants, and as closely as our own fits are solved."""
    system = build_system(open_model(CASES / f"{name}.toml", DATA, download=False))
    density = Density(system, load_data(system, {}), (1e-10, 1e-12))
    points = draws[list(system.inputs)].sample(32, random_state=1).to_numpy()
    theirs = json.loads(peer(name, "likelihood", json.dumps(points.tolist())).output)
    gaps = density.evaluate(density.to_positions(points))[1] - theirs
    require(abs(gaps.mean()) < 0.05 and gaps.std() < 0.01, f"the log-likelihood of {name}")


def require_same_means(name: str, ours: pd.DataFrame, theirs: pd.DataFrame) -> None:
    """NUTS stays in the peak that it finds, so means are compared within each peak."""
    our_peaks = peaks(name, ours)
    for label, peak in peaks(name, theirs).items():
        require(label in our_peaks, f"a peak at {label}")
        shares = len(our_peaks[label]) / len(ours), len(peak) / len(theirs)
        error = math.sqrt(sum(1 / (share * ESS * len(SEEDS)) for share in shares))
        gaps = (our_peaks[label][peak.columns].mean() - peak.mean()).abs() / peak.std()
        require(gaps.max() < max(0.15, 4 * error), f"{gaps.idxmax()} of {name} {label}")


def peer(name: str, *arguments: object, most_seconds: float = math.inf) -> Process:
    script = HERE / "peers" / f"{name}_numpyro.py"
    return run_python(script, DATA, *arguments, most_seconds=most_seconds)


def beside_numpyro(name: str) -> Row:
    ours, our_draws = three_fits(CASES / f"{name}.toml")
    require_reference(name, our_draws)
    require_same_likelihood(name, our_draws)
    # A trial tells how many draws NumPyro needs, so that it is not made to run longer than that.
    trial = peer(name, TRIAL_DRAWS, 0, most_seconds=MOST_PEER_SECONDS)
    work = f"`{name}.toml` to ESS {ESS:,}, whole process"
    if not trial.output:
        unfinished = f"Unfinished after {trial.seconds:.0f} s"
        return Row(work, "NumPyro with diffrax", seconds(ours), unfinished, None, memory(ours))
    length = math.ceil(TRIAL_DRAWS * ESS / json.loads(trial.output)["ess"])
    theirs = tuple(peer(name, length, seed) for seed in SEEDS)
    found = [json.loads(run.output) for run in theirs]
    their_draws = pd.concat(pd.DataFrame(x["draws"]) for x in found)
    require_same_means(name, our_draws, their_draws)
    reached = f"{length:,} draws a chain, ESS {statistics.median(x['ess'] for x in found):,.0f}"
    visited = [f"at {label}" for label in peaks(name, their_draws) if label]
    return Row(
        work,
        f"NumPyro with diffrax ({'; '.join([reached, *visited])})",
        seconds(ours),
        seconds(theirs),
        median(theirs) / median(ours),
        f"{memory(ours)} / {memory(theirs)}",
    )


def hard_fits() -> Iterator[Row]:
    yield from map(beside_numpyro, ("pooled", "swiss"))


def seasonal_fit() -> Iterator[Row]:
    runs, draws = three_fits(CASES / "seasonal.toml")
    require_reference("seasonal", draws)
    work = f"`seasonal.toml` to ESS {ESS:,}, whole process"
    yield Row(work, "", seconds(runs), "", None, memory(runs))


def write_regions(folder: Path, count: int) -> tuple[Path, pd.Series]:
    """pooled.toml with simulated regions, and the values that their counts are drawn at."""
    rng, regions = np.random.default_rng(1), [f"r{k + 1}" for k in range(count)]
    model = tomlkit.parse((CASES / "pooled.toml").read_text())
    model["strata"]["region"] = regions
    model["data"]["cases"].update(file="simulated.csv", simulated=True)
    (folder / "regions.toml").write_text(tomlkit.dumps(model))
    # Near the posterior of the eight regions.
    m, s, p, size, z = -0.87, 0.16, 0.3, 10, rng.standard_normal(count)
    means = p * pooled_infections(np.exp(m + s * z), model["end"].unwrap(), 4)
    counts = pd.DataFrame(rng.negative_binomial(size, size / (size + means)), columns=regions)
    table = counts.assign(date=counts.index + 1).melt("date", None, "region", "cases")
    table.to_csv(folder / "simulated.csv", index=False)
    levels = {f"z[{region}]": x for region, x in zip(regions, z, strict=True)}
    return folder / "regions.toml", pd.Series({"m": m, "s": s, "p": p, "size": size, **levels})


def pooled_regions() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        model, truth = write_regions(Path(folder), 50)
        runs, draws = three_fits(model)
    held = truth.between(*(draws[truth.index].quantile(x) for x in (0.025, 0.975))).sum()
    work = (
        f"`pooled.toml` with 50 simulated regions to ESS {ESS:,}, whole process "
        f"(95% intervals held {held} of {len(truth)} true values)"
    )
    yield Row(work, "", seconds(runs), "", None, memory(runs))


BENCHMARKS = (hard_fits, seasonal_fit, pooled_regions)
