"""Every reason found to doubt a fit, gravest first."""

import numpy as np
from numpy.random import Generator

from firstwave.arrays import Floats
from firstwave.distributions.hierarchy import hyperparameters_of
from firstwave.engines.trajectories import Simulator
from firstwave.expressions.tree import labels
from firstwave.inference.checks.chance import check_chance
from firstwave.inference.checks.identifiability import check_unknowns
from firstwave.inference.checks.peaks import check_peaks
from firstwave.inference.checks.posterior_predictive import check_series
from firstwave.inference.checks.zero_likelihood import explain_impossible
from firstwave.inference.density import Density
from firstwave.inference.observations import Data, Observed
from firstwave.inference.offsets import offsets_of
from firstwave.inference.prediction import predict
from firstwave.inference.priors import Priors
from firstwave.inference.samplers.diagnostics import RHAT_LIMIT
from firstwave.inference.samplers.target import Chains
from firstwave.inference.time_limit import out_of_time_warning
from firstwave.messages import InputError, Notice, figure, listing, warning
from firstwave.model.lowering.system import System
from firstwave.summary import spread_out

_NOTICEABLE_CUT, _NOTICEABLE_DIVERGENCES = 0.02, 0.002
_FEWEST_TO_FALL = 8


def check_chains(system: System, chains: Chains, ess: int) -> list[Notice]:
    return _unconverged(system, chains, ess) + _other_peak(system, chains) + _divergent(chains)


def check_fit(
    simulator: Simulator,
    data: Data,
    density: Density,
    every_draw: Floats,
    draws: Floats,
    rng: Generator,
) -> list[Notice]:
    """`draws` are those that the simulator is to run."""
    system = simulator.system
    notices = [x for rows in data.observed for x in _new_counts_of_a_total(system, rows)]
    try:
        predictions = predict(simulator, data.observed, draws, rng)
    except InputError as error:
        # What goes wrong after the fitted rows is no reason to lose the fit.
        fitted = tuple(rows.take(rows.fitted) for rows in data.observed)
        predictions = predict(simulator, fitted, draws, rng)
        notices.append(warning("later rows", f"The later rows cannot be predicted: {error}."))
    for prediction in predictions:
        # Each series answers for the unknowns in proportion to its rows.
        unknowns = (
            _effective_unknowns(system, draws) * prediction.rows.fitted.sum() / data.fitted_rows
        )
        notices += check_series(prediction, unknowns)
    notices += _truncated_by_failed_runs(system, data, density, draws, rng)
    named = {name: system.model.priors[name] for name in system.model.named_unknowns}
    if named:
        columns = [system.inputs.index(name) for name in named]
        sample = spread_out(every_draw, 6000)[:, columns]
        links = Priors(named).links_of(sample)
        notices += _separate_answers(system, density, list(named), sample, links)
        notices += check_unknowns(named, offsets_of(system), sample, links)
    if not system.is_random:
        notices += check_chance(simulator, predictions, draws, rng)
    return notices


