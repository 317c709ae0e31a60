"""The parts of a saved fit that only ArviZ reads. They are worked out afresh whenever it is saved.

docs/arviz.md gives their layout.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from firstwave.arrays import Floats, Integers
from firstwave.expressions.evaluate import evaluate
from firstwave.expressions.tree import Expr, leaf, substitute
from firstwave.inference.netcdf import (
    SAMPLE_DIMENSIONS,
    add_along,
    add_dates,
    add_dimension,
    mark_as_coordinate,
)
from firstwave.inference.observations import Observed
from firstwave.inference.particles.walks import position_of
from firstwave.inference.pointwise import (
    arguments_in_batches,
    fitted_log_likelihoods,
    in_pairing_order,
    replicates,
    tie_breakers,
)
from firstwave.inference.posterior import Posterior
from firstwave.messages import InputError
from firstwave.model.lowering.build import sum_of_steps
from firstwave.model.lowering.system import System, fixed_leaves
from firstwave.model.model import Model
from firstwave.progress import Progress
from firstwave.seeds import stream
from firstwave.summary import spread_out

# Rows, or days of walks, times draws. Walks repeat their values, and so compress well.
_MOST_NUMBERS, _MOST_OF_WALKS = 4_000_000, 20_000_000
_FEWEST_DRAWS, _MOST_ROWS = 400, 25_000
_ALL = "all-series"
_COMPRESSED = {"compression": "gzip", "compression_opts": 1}
_NO_DRAWS = "The fit stopped before it had draws from the posterior."
_TOO_LARGE = f"The data have over {_MOST_ROWS:,} rows, which would make the file too large."
_RANDOM = (
    "The model is random, so its rows are not independent given the unknowns, and the filter "
    "gives only their joint likelihood. Go by the log evidence from `firstwave compare`."
)
_WEIGHTED = (
    "A series has a `weight`, which ArviZ's loo cannot allow for. `firstwave compare --loo` does."
)
_NOT_FINITE = (
    "The model, when solved more closely than in the fit, rules out a fitted row at some draw."
)


@dataclass(frozen=True)
class _Kept:
    """The draws that a group holds, and their labels."""

    chains: Integers
    draws: Integers
    values: Floats
    """By chain, draw and unknown."""
    remark: str = ""

    def group(self, file: Any, name: str, attributes: Mapping[str, object]) -> Any:
        group = file.create_group(name)
        group.attrs.update(attributes)
        if self.remark:
            group.attrs["draws"] = self.remark
        for dimension, labels in zip(SAMPLE_DIMENSIONS, (self.chains, self.draws), strict=True):
            add_dimension(group, dimension, labels)
        return group

    def by_chain(self, values: Floats) -> Floats:
        return values.reshape(len(self.chains), len(self.draws), -1)


def _thinned(posterior: Posterior, most: int) -> _Kept:
    chains, length, _ = posterior.values.shape
    draws = spread_out(np.arange(length), -(-max(most, _FEWEST_DRAWS) // chains))
    remark = "Evenly spaced, under their numbers in the group posterior. Give ArviZ's loo reff=1."
    return _Kept(
        np.arange(chains), draws, posterior.values[:, draws], remark if len(draws) < length else ""
    )


def _of_paths(posterior: Posterior, most: int) -> _Kept:
    """Their chain has a number of its own, so that nothing pairs them with the posterior's."""
    values = posterior.draws_to_run(max(most, _FEWEST_DRAWS))
    remark = "Draw n follows path n of the group paths, and no draw of the group posterior."
    return _Kept(np.array([len(posterior.values)]), np.arange(len(values)), values[None], remark)


def add_row_days(group: Any, model: Model, rows: Observed) -> str:
    """The dimension of a series' rows, with their dates. Returns its name."""
    dimension = f"{rows.series.name}[day]"
    add_dimension(group, dimension, rows.last)
    add_dates(group, f"{rows.series.name}[date]", dimension, model.calendar, rows.last)
    return dimension


def _name_beside_draws(rows: Observed) -> str:
    name = rows.series.name
    return f"{name}(series)" if name in SAMPLE_DIMENSIONS else name


