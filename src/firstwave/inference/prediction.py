"""What a set of draws expects each data row to be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Columns, Flags, Floats
from firstwave.distributions.likelihoods.measurements import Measurement
from firstwave.distributions.special import log_normal_cdf, normal_below
from firstwave.engines.trajectories import Simulator, Trajectories
from firstwave.expressions.evaluate import evaluate, evaluate_all
from firstwave.expressions.tree import Expr, exp, leaf, walk
from firstwave.inference.observations import Observed
from firstwave.inference.reporting_delay import delay_of, delayed, shares_by_run
from firstwave.messages import InputError, figure, listing
from firstwave.model.series import NamedDelay
from firstwave.summary import quantile_levels

PREDICTION_DRAWS = 2000
_FARTHEST_SCORE = 1000


@dataclass(frozen=True)
class Prediction:
    """Arrays are by row and draw. Rows that cannot be predicted hold NaN."""

    rows: Observed
    mean: Floats
    variance: Floats
    """With a detection limit, that of an exact measurement which would tell as much."""
    replicates: Floats
    """Values drawn with the likelihood's noise, as if there were no detection limit."""
    arguments: Sequence[Floats] = ()
    """The likelihood's, for a series of samples."""
    shows_limits: bool = False
    """Whether any series of the model has a detection limit, since their tables are joined."""

    def bounds(self, level: float) -> Floats:
        """Lower bound, median and upper bound of a new count."""
        return np.quantile(self.replicates, quantile_levels(level), axis=1, method="inverted_cdf")

    def covered(self, level: float) -> Flags:
        """A value below its limit is covered if the range reaches below that limit."""
        rows, (lower, _, upper) = self.rows, self.bounds(level)
        return np.where(
            rows.censored, lower < rows.limits, (lower <= rows.values) & (rows.values <= upper)
        )

    def table(self, level: float) -> Columns:
        rows = self.rows
        lower, median, upper = self.bounds(level)
        return {
            "series": np.full(len(rows.last), rows.series.name),
            "date": rows.last,
            "days": rows.last - rows.first + 1,
            "use": np.select([rows.fitted, rows.held_out], ["fitted", "held out"], "unobserved"),
            "observed": rows.values_or_limits,
            **({"below_limit": rows.censored} if self.shows_limits else {}),
            "expected": self.mean.mean(axis=1),
            "lower": lower,
            "median": median,
            "upper": upper,
        }


def row_arguments(rows: Observed, runs: Trajectories) -> list[Floats]:
    """The likelihood's arguments by row and run."""
    return _arguments_alike([rows], runs)[0]


def arguments_by_series(observed: Sequence[Observed], runs: Trajectories) -> list[list[Floats]]:
    """The same for each series. Each level's come from those of all cells, so levels share work."""
    alike: dict[object, list[int]] = {}
    for index, rows in enumerate(observed):
        spans = rows.first.tobytes(), rows.last.tobytes(), delay_of(runs.system, rows.series)
        alike.setdefault(index if rows.columns else spans, []).append(index)
    found: dict[int, list[Floats]] = {}
    for indices in alike.values():
        arguments = _arguments_alike([observed[index] for index in indices], runs)
        found.update(zip(indices, arguments, strict=True))
    return [found[index] for index in range(len(observed))]


def _arguments_alike(alike: Sequence[Observed], runs: Trajectories) -> list[list[Floats]]:
    """Of series with the same days, delay and columns."""
    rows = alike[0]
    arguments = [runs.system.resolve(formula) for x in alike for formula in x.series.arguments]
    leaves: dict[Expr, Floats] = {
        leaf("data", name): column[:, None] for name, column in rows.columns.items()
    }
    delay = delay_of(runs.system, rows.series)
    shares = shares_by_run(delay, runs.leaves, runs.shape[0]) if delay else None
    for node in walk(arguments):
        if node.op == "flow":
            daily = runs.leaves[node]
            daily = daily if shares is None else delayed(daily, shares)
            spans = zip(rows.first, rows.last + 1, strict=True)
            totals = [daily[..., start:stop, :].sum(axis=-2) for start, stop in spans]
            leaves[node] = np.stack(totals, axis=-2)
        elif node.label and node.op != "data":
            values = runs.leaves[node]
            by_day = node.op not in ("axis", "matrix") and values.ndim > 1 and values.shape[-2] > 1
            leaves[node] = values[..., rows.last, :] if by_day else values
    shape = (len(rows.last), runs.shape[1])
    # One level's values are a view of every level's, and would keep them all in memory.
    found = (np.broadcast_to(np.array(x), shape) for x in evaluate_all(arguments, leaves))
    return [[next(found) for _ in x.series.arguments] for x in alike]


def are_valid(rows: Observed, arguments: list[Floats]) -> Flags:
    likelihood = rows.series.likelihood
    stand_ins = [leaf("data", name) for name in likelihood.arguments]
    valid = evaluate(likelihood.is_valid(*stand_ins), dict(zip(stand_ins, arguments, strict=True)))
    # The meanlog of nothing is minus infinity.
    is_bounded = arguments[0] < np.inf if likelihood.positive else np.isfinite(arguments[0])
    return np.asarray((valid > 0) & ~np.isnan(arguments).any(axis=0) & is_bounded)


