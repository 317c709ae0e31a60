"""Which inputs drive each measure: partial rank correlations, or Sobol indices."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Columns, Floats, from_records
from firstwave.inference.posterior import Posterior
from firstwave.messages import InputError, Notice, listing, note, warning
from firstwave.model.lowering.build import find_scenario
from firstwave.model.model import Model
from firstwave.modelling.scenarios.measures import NEVER, Outcome
from firstwave.modelling.scenarios.projection import Projector, concerning
from firstwave.modelling.sensitivity.methods.indices import (
    partial_rank_correlations,
    sobol_indices_of,
)
from firstwave.progress import Progress
from firstwave.seeds import stream
from firstwave.summary import spread_out

_WIDE_INTERVAL = 0.3


def varied_model(model: Model) -> Model:
    assert model.sensitivity
    with concerning("[sensitivity]"):
        if model.sensitivity.over == "posterior" and not (model.series and model.priors):
            raise InputError('there is no fit, so no posterior; write over = "priors"')
        return model.with_values(model.sensitivity.vary)


def over_posterior(model: Model) -> bool:
    asked = model.sensitivity
    assert asked
    return bool(asked.method == "prcc" and asked.over != "priors" and model.series and model.priors)


def sensitivity_table(
    model: Model, posterior: Posterior | None, seed: int, level: float
) -> tuple[Columns, list[Notice]]:
    asked, varied, rng = model.sensitivity, varied_model(model), stream(seed, "sensitivity")
    assert asked
    scenario, notices = find_scenario(model, asked.scenario), []
    with Progress("sensitivity") as progress, concerning("[sensitivity]"):
        projector = Projector(varied, seed, progress)

        def measure(draws: Floats, first_run: int = 0) -> list[Outcome]:
            return projector.measure(scenario, draws, asked.measures, first_run)

        if asked.method == "sobol":
            a, b = np.hsplit(_design(varied, asked.runs, 2, rng), 2)
            mixed = [np.where(np.arange(a.shape[1]) == at, b, a) for at in range(a.shape[1])]
            # Chance is one more input: the mixed runs share it with `a`, and `b` has its own.
            runs = zip(measure(a), measure(b, len(a)), *map(measure, mixed), strict=True)
            found = [(group[0], sobol_indices_of(group, level, rng)) for group in runs]
        else:
            draws = _design(varied, asked.runs, 1, rng)
            if posterior and over_posterior(model):
                draws = _with_fitted(varied, draws, posterior, set(asked.vary))
                if asked.vary:
                    notices.append(
                        note(
                            "sensitivity",
                            f"The model is not refitted as {listing(asked.vary)} vary; variants "
                            "do that.",
                        )
                    )
            found = [
                (outcome, partial_rank_correlations(draws, outcome.values, level))
                for outcome in measure(draws)
            ]
    records: list[dict[str, Any]] = []
    for outcome, indices in found:
        name = _title(outcome, asked.method)
        if not indices:
            notices.append(
                note(
                    "sensitivity",
                    f"'{name}' is the same in every run, or not defined, so it has no sensitivity.",
                )
            )
        records += _records(name, varied.unknowns, indices)
    if vague := [r["name"] for r in records if r["upper"] - r["lower"] > _WIDE_INTERVAL]:
        text = (
            f"The sensitivity of {listing(dict.fromkeys(vague))} is only roughly known; raise "
            "`runs` under [sensitivity]."
        )
        notices.append(warning("sensitivity", text))
    return from_records(records), notices


def _title(outcome: Outcome, method: str) -> str:
    if method == "sobol" and (outcome.values == NEVER).any():
        return f"{outcome.name} (whether it happens)"
    return outcome.name + " (date)" * (outcome.is_date and outcome.measure.kind == "peak")


def _records(
    name: str, inputs: tuple[str, ...], indices: dict[str, Floats]
) -> Iterator[dict[str, Any]]:
    for index, columns in indices.items():
        for parameter, (estimate, lower, upper) in zip(inputs, columns.T, strict=True):
            yield {
                "name": name,
                "parameter": parameter,
                "index": index,
                "estimate": estimate,
                "lower": lower,
                "upper": upper,
            }


def _design(model: Model, runs: int, copies: int, rng: Generator) -> Floats:
    """Draws from the priors that fill their range evenly, in a power of two of rows."""
    from scipy.stats import qmc

    priors = list(model.priors.values()) * copies
    shares = qmc.Sobol(len(priors), seed=rng).random_base2(math.ceil(math.log2(runs)))
    return np.column_stack(
        [prior.quantile(x) for prior, x in zip(priors, shares.clip(1e-12).T, strict=True)]
    )


def _with_fitted(model: Model, draws: Floats, posterior: Posterior, varied: set[str]) -> Floats:
    fitted = spread_out(posterior.draws, len(draws))
    draws = draws[: len(fitted)].copy()
    for name, column in zip(posterior.model.unknowns, fitted.T, strict=True):
        if name in model.unknowns and not {name, name.removesuffix("(0)")} & varied:
            draws[:, model.unknowns.index(name)] = column
    return draws
