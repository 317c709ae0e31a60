"""Coordinates in which a walk's steps do not depend on its drift.

Steps are sampled in units of the drift. Where data pin the walk down, a larger drift then needs
smaller steps, and the posterior is a thin bent ridge; in absolute units it is a funnel wherever
data say little. So the likelihood is taken to be normal, and each of its principal directions is
measured from the mean, and in the sd, that it would then have at the current drift.
"""

from dataclasses import dataclass

import numpy as np

from firstwave.arrays import Floats, Integers
from firstwave.inference.samplers.target import Scaled


@dataclass(frozen=True)
class _Walk:
    group: Scaled
    axes: Floats
    precisions: Floats
    pulls: Floats
    effects: Floats
    """Of each absolute step on the other unknowns."""

    def given(self, positions: Floats) -> tuple[Floats, Floats, Floats]:
        """The drift, and the mean and sd along each axis."""
        drift = self.group.scale(positions)[0]
        variances = 1 / (self.precisions + drift**-2)
        return drift, self.pulls * variances, np.sqrt(variances)


@dataclass(frozen=True)
class Centring:
    walks: tuple[_Walk, ...] = ()

    def apply(self, positions: Floats) -> Floats:
        result = positions.copy()
        for walk in self.walks:
            drift, mean, sd = walk.given(positions)
            steps = drift * positions[:, walk.group.members]
            result -= steps @ walk.effects
            result[:, walk.group.members] = (steps @ walk.axes - mean) / sd
        return result

    def undo(self, centred: Floats) -> Floats:
        result = centred.copy()
        for walk in self.walks:
            drift, mean, sd = walk.given(centred)
            steps = (mean + sd * centred[:, walk.group.members]) @ walk.axes.T
            result += steps @ walk.effects
            result[:, walk.group.members] = steps / drift
        return result

    def log_volume(self, positions: Floats) -> Floats:
        """To add to the target's log density."""
        parts = (
            np.log(sd / drift).sum(axis=1)
            for drift, _, sd in (x.given(positions) for x in self.walks)
        )
        return sum(parts, np.zeros(len(positions)))

    def slopes(self, positions: Floats, slopes: Floats) -> Floats:
        """The target's slopes at its own positions, as slopes in these coordinates."""
        result = slopes.copy()
        for walk in self.walks:
            (drift, mean, sd), members = walk.given(positions), walk.group.members
            along = (slopes[:, members] / drift + slopes @ walk.effects.T) @ walk.axes
            steps, freedom = drift * positions[:, members] @ walk.axes, (sd / drift) ** 2
            by_log_drift = (
                (along * (mean + steps) + 1) * freedom
                - 1
                - slopes[:, members] * positions[:, members]
            )
            result[:, members] = along * sd
            result[:, walk.group.at] += (
                by_log_drift.sum(axis=1) * walk.group.scale(positions)[1][:, 0]
            )
        return np.nan_to_num(result, posinf=0, neginf=0)


def fit_centring(groups: list[Scaled], positions: Floats, slopes: Floats) -> Centring:
    """The likelihood's curvature is the regression of its slopes on absolute positions."""
    if not groups or len(positions) < 3 * positions.shape[1]:
        return Centring()
    absolute, forces, prior = positions.copy(), slopes.copy(), np.zeros(positions.shape[1])
    for group in groups:
        drift, members = group.scale(positions)[0], group.members
        absolute[:, members] *= drift
        forces[:, members] = (slopes + positions)[:, members] / drift
        prior[members] = np.median(drift) ** -2
    kept: Integers = np.setdiff1d(np.arange(len(prior)), [group.at for group in groups])
    free = ~np.isin(kept, np.concatenate([group.members for group in groups]))
    centre, offsets = (
        absolute[:, kept].mean(axis=0),
        absolute[:, kept] - absolute[:, kept].mean(axis=0),
    )
    curvature = -np.linalg.lstsq(offsets, forces[:, kept], rcond=None)[0]
    curvature = (curvature + curvature.T) / 2
    pull = forces[:, kept].mean(axis=0) + curvature @ centre
    regression = np.linalg.lstsq(offsets[:, ~free], offsets[:, free], rcond=None)[0]
    effects, walks = np.zeros((len(prior), len(prior))), []
    effects[np.ix_(kept[~free], kept[free])] = regression
    for group in groups:
        own = np.isin(kept, group.members)
        others = (curvature + np.diag(prior[kept]))[np.ix_(~own, ~own)]
        through = curvature[np.ix_(own, ~own)] @ np.linalg.pinv(others, hermitian=True)
        precisions, axes = np.linalg.eigh(
            curvature[np.ix_(own, own)] - through @ curvature[np.ix_(~own, own)]
        )
        pulls = (pull[own] - through @ pull[~own]) @ axes
        walks.append(
            _Walk(
                group,
                axes,
                precisions.clip(0),
                np.where(precisions > 0, pulls, 0),
                effects[group.members],
            )
        )
    return Centring(tuple(walks))
