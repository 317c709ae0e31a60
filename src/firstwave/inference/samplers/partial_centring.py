"""Partial centring: coordinates in which a random walk's steps do not depend on its drift.

They lie between the centred and non-centred forms (Papaspiliopoulos, Roberts and Sköld 2007).
Steps are sampled in units of the drift. Where data pin the walk down, a larger drift then needs
smaller steps, and the posterior is a thin bent ridge; in absolute units it is a funnel wherever
data say little. So the likelihood is taken to be normal, and each of its principal directions is
measured from the mean, and in the sd, that it would then have at the current drift.
"""

from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats, Integers
from firstwave.inference.samplers.target import NonCentredGroup


@dataclass(frozen=True)
class _Walk:
    group: NonCentredGroup
    axes: Floats
    precisions: Floats
    weighted_means: Floats
    """Along each axis, the likelihood's precision times its mean."""
    effects: Floats
    """Of each absolute step on the other unknowns."""

    def conditional(self, positions: Floats) -> tuple[Floats, Floats, Floats]:
        """The drift, and the mean and sd along each axis."""
        drift = self.group.scale(positions)[0]
        variances = 1 / (self.precisions + drift**-2)
        return drift, self.weighted_means * variances, np.sqrt(variances)


@dataclass(frozen=True)
class PartialCentring:
    walks: tuple[_Walk, ...] = ()

    def apply(self, positions: Floats) -> Floats:
        result = positions.copy()
        for walk in self.walks:
            drift, mean, sd = walk.conditional(positions)
            steps = drift * positions[:, walk.group.members]
            result -= steps @ walk.effects
            result[:, walk.group.members] = (steps @ walk.axes - mean) / sd
        return result

    def invert(self, centred: Floats) -> Floats:
        result = centred.copy()
        for walk in self.walks:
            drift, mean, sd = walk.conditional(centred)
            steps = (mean + sd * centred[:, walk.group.members]) @ walk.axes.T
            result += steps @ walk.effects
            result[:, walk.group.members] = steps / drift
        return result

    def log_jacobian(self, positions: Floats) -> Floats:
        """To add to the target's log density."""
        parts = (
            np.log(sd / drift).sum(axis=1)
            for drift, _, sd in (walk.conditional(positions) for walk in self.walks)
        )
        return sum(parts, np.zeros(len(positions)))

    def gradients(self, positions: Floats, gradients: Floats) -> Floats:
        """The target's gradients at its own positions, carried into these coordinates."""
        result = gradients.copy()
        for walk in self.walks:
            drift, mean, sd = walk.conditional(positions)
            members = walk.group.members
            along = (gradients[:, members] / drift + gradients @ walk.effects.T) @ walk.axes
            steps = drift * positions[:, members] @ walk.axes
            variance_ratio = (sd / drift) ** 2
            by_log_drift = (
                (along * (mean + steps) + 1) * variance_ratio
                - 1
                - gradients[:, members] * positions[:, members]
            )
            result[:, members] = along * sd
            result[:, walk.group.scale_index] += (
                by_log_drift.sum(axis=1) * walk.group.scale(positions)[1][:, 0]
            )
        return np.nan_to_num(result, posinf=0, neginf=0)


def fit_partial_centring(
    groups: list[NonCentredGroup], positions: Floats, gradients: Floats
) -> PartialCentring:
    """The likelihood's curvature is the regression of its gradients on absolute positions."""
    if not groups or len(positions) < 3 * positions.shape[1]:
        return PartialCentring()
    absolute = positions.copy()
    likelihood_gradients = gradients.copy()
    prior_precisions = np.zeros(positions.shape[1])
    for group in groups:
        drift, members = group.scale(positions)[0], group.members
        absolute[:, members] *= drift
        likelihood_gradients[:, members] = (gradients + positions)[:, members] / drift
        prior_precisions[members] = np.median(drift) ** -2
    kept: Integers = np.setdiff1d(
        np.arange(len(prior_precisions)), [group.scale_index for group in groups]
    )
    free = ~np.isin(kept, np.concatenate([group.members for group in groups]))
    centre = absolute[:, kept].mean(axis=0)
    offsets = absolute[:, kept] - centre
    curvature = -np.linalg.lstsq(offsets, likelihood_gradients[:, kept], rcond=None)[0]
    curvature = (curvature + curvature.T) / 2
    weighted_mean = likelihood_gradients[:, kept].mean(axis=0) + curvature @ centre
    regression = np.linalg.lstsq(offsets[:, ~free], offsets[:, free], rcond=None)[0]
    effects = np.zeros((len(prior_precisions), len(prior_precisions)))
    effects[np.ix_(kept[~free], kept[free])] = regression
    walks = []
    for group in groups:
        in_group = np.isin(kept, group.members)
        others = (curvature + np.diag(prior_precisions[kept]))[np.ix_(~in_group, ~in_group)]
        elimination = curvature[np.ix_(in_group, ~in_group)] @ np.linalg.pinv(
            others, hermitian=True
        )
        precisions, axes = np.linalg.eigh(
            curvature[np.ix_(in_group, in_group)]
            - elimination @ curvature[np.ix_(~in_group, in_group)]
        )
        weighted_means = (weighted_mean[in_group] - elimination @ weighted_mean[~in_group]) @ axes
        walks.append(
            _Walk(
                group,
                axes,
                precisions.clip(0),
                np.where(precisions > 0, weighted_means, 0),
                effects[group.members],
            )
        )
    return PartialCentring(tuple(walks))
