"""One harness for every sampler, on targets whose answers are known."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import signal
from targets import (
    Known,
    bounded,
    correlated,
    curved,
    from_whitening,
    funnel,
    stairs,
    thin_ridge,
    two_modes,
)

from firstwave.inference.samplers.diagnostics import diagnose
from firstwave.inference.samplers.driver import SAMPLERS, sample
from firstwave.inference.samplers.metropolis import Metropolis


def draw(target, kind, seed=1, ess=3000, budget=6_000_000):
    return sample(target, kind, np.random.default_rng(seed), ess, budget, lambda state: None)


def worst_error(target, chains):
    """Over means, variances and tails, in standard errors; each has its own effective size."""
    white = target.whiten(chains.values.reshape(-1, target.dimension)).reshape(chains.values.shape)
    errors = []
    for statistic, mean, variance in (
        (white, 0, 1),
        (white**2, 1, 2),
        (1.0 * (white > 1.96), 0.025, 0.024375),
        (1.0 * (white < -1.96), 0.025, 0.024375),
    ):
        for column in np.moveaxis(statistic, 2, 0):
            ess = array_stats.ess(column, chain_axis=0, draw_axis=1, method="mean")
            errors.append(abs(column.mean() - mean) / np.sqrt(variance / ess))
    return max(errors)


@pytest.mark.parametrize(
    ("name", "make"),
    [
        # Gradients cannot see a wall, so that one takes long.
        pytest.param(name, make, marks=pytest.mark.slow if (name, make) == ("hmc", bounded) else ())
        for name in ("auto", *SAMPLERS)
        for make in (correlated, curved, bounded)
    ],
)
def test_every_sampler_matches_known_targets(name, make):
    chains = draw(make(), None if name == "auto" else SAMPLERS[name].load())
    assert chains.diagnostics.reached(3000)
    assert worst_error(make(), chains) < 4


class Lenient(Metropolis):
    """Samples the target to the power 0.8: its chains agree, on the wrong answer."""

    def advance(self, chains, power=1.0):
        super().advance(chains, 0.8)


@pytest.mark.parametrize("make", [correlated, curved, bounded])
def test_the_harness_fails_a_wrong_sampler(make):
    assert worst_error(make(), draw(make(), Lenient)) > 4


@pytest.mark.parametrize("make", [thin_ridge, two_modes, funnel, stairs, lambda: correlated(20)])
def test_the_default_copes_with_hard_targets(make):
    chains = draw(make(), None)
    assert chains.diagnostics.reached(3000)
    assert worst_error(make(), chains) < 4


@pytest.mark.parametrize("ess", [400, 3000])
def test_a_plain_peak_takes_the_short_cut_and_a_funnel_does_not(ess):
    plain = from_whitening(4, lambda z: 5 * (np.cumsum(z, axis=1) - 2))
    chains = draw(plain, None, ess=ess)
    assert chains.sampler == "independence" and worst_error(plain, chains) < 4
    assert draw(funnel(), None, ess=ess).sampler == "mixture"


def test_a_short_fit_finds_two_like_peaks():
    twins = Known(2, lambda z: -8 * (np.abs(z[:, 0]) - 5) ** 2 - z[:, 1] ** 2, None)
    assert (draw(twins, None, ess=400).values[..., 0] > 0).mean() == pytest.approx(0.5, abs=0.08)


def test_a_walker_that_cannot_change_mode_is_not_called_converged():
    far_apart = two_modes()
    far_apart.log_density = lambda z: (
        np.logaddexp(-5e7 * (z[:, 0] - 9) ** 2, -5e7 * (z[:, 0] + 9) ** 2) - z[:, 1] ** 2
    )
    assert not draw(far_apart, SAMPLERS["metropolis"].load(), budget=300_000).diagnostics.reached(
        3000
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2, 12))
@pytest.mark.parametrize("make", [correlated, curved, bounded, thin_ridge, two_modes, stairs])
def test_the_default_is_right_from_any_seed(make, seed):
    chains = draw(make(), None, seed, ess=20_000, budget=30_000_000)
    assert chains.diagnostics.reached(20_000)
    assert worst_error(make(), chains) < 4.5


@pytest.mark.slow
@pytest.mark.parametrize("make", [correlated, curved, bounded, thin_ridge, funnel])
def test_short_fits_are_not_too_narrow_on_average(make):
    """Giving way on a heavy weight favours the runs that never met one."""
    target = make()
    runs = [draw(target, None, seed, ess=400).values for seed in range(30)]
    variances = np.mean(
        [target.whiten(x.reshape(-1, target.dimension)).var(axis=0) for x in runs], axis=0
    )
    assert variances == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize(
    ("memory", "drift", "length"), [(0, 0, 200), (0.9, 0, 501), (0.5, 0.5, 200), (-0.5, 0, 300)]
)
def test_diagnostics_equal_arviz(memory, drift, length):
    rng = np.random.default_rng(3)
    chains = signal.lfilter([1], [1, -memory], rng.standard_t(4, (8, length))) + drift * rng.normal(
        size=(8, 1)
    )
    chains = chains.round(1)  # ties, as rejected proposals make
    found, axes = diagnose(chains[:, :, None]), {"chain_axis": 0, "draw_axis": 1}
    assert found.rhat[0] == pytest.approx(array_stats.rhat(chains, **axes), rel=1e-4)
    assert found.ess_bulk[0] == pytest.approx(
        array_stats.ess(chains, method="bulk", **axes), rel=1e-3
    )
    tail = array_stats.ess(chains, method="tail", prob=(0.05, 0.95), **axes)
    assert found.ess_tail[0] == pytest.approx(tail, rel=1e-3)
