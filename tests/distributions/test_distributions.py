import numpy as np
import pytest
from examples import arrivals, counts, flow, series, sir
from scipy import integrate, stats

from firstwave.expressions.evaluate import evaluate
from firstwave.inference.density import Density
from firstwave.inference.observations import load_data
from firstwave.inference.priors import Priors
from firstwave.model.lowering.build import build_system

PRIORS = {
    "uniform(-1, 3)": stats.uniform(-1, 4),
    "normal(2, 0.5)": stats.norm(2, 0.5),
    "beta(2, 8)": stats.beta(2, 8),
    "gamma(shape=3, scale=2)": stats.gamma(3, scale=2),
    "gamma(shape=3, rate=2)": stats.gamma(3, scale=0.5),
    "gamma(mean=6, sd=3)": stats.gamma(4, scale=1.5),
    "lognormal(meanlog=1, sdlog=0.5)": stats.lognorm(0.5, scale=np.e),
    "weibull(shape=2, scale=5)": stats.weibull_min(2, scale=5),
    "exponential(rate=5)": stats.expon(scale=0.2),
    "normal(0.4, 0.5, lower=0)": stats.truncnorm(-0.8, np.inf, 0.4, 0.5),
    "normal(0, 1, upper=-1)": stats.truncnorm(-np.inf, -1),
    "normal(0, 1, lower=8, upper=9)": stats.truncnorm(8, 9),
    "uniform(0, 2 * N / 10_000)": stats.uniform(0, 2),
}


def prior(text):
    return sir(parameters={"b": f"~ {text}"}).priors["b"]


@pytest.mark.parametrize("text", PRIORS)
def test_draws_and_densities_match_scipy(text):
    ours, theirs = prior(text), PRIORS[text]
    assert stats.kstest(ours.draw(np.random.default_rng(1), 4000), theirs.cdf).pvalue > 1e-3
    x = theirs.ppf([0.1, 0.5, 0.9])
    assert ours.quantile([0.1, 0.5, 0.9]) == pytest.approx(x)
    assert ours.density(x) == pytest.approx(theirs.pdf(x))


@pytest.mark.parametrize("text", PRIORS)
def test_the_density_of_positions_gives_the_prior_back(text):
    priors = Priors({"b": prior(text)})
    z = np.linspace(-30, 30, 120_001)
    density = np.exp(
        np.nan_to_num(evaluate(priors.log_density, {priors.positions[0]: z}), nan=-np.inf)
    )
    below = integrate.cumulative_trapezoid(density, z, initial=0) / prior(text).mass()
    marks = priors.to_positions(PRIORS[text].ppf([[0.2], [0.7]]))
    assert np.interp(marks[:, 0], z, below) == pytest.approx([0.2, 0.7], abs=1e-5)
    assert priors.to_values(marks)[:, 0] == pytest.approx(PRIORS[text].ppf([0.2, 0.7]))


@pytest.mark.parametrize("family", ["gamma", "lognormal", "weibull"])
def test_mean_and_sd_are_what_was_asked(family):
    understood = prior(f"{family}(mean=5, sd=2)")
    drawn = understood.draw(np.random.default_rng(1), 200_000)
    assert (drawn.mean(), drawn.std()) == pytest.approx((5, 2), rel=0.01)
    assert understood.describe().endswith("mean 5.00, sd 2.00")


def log_likelihood(model, **tables):
    system = build_system(model)
    return Density(system, load_data(system, tables)).evaluate(np.empty((1, 0)))[1][0]


Y = np.array([0, 1, 7, 12, 30, 2000])


@pytest.mark.parametrize(
    ("likelihood", "expected"),
    [
        ("poisson(arrival)", stats.poisson(9).logpmf(Y)),
        ("negbin(mean=arrival, size=0.01)", stats.nbinom(0.01, 0.01 / 9.01).logpmf(Y)),
        ("negbin(size=4, mean=arrival)", stats.nbinom(4, 4 / 13).logpmf(Y)),
        ("negbin(mean=arrival, size=1e14)", stats.poisson(9).logpmf(Y)),
        ("negbin(mean=arrival, size=1 / 0)", stats.poisson(9).logpmf(Y)),
        ("normal(X, 0.1 * X)", stats.norm(9 * np.arange(1, 7), 0.9 * np.arange(1, 7)).logpdf(Y)),
        ("binomial(2000, arrival / 100)", stats.binom(2000, 0.09).logpmf(Y)),
        ("binomial(n=1000, p=0.5)", np.array([-np.inf])),
        ("poisson(arrival - 10)", np.array([-np.inf])),
    ],
)
def test_compiled_likelihoods_match_scipy(likelihood, expected):
    assert log_likelihood(arrivals(likelihood, {"a": 9}), cases=counts(Y)) == pytest.approx(
        expected.sum(), rel=1e-10
    )


def test_expecting_zero_and_seeing_zero_is_certain():
    for likelihood in ("poisson(arrival)", "negbin(mean=arrival, size=2)", "binomial(5, arrival)"):
        assert log_likelihood(
            arrivals(likelihood, {"a": 0}), cases=counts([0, 0])
        ) == pytest.approx(0, abs=1e-12)


def test_series_add_up_each_with_its_weight_rows_and_columns():
    survey = {
        "file": "s.csv",
        "count": "n",
        "likelihood": "binomial(tested, X / 1000)",
        "columns": {"tested": "Tests"},
    }
    weekly = series("poisson(arrival)", weight=0.5, until=27)
    model = arrivals("poisson(1)", {"a": 2}).replace(
        data={**weekly, "survey": survey},
        flows={"arrival": flow(None, "X", total="a * (1 + (t >= 7))")},
    )
    found = log_likelihood(
        model,
        cases=counts([11, None, 30, 99], [7, 14, 21, 28]),
        survey=counts([1, 9], [3, 30], tests=[50, 80]),
    )
    expected = (
        0.5 * stats.poisson([14, 28]).logpmf([11, 30]).sum()
        + stats.binom([50, 80], [0.006, 0.106]).logpmf([1, 9]).sum()
    )
    assert found == pytest.approx(expected, rel=1e-12)
