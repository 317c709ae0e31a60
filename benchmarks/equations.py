"""The `ode` engine: against diffrax, on two cores, and with many strata."""

import itertools
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from chance import DAYS, SEEDS, final_sizes, seir
from harness import Row, alternating, require, threads

from firstwave import Model, build_model
from firstwave.engines.trajectories import Simulator
from firstwave.model.lowering.build import build_system

PEOPLE, ACCURACY = 1e6, 1e-6


def ode() -> Iterator[Row]:
    """Each side gets the loosest tolerance, in half decades, that keeps I within 1e-6."""
    from peers.seir_diffrax import solver

    system = build_system(
        seir("ode", PEOPLE).with_values(
            dict.fromkeys(("beta", "sigma", "gamma"), "~ uniform(0, 1)")
        )
    )
    rates = np.random.default_rng(1).uniform([0.3, 0.15, 0.15], [0.7, 0.3, 0.3], (1000, 3))
    exact = solver(PEOPLE, SEEDS, DAYS, 1e-12)(rates)[:, :, 2]

    def ours(tolerance: float) -> Callable[[], np.ndarray]:
        simulator = Simulator(system, (tolerance, 1e-12))
        return lambda: simulator.run(rates).values([system.meaning("I")])[0].T

    def theirs(tolerance: float) -> Callable[[], np.ndarray]:
        solve = solver(PEOPLE, SEEDS, DAYS, tolerance)
        return lambda: solve(rates)[:, :, 2]

    calls = []
    for make in (ours, theirs):
        tried = (make(x) for x in 10 ** -np.arange(5, 11, 0.5))
        calls.append(next((x for x in tried if np.abs(x() / exact - 1).max() < ACCURACY), None))
    require(all(calls), "infectious by day")
    a, b = (1e3 * x for x in alternating(calls, 30))
    yield Row(
        "`ode`: 1,000 SEIR runs of 200 days to 1e-6, once compiled",
        "diffrax with vmap",
        f"{a:.1f} ms",
        f"{b:.0f} ms",
        b / a,
    )


def cores() -> Iterator[Row]:
    for engine, runs in (("ode", 40_000), ("binomial", 60_000), ("gillespie", 512)):
        calls = []
        for count in (2, 1):
            with threads(count):
                calls.append(
                    partial(final_sizes, Simulator(build_system(seir(engine, 100_000))), runs)
                )
        a, b = alternating(calls, 7)
        yield Row(
            f"`{engine}`: {runs:,} runs on two cores", "One core", f"{a:.2f} s", f"{b:.2f} s", b / a
        )


def ages_and_places(places: int) -> Model:
    rng, stages = np.random.default_rng(1), "SEPIHR"
    return build_model(
        start=1,
        end=100,
        strata={"age": [f"a{at}" for at in range(16)], "place": [f"p{at}" for at in range(places)]},
        parameters={
            "contacts": {"over": "age", "matrix": np.full((16, 16), 1 / 16)},
            "visits": {
                "over": "place",
                "matrix": (lambda x: (x + x.T) / places)(rng.random((places, places)).round(2)),
            },
        },
        compartments=dict.fromkeys(stages, 0) | {"S": 10_000, "I": 1},
        flows={
            "infection": {
                "from": "S",
                "to": "E",
                "rate": "0.5 * mix(visits, mix(contacts, I / 10_000))",
            }
        }
        | {
            f"leaving_{a}": {"from": a, "to": b, "rate": 0.3}
            for a, b in itertools.pairwise(stages[1:])
        },
    )


def strata() -> Iterator[Row]:
    simulators = []
    for places in (50, 10):
        began = time.perf_counter()
        simulators.append(Simulator(build_system(ages_and_places(places))))
        if places == 50:
            yield Row(
                "16 ages × 50 places × 6 compartments: check and compile",
                "",
                f"{time.perf_counter() - began:.2f} s",
                "",
            )
    a, b = alternating([partial(x.run, np.empty((1, 0))) for x in simulators], 5)
    yield Row(
        f"A run of it: {a / b:.1f} times the time of 10 places, for 5 times the cells and 13 "
        "times the mixing",
        "",
        f"{1e3 * a:.0f} ms",
        "",
    )


BENCHMARKS = (ode, cores, strata)
