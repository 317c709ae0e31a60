import pytest
from examples import STEADY_COUNTS, counts, next_count, steady

import firstwave as fw


def test_prior_predictions_need_no_data_and_notice_data_that_they_miss():
    table = fw.priors(steady(), seed=1).table
    assert table.observed.isna().all()
    assert table[["lower", "median", "upper"]].mean().tolist() == pytest.approx(
        next_count(STEADY_COUNTS[:0]).ppf([0.025, 0.5, 0.975]), rel=0.08, abs=1
    )
    missed = fw.priors(steady(), data=counts(STEADY_COUNTS * 50), seed=1)
    assert "outside 99%" in missed.warnings[0] and missed.plot().axes


def test_random_runs_that_fail_are_left_out():
    model = fw.load_model(fw.new_model("sir")).with_values({"R0": "~ uniform(0, 20)"})
    result = fw.priors(model, seed=1)
    assert "cannot run" in " ".join(result.warnings) and result.table["upper"].notna().all()
