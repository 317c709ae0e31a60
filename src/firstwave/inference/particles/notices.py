"""Why a particle filter could not cope, and the likely cure."""

import numpy as np

from firstwave.arrays import Floats, Integers
from firstwave.catalogue import DEFAULT_MAX_RUNS, ENGINES
from firstwave.engines.faults import USE_BINOMIAL
from firstwave.inference.observations import Data, Observed
from firstwave.inference.particles.sampling import Sampled
from firstwave.inference.particles.tuning import Noise
from firstwave.messages import Notice, figure, listing, plural, warning
from firstwave.model.lowering.system import System

_OPENING = "The fit did not converge, so do not use its numbers."
_ROUGH = " Those written are from a rough approximation, and no paths are kept."
_TOO_NOISY = 1.5
_MOST_DATES, _MOST_OF_IT = 4, 0.5
_OFTEN_LOST, _POOR_PROPOSALS = 0.1, 0.01


def too_costly_warning(system: System, runs: float) -> Notice:
    twin = system.without_chance().engine
    cure = f"use fewer strata or a longer step, or fit it without chance by --engine {twin}"
    if ENGINES[system.engine].event_by_event:
        cure = USE_BINOMIAL
    text = (
        f"{_OPENING} A particle filter on this model would take {_more_runs(runs)} or more; "
        f"{cure}.{_ROUGH}"
    )
    return warning("convergence", text)


def filter_warning(
    system: System, data: Data, sampled: Sampled, ess: int, budget: int, *, is_rough: bool
) -> Notice:
    noise, reached = sampled.noise, sampled.weighted.ess
    # A budget below the usual one allows fewer particles, which is no fault of the data.
    variance = noise.variance * min(budget / DEFAULT_MAX_RUNS, 1)
    if variance > _TOO_NOISY or noise.lost_by_day.max() > _OFTEN_LOST:
        cause = _noisy_filter(system, data, noise)
    elif reached < _POOR_PROPOSALS * len(sampled.weighted) and noise.variance < _TOO_NOISY:
        cause = (
            "Its proposals keep missing the posterior, which mostly means that the model is far "
            f"from the data. Look at the plot from --engine {system.without_chance().engine}, "
            f"above all around {_dates(system, _worst_days(noise.by_day))}, for where a period "
            "should begin. Or fix an unknown."
        )
    elif reached < ess:
        cause = (
            f"It has {plural(round(reached), 'effective draw')}. The filter works hardest on "
            f"{_dates(system, _worst_days(noise.by_day))}, so check the counts there for a "
            f"backlog; more noise in the likelihood would ease it. The {ess:,} asked for would "
            f"take {_more_runs(sampled.runs_needed)}. Allow that, ask for fewer with --ess, or fix "
            "an unknown."
        )
    else:
        cause = (
            "A few draws carry too much of the weight, so the posterior's tails are not explored. "
            "Fix an unknown or narrow a prior, and check the counts of "
            f"{_dates(system, _worst_days(noise.by_day))}, on which the filter works hardest."
        )
    return warning("convergence", f"{_OPENING} {cause}{_ROUGH if is_rough else ''}")


def _noisy_filter(system: System, data: Data, noise: Noise) -> str:
    if noise.lost_by_day.max() > _OFTEN_LOST:
        days = np.flatnonzero(noise.lost_by_day > _OFTEN_LOST)[:_MOST_DATES]
        return (
            f"None of {noise.particles:,} particles could give {_counts(system, data, days)}. A "
            "count above 0 is impossible where a run expects exactly 0, as after its outbreak has "
            "died out. Check those counts, add a flow of imported cases, or add a small "
            "background to the likelihood's mean, as in `+ 0.1`."
        )
    days = _worst_days(noise.by_day)
    spread = (
        f"with {noise.particles:,} particles its log-likelihood still has an sd of "
        f"{figure(noise.variance**0.5, 2)}, where about 1 is needed"
    )
    looser = dict.fromkeys(rows.series.likelihood.if_too_narrow for rows in _closing(data, days))
    if noise.by_day[days].sum() >= _MOST_OF_IT * noise.by_day.sum():
        return (
            f"The particle filter cannot follow {_counts(system, data, days)}: {spread}. Check "
            "those counts, and empty any that is a backlog or a slip. If they are right, the "
            f"model needs a change there, such as a new period, or more noise. {'. '.join(looser)}."
        )
    return (
        f"The particle filter cannot follow the data on many days, above all "
        f"{_counts(system, data, days)}: {spread}. The counts are noisier than the model allows, "
        f"or too many and too precise. {'. '.join(looser)}. Or give transmission a `clumping` or "
        f"a `noise`, or fit without chance by --engine {system.without_chance().engine}."
    )


def _worst_days(variances: Floats) -> Integers:
    """The worst first, for as long as they are not far behind it."""
    days = np.argsort(-variances)[:_MOST_DATES]
    return days[variances[days] >= variances.max() / 5]


def _closing(data: Data, days: Integers) -> list[Observed]:
    """The series with a row on those days or, if a run failed between rows, all of them."""
    closing = [rows for rows in data.observed if np.isin(rows.last[rows.fitted], days).any()]
    return closing or list(data.observed)


def _counts(system: System, data: Data, days: Integers) -> str:
    names = dict.fromkeys(f"'{rows.series.table_name}'" for rows in _closing(data, days))
    return f"the counts of {listing(names)} on {_dates(system, days)}"


def _dates(system: System, days: Integers) -> str:
    return listing(system.model.calendar.label(day) for day in sorted(days.tolist()))


def _more_runs(runs: float) -> str:
    return f"about --max-runs {float(f'{1.3 * runs:.2g}'):.0f}"
