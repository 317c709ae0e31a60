"""An option that cannot be used is refused if it would mislead, and else gets a warning."""

import pytest
from examples import STEADY_COUNTS, counts, sir, steady

import firstwave as fw

TABLE = counts(STEADY_COUNTS)
LATER = {"later": {"changes": [{"from": 70, "scale": {"a": 2}}]}}
OF_A_FIT = pytest.mark.parametrize(
    "use", [fw.run, lambda fit, **options: fw.forecast(fit, horizon=2, **options)]
)


@pytest.fixture(scope="module")
def fit():
    return fw.fit(
        steady().replace(scenarios=LATER, projection={"end": 80}), data=TABLE, ess=400, seed=1
    )


@OF_A_FIT
@pytest.mark.parametrize(
    "options",
    [
        {"data": counts(STEADY_COUNTS + 1)},
        {"simulated_data": True},
        {"ess": 401},
        {"sampler": "hmc"},
    ],
)
def test_a_finished_fit_refuses_what_needs_another(fit, use, options):
    with pytest.raises(fw.InputError, match="this fit is finished"):
        use(fit, **options)


@OF_A_FIT
def test_the_options_of_a_fit_may_be_repeated(fit, use):
    assert (
        use(fit, data=TABLE.copy(), ess=400, sampler="auto", seed=1).warnings == use(fit).warnings
    )
    assert "`ess` had no effect" in use(fit, ess=100).warnings[-1]


def test_a_forecast_of_a_fit_takes_a_seed(fit):
    own, same, other = (fw.forecast(fit, horizon=9, seed=seed) for seed in (None, 1, 2))
    assert own.table.equals(same.table) and not own.table.equals(other.table)
    assert (own.seed, other.seed) == (1, 2)
    assert "the fit's seed, 1" in fw.run(fit, seed=2).warnings[-1]


def test_a_run_with_nothing_to_fit_warns_and_goes_on():
    first, second = fw.run(sir(), ess=400, sampler="hmc", level=0.5).warnings
    assert first.startswith("`sampler` and `ess` had no effect")
    assert second.startswith("`level` had no effect")


def test_a_scenario_that_begins_after_the_last_day_is_warned_of(fit):
    for early, late in (
        [fw.forecast(fit, horizon=days, scenario="later") for days in (29, 30)],
        [fw.simulate(fit.model, fit=fit, end=day, scenario="later") for day in (69, 70)],
    ):
        assert "those of the baseline" in early.warnings[-1]
        assert late.warnings == []


@pytest.mark.parametrize("function", [fw.priors, fw.calibrate])
def test_a_table_for_no_series_is_refused(function):
    with pytest.raises(fw.InputError, match="did you mean 'cases'"):
        function(steady(), data={"case": TABLE})


def test_an_example_is_not_written_under_the_name_of_a_model_file():
    with pytest.raises(fw.InputError, match=r"out='mine'$"):
        fw.new_model("imports", "mine.toml")


def test_a_destination_that_does_nothing_is_warned_of():
    fw.new_model("imports")

    def warnings(**options):
        found = fw.assess_imports("reports.csv", travel="travel.csv", runs=5, days=5, **options)
        return [text for text in found.warnings if "destination" in text]

    assert "add `onward`" in warnings(destination="Alder")[0]
    assert "destination='Alder'" in warnings(destination="Aldr", onward="arrivals.csv")[0]
    assert warnings(destination="Alder", onward="arrivals.csv") == []
