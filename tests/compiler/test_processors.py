"""Kernels give the same answers with the instructions and vector widths of other processors."""

import platform

import numpy as np
import pytest
from examples import series, sir

from firstwave.compiler import native
from firstwave.engines.trajectories import Simulator
from firstwave.inference.density import Density
from firstwave.inference.simulated import simulate_data
from firstwave.model.lowering.build import build_system


def answers():
    walk = {"b": {"start": "~ lognormal(mean=0.5, sd=0.1)", "drift": 0.1, "every": 10}}
    model = sir(end=25, parameters=walk, data=series("negbin(mean=infection, size=9)"))
    system = build_system(model)
    density = Density(system, simulate_data(system, {}, 1))
    positions = density.draw_prior(np.random.default_rng(1), 11)
    found = [*density.evaluate(positions), density.with_gradient(positions)[2]]
    for engine in ("euler", "binomial", "gillespie"):
        system = build_system(model, engine=engine)
        found += (
            Simulator(system, seed=1)
            .run(density.to_values(positions))
            .values([system.meaning("R")])
        )
    return np.concatenate([x.ravel() for x in found])


@pytest.fixture(scope="module")
def on_this_processor():
    return answers()


@pytest.mark.skipif(
    platform.machine() not in ("x86_64", "AMD64"), reason="these are x86 processors"
)
@pytest.mark.parametrize(
    ("name", "needs", "lanes"), [("x86-64", "sse2", 2), ("haswell", "avx2", 4)]
)
def test_an_older_processor(on_this_processor, monkeypatch, name, needs, lanes):
    if not native._host()[1].get(needs):
        pytest.skip(f"this processor lacks {needs}")
    monkeypatch.setattr(native, "_host", lambda: (name, {}))
    monkeypatch.setenv("FIRSTWAVE_LANES", str(lanes))
    assert answers() == pytest.approx(on_this_processor, rel=1e-7, abs=1e-7)
