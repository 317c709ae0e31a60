"""Against the authors' code, and figures recomputed by an independent implementation."""

import numpy as np
import pandas as pd
import pytest
from examples import flow, run

import firstwave as fw

MEANS = [1.316, 0.401, 0.175, 0.096, 0.146, -0.059, -0.397, 0.576]
SDS = np.array([0.021, 0.008, 0.004, 0.005, 0.007, 0.031, 0.028, 0.045])


def at_stated_values():
    model = fw.load_model("wuhan-saphire")
    return model.with_values(model.stated)


def test_trajectory_matches_the_authors_code():
    onsets = run(at_stated_values()).onset[["2020-01-01", "2020-01-10", "2020-01-30", "2020-02-29"]]
    assert onsets.tolist() == pytest.approx(
        [21.2608695652, 108.1044415321, 1491.8831785913, 72.7094771184], abs=1e-9
    )


def test_log_likelihood_matches_the_authors_code(shared):
    found = fw.compare(at_stated_values(), data_dir=shared / "data").table.log_likelihood[0]
    assert found == pytest.approx(-689.459945672, abs=1e-9)


def assert_recomputed(table):
    assert (np.abs(table["mean"] - MEANS) < 0.15 * SDS).all()
    # The sds are given to three decimals, which is up to an eighth of the smallest.
    assert (np.abs(table["sd"] - SDS) < np.maximum(0.1 * SDS, 0.0005 + 0.03 * SDS)).all()


def test_posterior_reproduction_numbers_and_warning(shared):
    fit = fw.fit("wuhan-saphire", data_dir=shared / "data", seed=1)
    assert_recomputed(fit.parameters)
    assert "overdispersion" in fit.warnings[0]
    assert float(fit.warnings[0].split(" times")[0].split()[-1]) == pytest.approx(15.5, abs=0.2)
    paper = fit.tables["derived"].query("name.str.startswith('Re')")
    assert paper["mean"].tolist() == pytest.approx([3.55, 3.33, 1.18, 0.51, 0.27], abs=0.007)
    assert paper.lower.tolist() == pytest.approx([3.46, 3.25, 1.14, 0.49, 0.24], abs=0.01)
    basic = fit.tables["reproduction"].query("kind == 'basic'")
    assert basic["mean"].tolist() == pytest.approx([2.91, 2.46, 1.18, 0.51, 0.27], abs=0.007)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2, 42))
def test_posterior_from_any_seed(shared, seed):
    assert_recomputed(fw.fit("wuhan-saphire", data_dir=shared / "data", seed=seed).parameters)


def test_boarding_school_posterior_with_ode(shared):
    model = fw.build_model(
        start="1978-01-22",
        end="1978-02-04",
        parameters={
            "beta": "~ normal(2, 1, lower=0)",
            "gamma": "~ normal(0.4, 0.5, lower=0)",
            "phi_inv": "~ exponential(rate=5)",
        },
        compartments={"S": 762, "I": 1, "R": 0},
        flows={
            "infection": flow("S", "I", rate="beta * I / 763", transmission=True),
            "recovery": flow("I", "R", rate="gamma"),
        },
        outputs={"R0": "beta / gamma", "recovery_time": "1 / gamma"},
        data={
            "bed": {
                "file": "boarding_school_1978.csv",
                "count": "in_bed",
                "likelihood": "negbin(mean=I, size=1 / phi_inv)",
            }
        },
    )
    tables = fw.fit(model, data_dir=shared / "golden", ess=10_000, seed=1).tables
    expected = pd.read_csv(shared / "golden/boarding_school_posterior_expected.csv", index_col=0)
    found = (
        pd.concat([tables["parameters"], tables["derived"]]).set_index("name").loc[expected.index]
    )
    for ours, theirs in (
        ("mean", "mean"),
        ("lower", "q025"),
        ("median", "median"),
        ("upper", "q975"),
    ):
        assert (np.abs(found[ours] - expected[theirs]) < 0.005 + 0.2 * expected.sd).all()
    # By grid quadrature, which has no Monte Carlo error.
    assert found["mean"].tolist() == pytest.approx([1.735, 0.542, 3.222, 1.858], rel=0.003)
    assert found.sd.tolist() == pytest.approx([0.053, 0.045, 0.276, 0.157], rel=0.05)
