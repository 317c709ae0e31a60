"""The SAPHIRE fit against NumPyro, and its density against Numba."""

import csv
import json
import statistics
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from harness import DATA, HERE, Row, alternating, one_core, require, run_python, threads

import firstwave
from firstwave.inference.density import Density
from firstwave.inference.observations import load_data
from firstwave.inference.posterior import Settings, sample_posterior
from firstwave.model.loading import open_model
from firstwave.model.lowering.build import build_system

SAPHIRE_PEER = (HERE / "peers" / "saphire_numpyro.py", DATA / "Covid19CasesWH.csv")


def side_by_side(work: str, model: Sequence[object], peer: Sequence[object], ess: int) -> Row:
    # A trial tells how many draws NumPyro needs, so that it is not made to run longer than that.
    draws = int(2000 * ess / json.loads(run_python(*peer, 2000).output)["ess"])
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as out:
        for seed in range(3):
            ours.append(
                run_python(
                    "-m", "firstwave", "fit", *model, "--ess", ess, "--seed", seed, "--out", out
                )
            )
            theirs.append(run_python(*peer, draws))
        rows = list(csv.DictReader((Path(out) / "parameters.csv").read_text().splitlines()))
    for row, mean in zip(
        [x for x in rows if "step" not in x["name"]],
        json.loads(theirs[0].output)["means"],
        strict=True,
    ):
        require(abs(float(row["mean"]) - mean) < 0.15 * float(row["sd"]), row["name"])
    a, b = (statistics.median(run.seconds for run in runs) for runs in (ours, theirs))
    memory = f"{max(r.megabytes for r in ours):.0f} MB / {max(r.megabytes for r in theirs):.0f} MB"
    return Row(
        f"{work} to ESS {ess:,}, whole process",
        "NumPyro",
        f"{a:.2f} s",
        f"{b:.1f} s",
        b / a,
        memory,
    )


def whole_fit() -> Iterator[Row]:
    yield side_by_side("SAPHIRE fit", ("wuhan-saphire", "--data-dir", DATA), SAPHIRE_PEER, 4000)


def drifting_fit() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = firstwave.new_model("sars-2003-drift", folder)
        peer = (HERE / "peers" / "sars_drift_numpyro.py", Path(folder) / "sars-2003-onsets.csv")
        yield side_by_side("SARS fit with drift, 19 unknowns,", (path,), peer, 2000)


def compiled_fit() -> Iterator[Row]:
    """Ours includes the search and warm-up; NumPyro's is sampling alone."""
    system, rates = build_system(open_model("wuhan-saphire", DATA, download=False)), []
    data = load_data(system, {})
    with one_core():
        for seed in range(6):
            began = time.perf_counter()
            settings = Settings(seed, 10_000, "auto", 10**7)
            chains = sample_posterior(system, data, settings, lambda _: None).chains
            rates.append(chains.diagnostics.ess_bulk.min() / (time.perf_counter() - began))
        a, b = statistics.median(rates[1:]), float(run_python(*SAPHIRE_PEER, "compiled").output)
    yield Row(
        "SAPHIRE ESS a second, one core, once compiled",
        "NumPyro NUTS",
        f"{a:,.0f}",
        f"{b:,.0f}",
        a / b,
    )


def density() -> Iterator[Row]:
    from peers.saphire_numba import log_posteriors

    system = build_system(open_model("wuhan-saphire", DATA, download=False))
    data = load_data(system, {})
    with threads(1):
        target = Density(system, data)
        target.evaluate(np.zeros((1, 8)))
    centre = target.priors.to_positions(np.array([1.3, 0.4, 0.17, 0.1, 0.15, 0, -0.3, 0.5]))
    positions = centre + np.random.default_rng(1).normal(0, 0.05, (16_384, 8))
    counts = data.observed[0].values
    gaps = sum(target.evaluate(positions)) - log_posteriors(positions, counts)
    require(np.ptp(gaps) < 1e-7, "log density")
    calls = [lambda: target.evaluate(positions), lambda: log_posteriors(positions, counts)]
    a, b = (1e9 * seconds / len(positions) for seconds in alternating(calls, 200))
    yield Row("SAPHIRE log density, one core", "Scalar Numba", f"{a:.0f} ns", f"{b:.0f} ns", b / a)


BENCHMARKS = (whole_fit, compiled_fit, density, drifting_fit)