def normal_scores(rows: Observed, arguments: Sequence[Floats], values: Floats) -> Floats:
    """Of measurements by row and draw. One below its limit gets the mean score of all such."""
    limits = rows.limits[:, None]
    scores = _scores(rows, arguments, np.maximum(values, limits))
    below = np.broadcast_to(values < limits, scores.shape)
    node = leaf("data", "score")
    scores[below] = evaluate(normal_below(node)[0], {node: scores[below]})
    return scores


def score_variances(rows: Observed, arguments: Sequence[Floats]) -> Floats:
    """By row, the variance of its normal score: the share of information that a limit leaves."""
    if not rows.series.has_limit:
        return np.ones(len(rows.last))
    node = leaf("data", "score")
    lost = exp(log_normal_cdf(node)) * (1 - normal_below(node)[1])
    # A few draws show it well enough.
    few = [values[:, :: max(values.shape[1] // 100, 1)] for values in arguments]
    shares = 1 - evaluate(lost, {node: _scores(rows, few, rows.limits[:, None])}).mean(axis=1)
    return np.where(np.isfinite(rows.limits), np.maximum(shares, 1e-9), 1.0)


def _scores(rows: Observed, arguments: Sequence[Floats], values: Floats) -> Floats:
    likelihood = rows.series.likelihood
    assert isinstance(likelihood, Measurement)
    nodes = [leaf("data", name) for name in ("value", *likelihood.arguments)]
    scores = evaluate(likelihood.score(*nodes), dict(zip(nodes, [values, *arguments], strict=True)))
    return scores.clip(-_FARTHEST_SCORE, _FARTHEST_SCORE)


def invalid_arguments(
    rows: Observed, arguments: list[Floats], row_and_run: tuple[int, int], when: str
) -> str:
    likelihood = rows.series.likelihood
    given = listing(
        f"{name} = {figure(values[row_and_run])}"
        for name, values in zip(likelihood.arguments, arguments, strict=True)
    )
    needs = likelihood.demands
    if isinstance(rows.series.delay, NamedDelay) and np.isnan(arguments[0][row_and_run]):
        needs += f", and arguments above 0 in its delay, {rows.series.delay.text}"
    return f"series '{rows.series.name}' has {given} on {when}, but needs {needs}"


def predict(
    simulator: Simulator,
    observed: tuple[Observed, ...],
    draws: Floats,
    rng: Generator,
    may_fail: float = 0.0,
) -> list[Prediction]:
    """Runs that fail are left out, if they are no more than the share `may_fail`."""
    days = max(int(rows.last[-1]) for rows in observed) + 1
    parts, failures = [], 0
    for runs in simulator.lasting(days).batches(draws):
        failures += int(runs.failed.sum())
        if failures > may_fail * len(draws):
            runs.require_success()
        sound = runs.take(np.flatnonzero(~runs.failed)) if failures else runs
        parts.append(arguments_by_series(observed, sound))
    predictions, shows_limits = [], any(rows.series.has_limit for rows in observed)
    for index, rows in enumerate(observed):
        arguments = list(np.concatenate([part[index] for part in parts], axis=2))
        valid = are_valid(rows, arguments)
        if (wrong := ~valid & rows.fitted[:, None]).any():
            row, run = map(int, np.argwhere(wrong)[0])
            when = simulator.system.model.calendar.label(rows.last[row])
            raise InputError(
                f"{invalid_arguments(rows, arguments, (row, run), when)}; change its likelihood"
            )
        safe = [np.where(valid, argument, 1.0) for argument in arguments]
        likelihood = rows.series.likelihood
        with np.errstate(over="ignore"):
            results = (*likelihood.moments(*safe), likelihood.draw(rng, *safe))
        mean, variance, replicates = (np.where(valid, result, np.nan) for result in results)
        if rows.series.has_limit:
            variance /= score_variances(rows, safe)[:, None]
        kept = safe if rows.series.counting.sampled else ()
        predictions.append(Prediction(rows, mean, variance, replicates, kept, shows_limits))
    return predictions


def to_model_end(rows: Observed, days: int) -> Observed:
    """With unobserved rows like the last, up to the model's end, so that they are predicted too."""
    if rows.columns:
        return rows
    added = rows.following(int(rows.last[-1]), days - 1, int(rows.last[-1] - rows.first[-1]) + 1)
    return replace(
        rows,
        first=np.append(rows.first, added.first),
        last=np.append(rows.last, added.last),
        values=np.append(rows.values, added.values),
        own_limits=np.append(rows.limits, added.limits) if rows.series.has_limit else None,
    )


def coverage_table(predictions: list[Prediction], level: float) -> Columns:
    records = [
        (
            prediction.rows.series.name,
            use,
            int(rows.sum()),
            int(prediction.covered(level)[rows].sum()),
        )
        for prediction in predictions
        for use, rows in (
            ("fitted", prediction.rows.fitted),
            ("held out", prediction.rows.held_out),
        )
        if rows.any()
    ]
    series, uses, counts, inside = map(np.array, zip(*records, strict=True))
    levels = np.full(len(series), level)
    return {
        "series": series,
        "use": uses,
        "rows": counts,
        "inside": inside,
        "coverage": inside / counts,
        "level": levels,
    }
