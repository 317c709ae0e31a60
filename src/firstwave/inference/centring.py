"""What the data say about each pooled unknown of a hierarchy, for `Priors` to centre it by.

The likelihood is taken to be normal about the posterior's mode. Children are then integrated out
from the last to the first, so that the middle of a nested hierarchy learns from the levels below.
This only chooses coordinates: a poor choice slows a sampler, and cannot bias it.
"""

from collections.abc import Iterable

import numpy as np

from firstwave.arrays import Floats
from firstwave.distributions.hierarchy import children_of, hyperparameters_of
from firstwave.inference.priors import Priors
from firstwave.inference.samplers.bfgs import maximise_bfgs
from firstwave.inference.samplers.target import SamplingContext
from firstwave.inference.samplers.tempering import from_prior
from firstwave.model.model import Model

_MOST_NEIGHBOURS = 10
_PRIOR_POINTS, _STARTS, _ROUNDS, _ITERATIONS = 256, 4, 3, 40
_LONGEST_STEP, _STEP_TRIALS, _NUDGE = 0.5, 4, 1e-6
_FURTHEST_PEAK = 3
"""In sds of the likelihood. One that is nearly a straight line must not be followed far."""


def neighbours_of(model: Model, offsets: Iterable[str]) -> dict[str, list[str]]:
    """For each pooled unknown, earlier ones that are shared by all levels or belong to its own."""
    children = [*children_of(model.priors), *offsets]
    if not children:
        return {}
    strata = {level: name for name, levels in model.strata.items() for level in levels}
    cells = {}
    for name in model.named_unknowns:
        keys = name.removesuffix("]").partition("[")[2].split(",")
        cells[name] = {strata[key]: key for key in keys if key in strata}
    apart = set(hyperparameters_of(model.priors))
    earlier = [name for name in cells if name not in children and name not in apart]
    neighbours = {}
    for name in children:
        own = cells[name]
        near = [x for x in earlier if all(own.get(k, v) == v for k, v in cells[x].items())]
        neighbours[name] = near[-_MOST_NEIGHBOURS:]
        earlier += [] if name in apart else [name]
    return neighbours


def centre_on_data(context: SamplingContext, priors: Priors) -> None:
    """`priors` are those of the context's target, whose positions change their meaning."""
    if not priors.pooled:
        return
    context.stage = "centring the hierarchy"
    drawn = from_prior(context, _PRIOR_POINTS)
    starts = drawn.positions[np.argsort(-drawn.log_density)[:_STARTS]]
    # In the new coordinates the mode is nearer to that of the parents' marginal posterior.
    for _ in range(_ROUNDS):
        modes = maximise_bfgs(context.log_density, starts, _ITERATIONS, 0.01)
        links = priors.to_links(modes.positions[modes.values.argmax()])
        _integrate_out(priors, links, *_slopes_and_curvature(context, priors, links))
        starts = priors.from_links(links[None])


def _slopes_and_curvature(
    context: SamplingContext, priors: Priors, links: Floats
) -> tuple[Floats, Floats]:
    """Of the log-likelihood, by differences about one sd long. Only neighbours are paired."""

    def gain(offsets: Floats) -> Floats:
        found = context.evaluate(priors.from_links(links + np.vstack([0 * links, offsets])))
        return np.asarray(found.log_likelihood[1:] - found.log_likelihood[0])

    longest = steps = np.full(len(links), _LONGEST_STEP)
    for trial in range(_STEP_TRIALS):
        up, down = gain(np.vstack([np.diag(steps), -np.diag(steps)])).reshape(2, -1)
        bends = -(up + down) / steps**2
        if trial < _STEP_TRIALS - 1:
            fitting = np.minimum(np.abs(bends) ** -0.5, longest)
            steps = np.where(np.isfinite(bends), np.maximum(fitting, steps / 100), steps / 10)
    curvature = np.diag(bends)
    pairs = [(name, other) for name, others in priors.neighbours.items() for other in others]
    if pairs:
        first, second = np.array([[priors.index[name] for name in pair] for pair in pairs]).T
        both = np.diag(steps)[first] + np.diag(steps)[second]
        alone = (up + down)[first] + (up + down)[second]
        crossed = (alone - gain(both) - gain(-both)) / (2 * steps[first] * steps[second])
        curvature[first, second] = curvature[second, first] = crossed
    slopes = (up - down) / (2 * steps)
    return np.nan_to_num(slopes, posinf=0, neginf=0), np.nan_to_num(curvature, posinf=0, neginf=0)


def _integrate_out(priors: Priors, links: Floats, slopes: Floats, curvature: Floats) -> None:
    locations, scales = priors.locations_and_scales(links)
    nudged = priors.locations_and_scales(links + _NUDGE * np.eye(len(links)))[0]
    moves = np.nan_to_num((nudged - locations) / _NUDGE, posinf=0, neginf=0)
    for place, name in reversed(list(enumerate(priors.pooled))):
        own, others = priors.index[name], [priors.index[x] for x in priors.neighbours[name]]
        precision = max(curvature[own, own], (slopes[own] / _FURTHEST_PEAK) ** 2)
        curvature[own, own], effects = precision, -curvature[own, others]
        pull = slopes[own] + precision * links[own] - effects @ links[others]
        if np.isfinite([precision, pull, *effects]).all():
            priors.centre(name, precision, pull, effects.tolist())
        # Its prior, made linear in its parents, joins the likelihood before it is taken out.
        score = -moves[:, place] / scales[place]
        score[own] = 1 / scales[place]
        tied = np.flatnonzero((score != 0) | (curvature[own] != 0))
        block = curvature[np.ix_(tied, tied)] + np.outer(score[tied], score[tied])
        slopes -= score * (links[own] - locations[place]) / scales[place]
        row = block[np.searchsorted(tied, own)]
        share = row / (precision + score[own] ** 2)
        slopes[tied] -= share * slopes[own]
        curvature[np.ix_(tied, tied)] = block - np.outer(share, row)