def save_pointwise(file: Any, posterior: Posterior, attributes: Mapping[str, object]) -> None:
    """`posterior_predictive` and `log_likelihood`, or an attribute that says why there is none."""

    def neither(reason: str) -> None:
        file.attrs.update(no_posterior_predictive=reason, no_log_likelihood=reason)

    observed = posterior.data.observed
    count = sum(len(rows.last) for rows in observed)
    if not posterior.has_draws or count > _MOST_ROWS:
        return neither(_TOO_LARGE if posterior.has_draws else _NO_DRAWS)
    is_weighted = any(rows.series.weight != 1 for rows in observed)
    obstacle = _RANDOM if posterior.filtering else _WEIGHTED if is_weighted else None
    kept = (_of_paths if posterior.paths else _thinned)(posterior, _MOST_NUMBERS // count)
    try:
        drawn, scored = _run(posterior, kept, with_scores=not obstacle)
    except InputError as error:
        # What goes wrong after the fitted rows is no reason to lose the fit.
        return neither(f"The model cannot be run to its last row: {error}.")
    group = kept.group(file, "posterior_predictive", attributes)
    for rows in observed:
        _save_replicates(group, posterior.model, rows, kept.by_chain(drawn.pop(rows.series.name)))
    if obstacle or not all(np.isfinite(values).all() for values in scored.values()):
        file.attrs["no_log_likelihood"] = obstacle or _NOT_FINITE
    else:
        _save_scores(kept.group(file, "log_likelihood", attributes), posterior, kept, scored)
    return None


def _run(
    posterior: Posterior, kept: _Kept, *, with_scores: bool
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Each series' replicates and log-likelihoods, by draw and row."""
    observed, count = posterior.data.observed, len(kept.chains) * len(kept.draws)
    drawn: dict[str, Floats] = {x.series.name: np.empty((count, len(x.last))) for x in observed}
    scored = {x.series.name: np.empty((count, x.fitted.sum())) for x in observed if with_scores}
    simulator = posterior.as_fitted(posterior.system)
    rng, ties = stream(posterior.settings.seed, "replicates"), tie_breakers(count)
    part = slice(0, 0)
    with Progress("predicting the rows") as progress:
        for batch in arguments_in_batches(simulator, observed, kept.values.reshape(count, -1)):
            part = slice(part.stop, part.stop + batch[0][0].shape[1])
            for rows, arguments in zip(observed, batch, strict=True):
                name = rows.series.name
                drawn[name][part] = replicates(rows, arguments, rng).T
                if with_scores:
                    scored[name][part] = (fitted_log_likelihoods(rows, arguments) + ties[part]).T
            progress(f"{part.stop:,} of {count:,} draws")
    return drawn, scored


def _save_replicates(group: Any, model: Model, rows: Observed, values: Floats) -> None:
    dimensions = (*SAMPLE_DIMENSIONS, add_row_days(group, model, rows))
    options: dict[str, object] = {}
    if rows.series.likelihood.counts:
        options = _COMPRESSED | {"chunks": (1, *values.shape[1:]), "shuffle": True}
        # ArviZ 0.x cannot smooth a draw whose counts are all alike, as small ones often are. Given
        # integers it draws histograms, which in turn fail on a missing count.
        is_whole = rows.seen.all() and not np.isnan(values).any()
        if is_whole and (np.ptp(values, axis=-1) == 0).any():
            values = values.astype(np.int64)
    group.create_variable(_name_beside_draws(rows), dimensions, data=values, **options)


def _save_scores(group: Any, posterior: Posterior, kept: _Kept, scored: dict[str, Floats]) -> None:
    """ArviZ's `loo` and `compare` want one variable, and its `loo_pit` wants one for each series.

    So several series are joined as the one variable, and each is also a coordinate.
    """
    fitted = [rows.take(rows.fitted) for rows in in_pairing_order(posterior.data)]
    for rows in fitted:
        name = _name_beside_draws(rows)
        dimensions = (*SAMPLE_DIMENSIONS, add_row_days(group, posterior.model, rows))
        if len(fitted) > 1:
            mark_as_coordinate(group, name)
        group.create_variable(name, dimensions, data=kept.by_chain(scored[rows.series.name]))
    if len(fitted) == 1:
        return
    row, days = f"{_ALL}[row]", np.concatenate([rows.last for rows in fitted])
    names = [rows.series.name for rows in fitted for _ in rows.last]
    add_dimension(group, row, np.arange(len(days)))
    add_dates(group, f"{_ALL}[date]", row, posterior.model.calendar, days)
    mark_as_coordinate(group, f"{_ALL}[series]")
    add_along(group, f"{_ALL}[series]", row, np.array(names, dtype=object))
    joined = np.hstack([scored.pop(rows.series.name) for rows in fitted])
    group.create_variable(_ALL, (*SAMPLE_DIMENSIONS, row), data=kept.by_chain(joined))


def save_walks(file: Any, posterior: Posterior, attributes: Mapping[str, object]) -> None:
    """Each walk by day, in `posterior` or, if that would grow too large, thinned in `walks`."""
    model, system = posterior.model, posterior.system
    trees = _walks_without_runs(system) if posterior.has_draws else {}
    if not trees:
        return
    labels = {name: system.layout.labels(name, tree) for name, tree in trees.items()}
    kept = _thinned(posterior, _MOST_OF_WALKS // (model.days * sum(map(len, labels.values()))))
    group = kept.group(file, "walks", attributes) if kept.remark else file["posterior"]
    days, shape = np.arange(model.days), (model.days, len(kept.draws))
    for name, tree in trees.items():
        date = f"{name}[date]"
        group.dimensions[date] = model.days
        add_dates(group, date, date, model.calendar, days)
        variables = [
            group.create_variable(
                f"{label}[by day]",
                (*SAMPLE_DIMENSIONS, date),
                dtype=float,
                chunks=(1, *shape[::-1]),
                **_COMPRESSED,
            )
            for label in labels[name]
        ]
        for chain, values in enumerate(kept.values):
            leaves = fixed_leaves(system, values, model.days) | _positions(model, name, values)
            by_cell = system.layout.by_cell(tree, evaluate(tree, leaves), shape)
            for variable, by_day in zip(variables, by_cell, strict=True):
                variable[chain] = by_day.T


def _walks_without_runs(system: System) -> dict[str, Expr]:
    """Each in terms of the sum of its steps, since adding them anew for each day would be slow."""
    trees = {}
    for name, walk in system.model.walks.items():
        steps = sum_of_steps(name, [leaf("input", step) for step in walk.steps])
        tree = system.meaning(name)
        if not tree.kinds & {"state", "flow", "cumulative", "memory"}:
            trees[name] = substitute(tree, {steps: position_of(name)}) if walk.steps else tree
    return trees


def _positions(model: Model, name: str, values: Floats) -> dict[Expr, Floats]:
    walk = model.walks[name]
    steps = values[:, [model.unknowns.index(step) for step in walk.steps]].T
    sums = np.cumsum(np.vstack([np.zeros(len(values)), steps]), axis=0)
    return {position_of(name): sums[np.arange(model.days) // walk.every]}
