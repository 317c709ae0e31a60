import numpy as np
import pandas as pd
import pytest
import xarray as xr
from examples import arrivals, counts, run, series, sir
from scipy import stats

import firstwave as fw
from firstwave.results.result import contents_of

RNG = np.random.default_rng(7)
POISSON, NOISY = RNG.poisson(20, 40), RNG.negative_binomial(3, 3 / 23, 40)
GAMMA = {"a": "~ gamma(shape=2, rate=0.1)"}


def topics(result):
    return {notice.topic for notice in contents_of(result).notices if notice.level == "warning"}


@pytest.mark.parametrize("sampler", ["auto", "metropolis", "dram"])
@pytest.mark.parametrize("weight", [1, 0.25])
def test_a_conjugate_posterior_is_matched(sampler, weight):
    fit = fw.fit(
        arrivals("poisson(arrival)", GAMMA, weight=weight),
        data=counts(POISSON),
        sampler=sampler,
        seed=1,
        level=0.9,
        # The tolerance is then four standard errors of a 95% quantile.
        ess=5000,
    )
    exact = stats.gamma(2 + weight * POISSON.sum(), scale=1 / (0.1 + weight * 40))
    row = fit.parameters.iloc[0]
    expected = [exact.mean(), exact.std(), *exact.ppf([0.05, 0.5, 0.95])]
    assert row[["mean", "sd", "lower", "median", "upper"]].tolist() == pytest.approx(
        expected, abs=0.12 * exact.std()
    )
    assert fit.converged
    assert row.rhat < 1.01
    assert row.ess_bulk >= 5000
    assert fit.warnings == []


def test_predictions_follow_the_exact_predictive_distribution():
    fit = fw.fit(arrivals("poisson(arrival)", GAMMA, until=3, end=45), data=counts(POISSON), seed=1)
    exact = stats.nbinom(2 + POISSON[:3].sum(), 3.1 / 4.1)
    table = fit.tables["predictions"]
    assert table.use.value_counts().to_dict() == {"fitted": 3, "held out": 37, "unobserved": 5}
    assert table[["lower", "median", "upper"]].mean().tolist() == pytest.approx(
        exact.ppf([0.025, 0.5, 0.975]), abs=0.7
    )
    later = table[table.use == "held out"]
    inside = later.observed.between(later.lower, later.upper)
    assert fit.tables["coverage"].set_index("use").coverage["held out"] == inside.mean()


@pytest.mark.parametrize(
    ("likelihood", "parameters", "values", "keys", "expected"),
    [
        ("poisson(arrival)", GAMMA, NOISY, {}, {"overdispersion"}),
        ("negbin(mean=arrival, size=k)", {**GAMMA, "k": "~ gamma(mean=5, sd=4)"}, NOISY, {}, set()),
        ("normal(arrival, 1)", GAMMA, POISSON, {}, {"overdispersion"}),
        (
            "poisson(arrival * p)",
            {"a": "~ uniform(0, 100)", "p": "~ beta(5, 5)"},
            POISSON,
            {},
            {"not separated"},
        ),
        (
            "poisson(arrival + c)",
            {"a": "~ uniform(0, 40)", "c": "~ normal(8, 3)"},
            POISSON,
            {},
            {"not separated", "uninformed"},
        ),
        (
            "poisson(arrival + 1e-6 * c)",
            {**GAMMA, "c": "~ uniform(0, 1)"},
            POISSON,
            {},
            {"uninformed"},
        ),
        ("poisson(arrival)", {"a": "~ uniform(0, 19)"}, POISSON, {}, {"bound"}),
        ("poisson(arrival)", {"a": "~ normal(20, 5, lower=21)"}, POISSON, {}, {"bound"}),
        ("poisson(arrival)", {"a": "~ uniform(0, 1e6)"}, POISSON, {}, set()),
        ("poisson(arrival)", {"a": "~ normal(10, 2)"}, POISSON, {}, {"conflict"}),
        (
            "poisson(arrival)",
            GAMMA,
            np.append(POISSON[:20], POISSON[20:] * 2),
            {"until": 20},
            {"prediction"},
        ),
        (
            "normal(arrival, s)",
            {**GAMMA, "s": "~ uniform(0, 50)"},
            20 + 9 * np.sin(np.arange(40) / 4),
            {},
            {"misfit"},
        ),
    ],
)
def test_warnings_come_unasked_and_only_when_due(likelihood, parameters, values, keys, expected):
    assert (
        topics(fw.fit(arrivals(likelihood, parameters, **keys), data=counts(values), seed=1))
        == expected
    )


def test_a_posterior_walled_in_by_the_engine_is_warned_of():
    truth = run(sir(parameters={"b": 1.8, "g": 1.2}, end=30))
    model = sir(
        engine="euler",
        end=30,
        parameters={"b": "~ uniform(0, 3)", "g": "~ uniform(0, 3)"},
        data=series("normal(I, 30)"),
    )
    text = " ".join(fw.fit(model, data=counts(truth.I.to_numpy()), seed=1).warnings)
    assert "cannot run" in text
    assert "compartment 'I'" in text


