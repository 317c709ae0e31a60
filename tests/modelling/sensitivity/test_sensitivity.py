import numpy as np
import pytest
from examples import arrivals, counts, flow, small
from scipy import stats

import firstwave as fw

COUNTS = counts([4, 6, 5, 3, 7, 9, 12, 8, 11, 10])


def rate_model(**more):
    return arrivals("poisson(arrival)", {"a": "~ uniform(0, 50)"}, end=10).replace(**more)


def function_of(formula, vary, **sensitivity):
    model = small(
        {"X": 0},
        {"f": flow(None, "X", total=0)},
        end=1,
        engine="euler",
        parameters=dict.fromkeys(vary, 0),
        measures={"y": {"value": formula}},
        sensitivity={"vary": vary, **sensitivity},
    )
    return fw.run(model, seed=1).tables["sensitivity"]


def test_sobol_indices_of_the_ishigami_function():
    table = function_of(
        "sin(x) + 7 * sin(y1)^2 + 0.1 * z^4 * sin(x)",
        dict.fromkeys(("x", "y1", "z"), "~ uniform(-pi, pi)"),
        method="sobol",
    )
    exact = np.array([0.3139, 0.4424, 0, 0.5576, 0.4424, 0.2437])
    assert table.estimate.tolist() == pytest.approx(exact, abs=0.015)
    assert ((table.lower < exact) & (exact < table.upper)).all()


def test_partial_rank_correlations_against_regression_residuals():
    table = function_of("a * b - c / 4 + sin(40 * d) / 9", dict.fromkeys("abcd", "~ uniform(0, 1)"))
    x = np.random.default_rng(2).random((200_000, 4))
    ranks = stats.rankdata(
        np.column_stack([x, x[:, 0] * x[:, 1] - x[:, 2] / 4 + np.sin(40 * x[:, 3]) / 9]), axis=0
    )
    ranks -= ranks.mean(axis=0)
    for at in range(4):
        others, pair = np.delete(ranks, [at, 4], axis=1), ranks[:, [at, 4]]
        left = pair - others @ np.linalg.lstsq(others, pair)[0]
        assert table.lower[at] < np.corrcoef(left.T)[0, 1] < table.upper[at]


def test_sensitivity_over_the_posterior_uses_its_narrow_range():
    more = {"parameters": {"k": 1}, "measures": {"y": {"value": "a + k"}, "flat": {"value": 1}}}
    found = {}
    for over in ("priors", "posterior"):
        model = rate_model(**more, sensitivity={"over": over, "vary": {"k": "~ uniform(0, 20)"}})
        result = fw.run(model, data=COUNTS, seed=1)
        found[over] = result.tables["sensitivity"].set_index("parameter").estimate
        assert any("'flat' is the same in every run" in text for text in result.notes)
    assert found["priors"].a > found["priors"].k
    assert found["posterior"].a < found["posterior"].k
