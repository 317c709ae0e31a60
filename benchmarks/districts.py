"""Simulated counts for any number of districts.

Usage: FOLDER DISTRICTS; made the bundled example.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import firstwave
from firstwave.engines.trajectories import Simulator
from firstwave.model.loading import bundled_examples
from firstwave.model.lowering.build import build_system


def write_districts(folder: Path, count: int, stretch: int = 1) -> pd.DataFrame:
    """Each district's unknowns are drawn from the priors, and returned."""
    model = firstwave.load_model(bundled_examples()["districts"] / "districts.toml")
    if stretch > 1:
        end = pd.Timestamp("2025-01-05") + pd.Timedelta(days=90 * stretch)
        model = model.replace(end=end.date(), flows={"imports": {"to": "E", "total": 1}})
    rng = np.random.default_rng(1)
    truth = pd.DataFrame({name: prior.draw(rng, count) for name, prior in model.priors.items()})
    truth.insert(0, "district", [f"District {at + 1}" for at in range(count)])
    people = rng.integers(50, 900, count) * 1000
    simulator = Simulator(build_system(model.with_values({"N": "~ uniform(0, 1e6)"})))
    values = truth.assign(N=people)[list(simulator.system.inputs)].to_numpy()
    means = np.hstack(
        [runs.values([runs.system.meaning("onset")])[0] for runs in simulator.batches(values)]
    )
    means, sizes = (means * truth["reported"].to_numpy()).T, truth[["size"]].to_numpy()
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(
        {
            "district": truth["district"].repeat(model.days),
            "date": np.tile(model.calendar.values(np.arange(model.days)), count),
            "cases": rng.negative_binomial(sizes, sizes / (sizes + means)).ravel(),
        }
    ).to_csv(folder / "simulated-cases.csv", index=False)
    truth[["district"]].assign(N=people).to_csv(folder / "people.csv", index=False)
    model.save(folder / "districts.toml")
    return truth


if __name__ == "__main__":
    write_districts(Path(sys.argv[1]), int(sys.argv[2]))
