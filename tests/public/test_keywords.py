import pandas as pd
import pytest
from examples import STEADY_COUNTS, counts, sir

import firstwave as fw

TABLE, SERIAL = counts(STEADY_COUNTS), "gamma(mean=5, sd=3)"


@pytest.mark.parametrize(
    ("function", "keyword", "hint"),
    [
        (fw.rt, "serial_intervall", "did you mean 'serial_interval'"),
        (fw.describe, "cumulative", r"describe\(\) got an unexpected keyword"),
        (fw.fit, "set", "with_values"),
        (fw.forecast, "zero", "did you mean 'zeros'"),
    ],
)
def test_an_unknown_keyword_is_refused(function, keyword, hint):
    with pytest.raises(TypeError, match=hint):
        function("unread.csv", **{keyword: 1})


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fw.rt(TABLE, serial_interval=SERIAL, window="7"), "`window` .* a whole number"),
        (lambda: fw.rt(TABLE, serial_interval={"mean": 5}), "`serial_interval`: a dict is no"),
        (lambda: fw.growth(TABLE, cumulative="no"), "`cumulative` .* True or False"),
        (lambda: fw.growth(TABLE, by=["place"]), "`by` .* one name"),
        (lambda: fw.fit(sir(), ess="many"), "`ess` .* a whole number"),
        (lambda: fw.simulate(sir(), fit="out"), "`fit` .* `load_fit`"),
        (lambda: fw.fit(TABLE), "counts go in `data`"),
    ],
)
def test_a_value_of_the_wrong_kind_is_refused_by_name(call, words):
    with pytest.raises(fw.InputError, match=words):
        call()


def test_what_is_plainly_meant_is_taken():
    assert fw.simulate(sir(), runs=1e1).trajectories["run"].nunique() == 10
    numbered = TABLE.rename(columns={"n": 0}).assign(other=1)
    pd.testing.assert_frame_equal(fw.growth(numbered, count=0).table, fw.growth(TABLE).table)
    dated = sir().replace(start="2025-01-01", end=pd.Period("2025-01-10"))
    assert len(fw.simulate(dated).trajectories) == 10