def _new_counts_of_a_total(system: System, rows: Observed) -> list[Notice]:
    """A compartment of deaths, say, where the flow into it was meant."""
    mean = system.resolve(rows.series.arguments[0])
    names = labels([mean], "state")
    if not (names and rows.series.likelihood.counts) or mean.kinds & {"flow", "data"}:
        return []
    if any(move.source in names for move in system.all_moves):
        return []
    counts = rows.values[rows.fitted]
    if len(counts) < _FEWEST_TO_FALL:
        return []
    # Counts about a level that only rises fall by chance, but never end far below their peak.
    sums = np.convolve(counts, np.ones(max(len(counts) // 10, 3)), "valid")
    if sums[-1] + 10 > 0.7 * sums.max():
        return []
    flows = dict.fromkeys(x.name for x in system.model.flows if x.target in names)
    text = (
        f"The counts of '{rows.series.name}' rise and fall, but nobody leaves {listing(names)}, so "
        f"it is a running total. For new counts, name the flow into it ({listing(flows, 'or')}) in "
        "the likelihood."
    )
    return [warning("counts", text)]


def _separate_answers(
    system: System, density: Density, names: list[str], draws: Floats, links: Floats
) -> list[Notice]:
    """A phase that lies across its bounds is one answer, and has a warning of its own."""
    phases = [system.inputs[index] for index in density.possible_phases]
    kept = [index for index, name in enumerate(names) if name not in phases]
    return check_peaks([names[x] for x in kept], draws[:, kept], links[:, kept])


def _effective_unknowns(system: System, draws: Floats) -> float:
    """How many unknowns the data decide.

    A walk's steps count only as far as they are pinned down.
    """
    model = system.model
    latent = [index for index, name in enumerate(system.inputs) if name in model.latent]
    named = len(model.named_unknowns) - len(hyperparameters_of(model.priors))
    if not latent:
        return named
    sds = [model.priors[system.inputs[index]].family.moments()[1] for index in latent]
    variance_ratios = np.linalg.eigvalsh(
        np.atleast_2d(np.cov(draws[:, latent] / sds, rowvar=False))
    )
    return named + max(float((1 - variance_ratios).sum()), 0)


def _other_peak(system: System, chains: Chains) -> list[Notice]:
    if chains.other_peak is None:
        return []
    draws = chains.values.reshape(-1, len(system.inputs))
    beyond = (chains.other_peak < draws.min(axis=0)) | (chains.other_peak > draws.max(axis=0))
    pairs = zip(np.array(system.inputs)[beyond], chains.other_peak[beyond], strict=True)
    text = (
        "The search also found a separate answer that fits about as well, with "
        f"{listing(f'{name} = {figure(value)}' for name, value in pairs)}. The estimates leave it "
        "out, and it may hold little of the posterior or most of it. If it is not credible, narrow "
        "a prior to rule it out. Else fit each answer within its own bounds, and `compare` them."
    )
    return [warning("other peak", text)]


def _divergent(chains: Chains) -> list[Notice]:
    if chains.divergences <= _NOTICEABLE_DIVERGENCES * chains.log_density.size:
        return []
    text = (
        f"{chains.divergences:,} of the sampler's {chains.log_density.size:,} draws followed a "
        "divergence: the posterior has a sharp edge or a narrow neck, which may be too little "
        "explored. Narrow the prior of a drift or of the noise, or check with --sampler mixture."
    )
    return [warning("divergence", text)]


def _unconverged(system: System, chains: Chains, ess: int) -> list[Notice]:
    diagnostics = chains.diagnostics
    names = np.array(system.inputs)
    if diagnostics.reached(ess):
        return []
    if chains.out_of_time:
        return [out_of_time_warning(diagnostics, ess)]
    if (unmixed := diagnostics.rhat >= RHAT_LIMIT).any():
        cause = (
            f"its chains still disagree on {listing(names[unmixed])} "
            f"(R-hat {diagnostics.rhat.max():.3f}, where under {RHAT_LIMIT} is needed). Allow "
            "more with --max-runs. If that does not help, the data may allow separate answers, or "
            "a long thin ridge of them: fix an unknown or narrow a prior"
        )
    else:
        cause = (
            f"it has only {diagnostics.ess.min():,.0f} effective draws of "
            f"{listing(names[diagnostics.ess < ess])}, "
            f"where {ess:,} were asked for. Allow more with --max-runs, or ask for fewer with --ess"
        )
    text = (
        f"The fit did not converge, so do not use its numbers. After {chains.evaluations:,} model "
        f"runs {cause}."
    )
    return [warning("convergence", text)]


def _truncated_by_failed_runs(
    system: System, data: Data, density: Density, draws: Floats, rng: Generator
) -> list[Notice]:
    """A run that fails counts as impossible, which can wall in the posterior without a sign."""
    if not density.dimension:
        return []
    columns = [system.inputs.index(name) for name in density.priors.names]
    draws = spread_out(draws, 512)
    positions = density.priors.to_positions(draws[:, columns])
    nearby = positions + 0.5 * (positions - rng.permutation(positions))
    log_prior, log_likelihood = density.evaluate(nearby)
    failing = (log_prior > density.least_log_prior) & ~np.isfinite(log_likelihood)
    if failing.mean() < _NOTICEABLE_CUT:
        return []
    values = draws[failing]
    values[:, columns] = density.to_values(nearby[failing])
    reason = explain_impossible(system, data, values)
    text = (
        "The estimates lie against values at which the model cannot run, so that limit, and not "
        f"the data alone, shapes them. Just beyond it, {reason}."
    )
    return [warning("limit", text)]
