"""Densities whose answers are known, for samplers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats


@dataclass
class Known:
    """`whiten` turns exact draws into independent standard normals."""

    dimension: int
    log_density: Any
    whiten: Any
    prior_sd: float = 10.0
    noncentred_groups: tuple = ()

    def evaluate(self, z):
        log_prior = -0.5 * ((z / self.prior_sd) ** 2).sum(axis=1)
        return log_prior, np.nan_to_num(
            self.log_density(z), nan=-np.inf, neginf=-np.inf
        ) - log_prior

    def with_gradient(self, z, power):
        def tempered(x):
            log_prior, log_likelihood = self.evaluate(x)
            return log_prior + power * log_likelihood

        slopes = [tempered(z + h) - tempered(z - h) for h in 1e-6 * np.eye(self.dimension)]
        return *self.evaluate(z), np.nan_to_num(np.transpose(slopes) / 2e-6, posinf=0, neginf=0)

    def draw_prior(self, rng, count):
        return rng.normal(0, self.prior_sd, (count, self.dimension))

    def to_values(self, z):
        return z

    to_positions = to_values


def from_whitening(dimension, whiten):
    """For maps whose Jacobian is constant."""
    return Known(dimension, lambda z: -0.5 * (whiten(z) ** 2).sum(axis=1), whiten)


def correlated(dimension=5):
    scales = np.logspace(-3, 0, dimension)
    root = np.linalg.cholesky(0.98 + 0.02 * np.eye(dimension)) * scales[:, None]
    return from_whitening(dimension, lambda z: (z - 3) @ np.linalg.inv(root).T)


def curved():
    return from_whitening(
        2, lambda z: np.column_stack([z[:, 0], 2 * (z[:, 1] - 0.5 * z[:, 0] ** 2)])
    )


def bounded():
    """A skewed beta on the logit scale, and an exponential behind a wall."""

    def log_density(z):
        beta = 0.7 * special.log_expit(z[:, 0]) + 5 * special.log_expit(-z[:, 0])
        return np.where(z[:, 1] > 0, beta - z[:, 1], -np.inf)

    def whiten(z):
        return special.ndtri(
            np.column_stack([stats.beta(0.7, 5).cdf(special.expit(z[:, 0])), -np.expm1(-z[:, 1])])
        )

    return Known(2, log_density, whiten)


def thin_ridge():
    """One combination is known very well, as when an epidemic model has too much freedom."""

    def whiten(z):
        return np.column_stack([z[:, :2], 300 * (z[:, 2] + np.exp(z[:, 0] / 3) * z[:, 1])])

    return from_whitening(3, whiten)


def two_modes():
    parts = [(0.25, stats.norm(-8, 0.05)), (0.75, stats.norm(6, 1))]

    def log_density(z):
        return np.logaddexp(*(np.log(w) + d.logpdf(z[:, 0]) for w, d in parts)) - 0.5 * z[:, 1] ** 2

    def whiten(z):
        return np.column_stack([special.ndtri(sum(w * d.cdf(z[:, 0]) for w, d in parts)), z[:, 1]])

    return Known(2, log_density, whiten)


def funnel():
    def whiten(z):
        return np.column_stack([z[:, 0], z[:, 1:] * np.exp(-z[:, :1])])

    return Known(4, lambda z: -0.5 * (whiten(z) ** 2).sum(axis=1) - 3 * z[:, 0], whiten)


def stairs():
    """One unknown acts only through its whole part, as the day of a change does in daily steps."""
    edges = np.arange(-40, 41)
    heights = -0.5 * ((edges[:-1] - 3) / 1.5) ** 2
    cdf = np.append(0, np.cumsum(np.exp(heights))) / np.exp(heights).sum()

    def whiten(z):
        first = special.ndtri(np.interp(z[:, 0], edges, cdf))
        return np.column_stack([first, 10 * (z[:, 1] - np.floor(z[:, 0]) / 2)])

    def log_density(z):
        return -0.5 * ((np.floor(z[:, 0]) - 3) / 1.5) ** 2 - 0.5 * whiten(z)[:, 1] ** 2

    return Known(2, log_density, whiten)
