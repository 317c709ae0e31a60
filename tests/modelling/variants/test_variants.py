import numpy as np
import pytest
from examples import arrivals, counts
from scipy import stats

import firstwave as fw

COUNTS = counts([4, 6, 5, 3, 7, 9, 12, 8, 11, 10])


def rate_model(**more):
    return arrivals("poisson(arrival)", {"a": "~ uniform(0, 50)"}, end=10).replace(**more)


def test_variants_are_refitted_and_match_their_closed_forms():
    variants = {
        "again": {},
        "halved": {"flows": {"arrival": {"total": "a / 2"}}},
        "early": {"data": {"cases": {"until": 5}}},
        "weighted": {"data": {"cases": {"weight": 0.25}}},
        "later_start": {"start": 6},
    }
    table = (
        fw.run(rate_model(variants=variants), data=COUNTS, seed=1)
        .tables["variants"]
        .set_index("variant")
    )
    shapes, rates = np.array([[76, 76, 76, 26, 19.75, 51], [10, 10, 5, 5, 2.5, 5]])
    assert table["mean"].tolist() == pytest.approx(shapes / rates, rel=0.02)
    assert table.sd.tolist() == pytest.approx(np.sqrt(shapes) / rates, rel=0.06)
    assert table["mean"]["main"] != table["mean"]["again"]


def test_smoothing_leaves_held_out_rows_alone():
    def observed(smooth):
        fit = fw.fit(
            rate_model(data={"cases": {"smooth": smooth, "until": 8}}), data=COUNTS, seed=1
        )
        return fit.tables["predictions"].observed.tolist(), fit.warnings

    assert observed({"from": 4, "until": 9})[0] == pytest.approx([4, 6, 5, *[7.8] * 5, 11, 10])
    values, warnings = observed(3)
    assert values == pytest.approx([4, 5, 14 / 3, 5, 19 / 3, 28 / 3, 29 / 3, 8, 11, 10])
    assert "moving average" in " ".join(warnings)


def test_variants_share_the_main_models_simulated_counts():
    result = fw.run(
        rate_model(variants={"other": {"parameters": {"a": "~ uniform(0, 400)"}}}),
        simulated_data=True,
        seed=1,
    )
    table = result.tables["variants"]
    assert table["mean"][1] == pytest.approx(table["mean"][0], rel=0.01)
    assert set(table.data) == {"simulated"}


def test_likelihood_ratio_against_its_closed_form():
    two = {
        "parameters": {"a": {"one": "~ uniform(0, 50)", "two": "~ uniform(0, 50)"}},
        "nested": True,
    }
    result = fw.run(
        rate_model(periods={"one": 1, "two": 6}, variants={"two": two}), data=COUNTS, seed=1
    )
    row = result.tables["likelihood_ratio"].iloc[0]
    statistic = 2 * (25 * np.log(5 / 7.5) + 50 * np.log(10 / 7.5))
    assert (row.statistic, row.p_value) == pytest.approx(
        (statistic, stats.chi2(1).sf(statistic)), rel=1e-5
    )
    assert (row.degrees_of_freedom, row.approximate) == (1, False)
    assert any("the variant fits clearly better" in text for text in result.findings)


def test_a_test_at_the_edge_of_a_range_is_marked_approximate():
    model = rate_model(
        parameters={"a": "5 + extra", "extra": "~ uniform(0, 9)"},
        variants={"none": {"parameters": {"extra": 0}, "nested": True}},
    )
    result = fw.run(model, data=COUNTS, seed=1)
    assert result.tables["likelihood_ratio"].approximate[0]
    assert "extra may lie at the edge" in result.warnings[-1]


@pytest.mark.parametrize(
    ("variant", "message"),
    [
        ({"parameters": {"a": 3}, "data": {"cases": {"until": 5}}}, "same counts"),
        ({}, "as many unknowns"),
    ],
)
def test_models_that_cannot_be_nested_are_refused(variant, message):
    with pytest.raises(fw.InputError, match=f"variant 'v'.*{message}"):
        fw.run(rate_model(variants={"v": {**variant, "nested": True}}), data=COUNTS)


def test_a_variant_that_does_not_converge_gives_status_3(command):
    COUNTS.to_csv("cases.csv", index=False)
    rate_model(variants={"greedy": {"fit": {"ess": 900_000}}}).save("m.toml")
    status, _, errors = command("run", "m.toml", "--max-runs", 150_000, "--seed", 1, "--out", "out")
    assert status == 3
    assert "warning: Variant greedy: The fit did not converge" in errors
