"""Batches of runs, which are by day and run, as columns with a row for each run and day."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firstwave.arrays import Floats
from firstwave.compiler.launch import thread_count

# A smaller copy is over before a thread has started.
_FEWEST_CELLS_A_THREAD = 20_000


def run_columns(
    batches: Iterable[Sequence[Floats]], numbers: range, dates: NDArray[Any], whole: Sequence[bool]
) -> list[NDArray[Any]]:
    """The run, the date and each quantity. The `whole` ones are integers, if those can hold them.

    Each value is copied once. The runs were made on all cores, and so the copy is too.
    """
    shape, threads = (len(numbers), len(dates)), thread_count()
    run, date = np.empty(shape, np.int64), np.empty(shape, dates.dtype)
    columns: list[NDArray[Any]] = [np.empty(shape, np.int64 if x else float) for x in whole]

    def copy(batch: Sequence[Floats], before: int, first: int, last: int) -> set[int]:
        """Returns the quantities that were left out as too large."""
        rows, too_large = slice(before + first, before + last), set()
        run[rows], date[rows] = np.array(numbers[rows])[:, None] + 1, dates
        for at, by_day in enumerate(batch):
            if columns[at].dtype == float or by_day[:, first:last].max() < 2**62:
                columns[at][rows] = by_day[:, first:last].T
            else:
                too_large.add(at)
        return too_large

    done = 0
    with ThreadPoolExecutor(threads) as pool:
        for batch in batches:
            runs = batch[0].shape[1]
            parts = max(1, min(threads, runs, batch[0].size // _FEWEST_CELLS_A_THREAD))
            edges = [runs * part // parts for part in range(parts + 1)]
            work = partial(copy, batch, done)
            others = pool.map(work, edges[1:-1], edges[2:])
            for at in work(0, edges[1]).union(*others):
                columns[at] = columns[at].astype(float)
                columns[at][done : done + runs] = batch[at].T
            done += runs
    return [column.ravel() for column in (run, date, *columns)]
