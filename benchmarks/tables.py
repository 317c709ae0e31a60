"""Rt against EpiEstim, and the reading of a very long line list."""

import logging
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from harness import HERE, Row, alternating, require, run_python

import firstwave

SERIAL = "gamma(mean=5, sd=3)"
REGIONS, DAYS, FOR_THE_PEER = 3000, 1000, 10


def rt() -> Iterator[Row]:
    if not shutil.which("Rscript"):
        yield Row("`rt`: skipped; install R and its package EpiEstim", "EpiEstim", "", "")
        return
    rng = np.random.default_rng(1)
    waves = np.sin(np.arange(DAYS) / 40 + rng.uniform(0, 7, (REGIONS, 1)))
    counts = rng.poisson(np.exp(rng.uniform(3, 6, (REGIONS, 1)) + waves))
    table = pd.DataFrame(
        {
            "region": np.repeat([f"r{n:04}" for n in range(REGIONS)], DAYS),
            "date": np.tile(pd.date_range("2020-01-01", periods=DAYS), REGIONS),
            "cases": counts.ravel(),
        }
    )
    text = "\n".join(" ".join(map(str, row)) for row in counts[:FOR_THE_PEER])
    peer = subprocess.run(
        ["Rscript", HERE / "peers" / "rt_epiestim.R"],
        input=text,
        capture_output=True,
        text=True,
        check=True,
    )
    theirs, *means = map(float, peer.stdout.split())
    logging.disable()
    found = firstwave.rt(table[:DAYS], serial_interval=SERIAL).table["mean"]
    require(np.allclose(found, means, rtol=1e-6), "mean of Rt")
    (seconds,) = alternating(
        [lambda: firstwave.rt(table, serial_interval=SERIAL, by="region").table], 1
    )
    ours = seconds / REGIONS
    yield Row(
        "`rt`: a series of 1,000 days, among 3,000",
        "EpiEstim",
        f"{1e3 * ours:.2f} ms",
        f"{1e3 * theirs:.0f} ms",
        theirs / ours,
    )


def line_list() -> Iterator[Row]:
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        for rows in (500_000, 5_000_000):
            days = rng.integers(365, size=rows).astype("timedelta64[D]")
            onsets = np.datetime64("2020-01-01") + days
            reports = onsets + rng.integers(12 * 86_400, size=rows).astype("timedelta64[s]")
            people = {
                "id": np.char.add("P", np.arange(rows).astype(str)),
                "age": rng.integers(95, size=rows),
                "onset": onsets,
                "reported": reports,
            }
            pd.DataFrame(people).to_csv(path := Path(folder) / "people.csv", index=False)
            done = run_python(
                "-m", "firstwave", "nowcast", path, "--date", "onset", "--reported", "reported"
            )
            yield Row(
                f"`nowcast` of a line list of {rows:,} rows, whole process",
                "",
                f"{done.seconds:.1f} s",
                "",
                None,
                f"{done.megabytes:,.0f} MB",
            )


BENCHMARKS = (rt, line_list)
