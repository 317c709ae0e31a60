"""Beyond the data, a walk in transmission is drawn back towards a reproduction number of 1."""

import numpy as np
import pytest
from examples import counts, series, sir
from scipy import stats

import firstwave as fw
from firstwave.modelling.drift.methods.reversion import LONG_RUN_SD, reverting_step

# The counts say nothing, and susceptibles never run short, so R is b / g and starts at 4.
VAGUE, DATA = series("normal(0 * I, 1)"), counts([0.0] * 5)
Z = stats.norm.ppf(0.975)


def drifting(scale="log", drift=0.6, **keys):
    start = "~ uniform(0.7999, 0.8)"
    return sir(
        end=21,
        engine="euler",
        parameters={
            "N": 1e60,
            "g": 0.2,
            "b": {"start": start, "drift": drift, "scale": scale, **keys},
        },
        compartments={"S": "N"},
        data=VAGUE,
    )


def fitted(model):
    return fw.fit(model, data=DATA, ess=1000, seed=1)


@pytest.fixture(scope="module")
def fit():
    return fitted(drifting())


def law(steps, drift=0.6, start=4):
    """The mean and sd of an Ornstein-Uhlenbeck process with this volatility."""
    kept = np.exp(-steps * drift**2 / (2 * LONG_RUN_SD**2))
    return kept * np.log(start), LONG_RUN_SD * np.sqrt(1 - kept**2)


def test_a_step_against_many_small_steps_of_the_diffusion():
    rng = np.random.default_rng(1)
    slope, fine = -0.8, np.full(20_000, 1.2)
    for _ in range(100):
        fine += slope * rng.normal(0, 0.1, len(fine)) - 0.01 * fine * (slope / LONG_RUN_SD) ** 2 / 2
    normal = rng.standard_normal(len(fine))
    whole = 1.2 + slope * reverting_step(np.array(1.2), np.array(slope), normal)
    assert (whole.mean(), whole.std()) == pytest.approx((fine.mean(), fine.std()), abs=0.015)
    assert reverting_step(np.array(1.2), np.array(0.0), normal) == pytest.approx(normal)


def test_reports_and_simulations_follow_that_law_and_say_so(fit):
    report, simulated = fw.run(fit), fw.simulate(fit.model, fit=fit, runs=2000, seed=1)
    by_day = report.tables["reproduction_by_day"].set_index("date")
    for day, steps in ((7, 0), (8, 1), (15, 2)):
        mean, sd = law(steps)
        found = np.log(by_day.loc[day, ["lower", "median", "upper"]].tolist())
        assert found == pytest.approx([mean - Z * sd, mean, mean + Z * sd], abs=0.1)
        drawn = np.log(simulated.trajectories.query(f"date == {day}")["b"] / 0.2)
        assert (drawn.mean(), drawn.std()) == pytest.approx((mean, sd), abs=0.05)
    assert all("drawn back" in " ".join(result.notes) for result in (report, simulated))


def test_a_forecast_past_the_files_end_against_a_plain_simulation():
    model = drifting().replace(end=7, data=series("normal(log(I), 0.01)"))
    seen = counts(np.log(10 * 1.6 ** np.arange(1, 6)))
    table = fw.forecast(model, data=seen, horizon=16, ess=400, seed=1).table.query("horizon == 16")
    rng, log_r, log_infected = np.random.default_rng(1), np.log(4), np.log(10 * 1.6**7)
    mean, sd = law(1)
    for _ in range(2):
        log_r = rng.normal(log_r * mean / np.log(4), sd, 20_000)
        log_infected += 7 * np.log(0.8 + 0.2 * np.exp(log_r))
    found = table.set_index("output_type_id")["value"][[0.1, 0.5, 0.9]]
    assert found.tolist() == pytest.approx(np.quantile(log_infected, [0.1, 0.5, 0.9]), abs=0.2)


def test_a_free_walk_goes_on_from_its_last_value(fit):
    simulated = fw.simulate(drifting(ahead="free"), fit=fit, runs=2000, seed=1)
    drawn = np.log(simulated.trajectories.query("date == 15")["b"] / 0.8)
    assert (drawn.mean(), drawn.std()) == pytest.approx((0, 0.6 * 2**0.5), abs=0.06)
    assert "from its last value" in " ".join(simulated.notes)


@pytest.mark.slow
@pytest.mark.parametrize(("scale", "drift"), [("linear", 0.03), ("logit", 0.6)])
def test_other_scales_settle_where_the_number_is_1(scale, drift):
    model = drifting(scale, drift, every=1).replace(end=9)
    longer = model.replace(end=400 if scale == "linear" else 60, parameters={"N": 1e200})
    # With no step among the fitted days, the number is still 4 on the last of them.
    early = fw.fit(model, data=counts([0.0]), ess=200, seed=1)
    last = fw.simulate(longer, fit=early, runs=200, seed=1).trajectories.groupby("run").last()
    assert last["b"].median() == pytest.approx(0.2, abs=0.05)