def test_expecting_zero_against_a_count_names_series_and_date():
    model = arrivals("poisson(arrival * (t > 2))", GAMMA)
    with pytest.raises(
        fw.InputError, match="series 'cases' on day 2: the model expects 0 and the data say 3"
    ):
        fw.fit(model, data=counts([0, 3, 5]))


def test_a_model_that_never_runs_says_why():
    model = sir(
        engine="euler", parameters={"g": "~ uniform(2, 3)"}, data=series("poisson(infection)")
    )
    with pytest.raises(fw.InputError, match=r"compartment 'I'.*day 1"):
        fw.fit(model, data=counts(POISSON))


def test_a_seed_gives_the_same_fit_on_any_number_of_threads(monkeypatch):
    model = sir(
        parameters={"b": "~ uniform(0, 1)", "g": "~ uniform(0.1, 0.4)"},
        data=series("poisson(infection)"),
    )
    fits = []
    for threads in ("1", "3"):
        monkeypatch.setenv("FIRSTWAVE_THREADS", threads)
        fits.append(fw.fit(model, simulated_data=True, seed=5).draws)
    assert fits[0].equals(fits[1])


def test_a_saved_fit_loads_whole_without_its_data_and_in_arviz_layout():
    parameters = {
        "a": {"one": "~ uniform(0, 50)", "two": "~ uniform(0, 50)"},
        "draw": "~ uniform(1, 9)",
    }
    model = arrivals("poisson(1)", {"a": 1}).replace(
        title="Zürich",
        periods={"one": 1, "two": 20},
        parameters=parameters,
        data=series("normal(arrival, draw * w)", columns={"w": "w"}),
    )
    fit = fw.fit(model, data=counts(np.append(np.nan, POISSON[1:]), w=1.5), seed=1)
    fit.save("out")
    loaded = fw.load_fit("out")
    assert (loaded.model.text, loaded.seed, loaded.notes) == (model.text, 1, fit.notes)
    for name, table in fit.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table)
    posterior = xr.open_datatree("out/posterior.nc", engine="h5netcdf").posterior
    assert posterior["a"].dims[:2] == ("chain", "draw")
    assert float(posterior["a"].sel({"a[period]": "two"}).mean()) == pytest.approx(
        fit.parameters["mean"][1]
    )


def test_maximum_likelihood_and_aic_match_closed_forms():
    poisson = arrivals("poisson(arrival)", {"a": "~ normal(5, 1, lower=0)"})
    normal = arrivals("normal(arrival, s)", {**GAMMA, "s": "~ uniform(0, 100)"})
    found = fw.compare(poisson, normal, data=counts(NOISY), seed=1)
    mean, sd = NOISY.mean(), NOISY.std()
    assert found.tables["estimates"].estimate.tolist() == pytest.approx([mean, mean, sd], rel=1e-5)
    heights = np.array(
        [stats.poisson(mean).logpmf(NOISY).sum(), stats.norm(mean, sd).logpdf(NOISY).sum()]
    )
    assert found.table.aic.tolist() == pytest.approx([2, 4] - 2 * heights, rel=1e-9)
    assert (found.converged, found.warnings) == (True, [])
    assert len(found.plot().axes) == 1


def test_a_maximum_at_a_bound_is_warned_of():
    found = fw.compare(
        arrivals("poisson(arrival)", {"a": "~ uniform(0, 10)"}), data=counts(POISSON), seed=1
    )
    assert found.tables["estimates"].estimate[0] == pytest.approx(10)
    assert "edge of the range of a" in found.warnings[0]


def test_aics_of_different_counts_are_not_compared():
    models = [arrivals("poisson(arrival)", GAMMA, until=until) for until in (20, 30)]
    with pytest.raises(fw.InputError, match="different counts"):
        fw.compare(*models, data=counts(POISSON))


@pytest.mark.slow
def test_intervals_cover_the_truth_and_warnings_are_rare_when_the_model_is_right():
    priors = {
        "b": "~ uniform(0.35, 0.8)",
        "g": "~ lognormal(mean=0.25, sd=0.04)",
        "p": "~ beta(4, 4)",
        "k": "~ gamma(mean=15, sd=6)",
    }
    model = sir(parameters=priors, data=series("negbin(mean=p * infection, size=k)", until=50))
    rng, ranks, alarms = np.random.default_rng(1), [], 0
    for seed in range(300):
        truth = {name: prior.draw(rng, 1)[0] for name, prior in model.priors.items()}
        fit = fw.fit(model.replace(simulated_data=truth), simulated_data=True, seed=seed)
        assert fit.converged
        ranks.append([(fit.draws[name] < value).mean() for name, value in truth.items()])
        alarms += bool(
            topics(fit) & {"overdispersion", "misfit", "prediction", "limit", "conflict"}
        )
    coverage = (np.abs(np.array(ranks) - 0.5) < 0.475).mean(axis=0)
    print("coverage", coverage, "false alarms", alarms / 300)
    assert all(stats.kstest(column, "uniform").pvalue > 0.002 for column in np.array(ranks).T)
    assert coverage == pytest.approx(0.95, abs=0.04)
    assert alarms / 300 < 0.06
