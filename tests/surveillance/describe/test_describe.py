import numpy as np
import pandas as pd
import pytest
from scipy import stats

import firstwave as fw


def test_describe_against_r():
    table = pd.DataFrame(
        {
            "g": list("aaaabbbbb"),
            "x": [1.1, 2.2, 3.3, 4.4, 3.0, 5.5, 6.6, 7.7, np.nan],
            "tea": [*"yyynnnny", ""],
            "code": ["01001"] * 9,
        }
    )
    found = fw.describe(table, by="g").table.set_index(["variable", "level", "group"])
    assert found.loc[("x", "", "a"), ["n", "q1", "median", "q3", "test"]].tolist() == [
        4,
        pytest.approx(1.925),
        2.75,
        pytest.approx(3.575),
        "Mann-Whitney",
    ]
    assert found.p_value["x", "", "a"] == pytest.approx(8 / 70)
    assert found.loc[("tea", "y", "b"), ["n", "missing", "percent", "test"]].tolist() == [
        1,
        1,
        25,
        "Fisher",
    ]
    assert found.p_value["tea", "y", "b"] == pytest.approx(34 / 70)
    assert found.n["code", "01001", "(all)"] == 9


def test_tests_of_larger_tables():
    def p_value(counts):
        cells = [
            (f"level {i}", f"group {j}") for (i, j), n in np.ndenumerate(counts) for _ in range(n)
        ]
        return (
            fw.describe(pd.DataFrame(cells, columns=["x", "g"]), by="g", seed=1)
            .table.iloc[0][["test", "p_value"]]
            .tolist()
        )

    # Job satisfaction by income (Agresti 2002), for which Fisher's exact test gives 0.7827.
    assert p_value([[1, 3, 10, 6], [2, 3, 10, 7], [1, 6, 14, 12], [0, 1, 9, 11]]) == [
        "Fisher (simulated)",
        pytest.approx(0.7827, abs=0.005),
    ]
    assert p_value([[20, 30], [30, 20]]) == ["chi-squared", pytest.approx(stats.chi2(1).sf(3.24))]
