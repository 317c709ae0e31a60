import numpy as np
import pytest
from examples import STEADY_COUNTS, arrivals, counts, next_count, steady

import firstwave as fw


def test_leave_one_out_equals_the_closed_form():
    exact = sum(
        next_count(np.delete(STEADY_COUNTS, at)).logpmf(y) for at, y in enumerate(STEADY_COUNTS)
    )
    narrow = arrivals("poisson(arrival)", {"a": "~ uniform(25, 26)"})
    table = fw.compare(steady(), narrow, data=counts(STEADY_COUNTS), loo=True, seed=1).table
    assert table.elpd_loo[0] == pytest.approx(exact, abs=0.1)
    assert table.delta_elpd[1] < -2 * table.delta_se[1] < 0
