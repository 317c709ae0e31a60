"""Many regions in a batch, and how time grows with regions, days and runs."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from chance import final_sizes, seir
from districts import write_districts
from harness import Process, Row, alternating, run_python

from firstwave.engines.trajectories import Simulator
from firstwave.model.lowering.build import build_system


def fitted(count: int, *flags: object, stretch: int = 1) -> tuple[Process, str]:
    """The run, and how well it recovered the values that the counts were drawn at."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        truth = write_districts(folder, count, stretch).melt("district", var_name="name")
        done = run_python(
            "-m",
            "firstwave",
            "batch",
            folder / "districts.toml",
            "--by",
            "district",
            "--constants",
            folder / "people.csv",
            "--ess",
            400,
            "--seed",
            1,
            "--out",
            folder / "out",
            *flags,
            allowed=(0, 3),
        )
        found = pd.read_csv(folder / "out" / "parameters.csv").merge(truth)
    covered = found["value"].between(found["lower"], found["upper"]).groupby(found["name"]).mean()
    failed = count - found["district"].nunique()
    return done, f"{failed} failed; 95% intervals held {covered.min():.1%} to {covered.max():.1%}"


def batch() -> Iterator[Row]:
    (many, recovery), (few, _), (alone, _) = fitted(3000), fitted(300), fitted(300, "--workers", 1)
    yield Row(
        f"`batch`: 3,000 simulated regions, 6 unknowns, 90 days, ESS 400 ({recovery})",
        "",
        f"{many.seconds:.0f} s",
        "",
        None,
        f"{many.megabytes:.0f} MB",
    )
    yield Row(
        "`batch`: 300 regions on two cores",
        "One core",
        f"{few.seconds:.1f} s",
        f"{alone.seconds:.1f} s",
        alone.seconds / few.seconds,
    )
    yield growth("regions", many.seconds, few.seconds)


def scaling() -> Iterator[Row]:
    yield growth("days in a batch", fitted(60, stretch=10)[0].seconds, fitted(60)[0].seconds)
    short, long = (Simulator(build_system(seir("binomial", 100_000, days))) for days in (200, 2000))
    base, days, runs = alternating(
        [
            lambda: final_sizes(short, 10_000),
            lambda: final_sizes(long, 10_000),
            lambda: final_sizes(short, 100_000),
        ],
        3,
    )
    yield growth("days in a simulation", days, base)
    yield growth("runs", runs, base)


def growth(what: str, larger: float, smaller: float) -> Row:
    return Row(f"Ten times the {what}", "", f"{larger / smaller:.1f} times the time", "")


BENCHMARKS = (batch, scaling)
