"""The mixture's density, draws and moves agree with each other, and the search finds peaks."""

import numpy as np
import pytest
from scipy import stats
from targets import Known, curved

from firstwave.inference.samplers.driver import sampling_arithmetic
from firstwave.inference.samplers.laplace import laplace_approximation
from firstwave.inference.samplers.mixture.components import Component, fit_bent
from firstwave.inference.samplers.mixture.distribution import Mixture
from firstwave.inference.samplers.search import search
from firstwave.inference.samplers.target import SamplingContext


def context_of(target, seed=1):
    return SamplingContext(target, np.random.default_rng(seed), lambda state: None)


def bent_mixture(rng, dimension):
    components = []
    for shift in (0, 3):
        points = rng.standard_normal((2000, dimension))
        points[:, -1] += 0.4 * points[:, 0] ** 2
        points = points @ (np.eye(dimension) + 0.3 * rng.normal(size=(dimension,) * 2)) + shift
        components.append(fit_bent(points, np.ones(2000), 2000))
    return Mixture(components, np.array([0.3, 0.7]))


def test_a_straight_component_is_scipys_student():
    rng = np.random.default_rng(1)
    centre, root, at = rng.normal(size=3), rng.normal(size=(3, 3)), rng.normal(size=(9, 3))
    mixture = Mixture([Component.straight(centre, np.linalg.inv(root))])
    expected = stats.multivariate_t(centre, root @ root.T, df=10).logpdf(at)
    np.testing.assert_allclose(mixture.log_density(at), expected)


@pytest.mark.parametrize("dimension", [1, 2, 5, 13])
def test_scores_and_positions_undo_each_other(dimension):
    rng = np.random.default_rng(dimension)
    mixture, chosen = bent_mixture(rng, dimension), rng.integers(2, size=50)
    scores = rng.standard_normal((dimension, 50))
    back = mixture.scores(mixture.positions(chosen, scores))[chosen, :, np.arange(50)]
    np.testing.assert_allclose(back.T, scores, atol=1e-7)


def test_draws_and_local_steps_follow_the_density():
    rng, grid = np.random.default_rng(2), np.linspace(-30, 30, 601)
    mixture = bent_mixture(rng, 2)
    cells = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2) + 0.05
    masses = np.exp(mixture.log_density(cells)) * 0.01
    assert masses.sum() == pytest.approx(1, abs=0.003)
    drawn = moved = mixture.draw(rng, 20_000)
    for _ in range(5):
        moved = mixture.draw_near(rng, moved, mixture.log_parts(moved), rng.random(len(moved)))
    for corner in ([0, 0], [2, 3], [4, 5], [6, 0]):
        expected = masses[(cells < corner).all(axis=1)].sum()
        for points in (drawn, moved):
            assert (points < corner).all(axis=1).mean() == pytest.approx(expected, abs=0.015)


def test_a_component_follows_a_parabola():
    rng = np.random.default_rng(3)
    along, across = rng.standard_normal((2, 20_000))
    points = np.column_stack([along, along + 0.1 * along**2 + 0.01 * across])
    exact = stats.norm.logpdf(along) + stats.norm.logpdf(0.01 * across, 0, 0.01)
    fitted = Mixture([fit_bent(points, np.ones(len(points)), len(points))])
    # The best straight ellipse falls short by 2.6.
    assert (exact - fitted.log_density(points)).mean() < 1.6


@pytest.mark.parametrize("guess", [1e-8, 1, 100])
def test_the_curvature_of_a_normal_from_any_guess(guess):
    covariance = np.array([[1e-4, 0.0099], [0.0099, 1]])
    target = Known(2, stats.multivariate_normal([1, 2], covariance).logpdf, None)
    with sampling_arithmetic():
        found = laplace_approximation(
            context_of(target), np.array([1.0, 2]), guess * np.eye(2), np.full(2, 10.0)
        )
    np.testing.assert_allclose(found.to_axes.T @ found.to_axes, np.linalg.inv(covariance), 1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_bent_ridge_is_one_peak(seed):
    with sampling_arithmetic():
        assert len(search(context_of(curved(), seed)).peaks) == 1


@pytest.mark.parametrize("seed", range(3))
def test_a_peak_far_out_along_one_unknown_is_found(seed):
    def log_density(z):
        others = -2 * ((z[:, 1:] - 3) ** 2).sum(axis=1)
        return np.logaddexp(-2 * (z[:, 0] - 2) ** 2, -50 * (z[:, 0] + 24) ** 2) + others

    with sampling_arithmetic():
        found = search(context_of(Known(6, log_density, None), seed))
    assert sorted(found.summits[:, 0]) == pytest.approx([-24, 2], abs=0.1)
