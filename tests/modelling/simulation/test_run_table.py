import numpy as np
import pytest

from firstwave.modelling.simulation import run_table


@pytest.mark.parametrize("threads", ["1", "3"])
def test_threads_share_the_copy_without_changing_it(threads, monkeypatch):
    monkeypatch.setenv("FIRSTWAVE_THREADS", threads)
    monkeypatch.setattr(run_table, "_FEWEST_CELLS_A_THREAD", 1)
    values = np.random.default_rng(1).integers(99, size=(3, 4, 12)).astype(float)
    values[1, 2, 9] = 1e20
    batches = [list(x) for x in np.split(values, [5, 10], axis=2)]
    run, date, *found = run_table.run_columns(
        batches, range(7, 19), np.arange(4), [True, True, False]
    )
    assert run.tolist() == np.repeat(np.arange(8, 20), 4).tolist()
    assert date.tolist() == [0, 1, 2, 3] * 12
    assert [x.dtype.kind for x in found] == ["i", "f", "f"]
    assert [x.tolist() for x in found] == [x.T.ravel().tolist() for x in values]
