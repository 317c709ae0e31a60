"""Running a compiled kernel over a batch, on all cores."""

import ctypes
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from firstwave.compiler.kernel import Kernel
from firstwave.compiler.native import compile_text, host_lanes, whole_number_setting

# Waking a thread costs tens of microseconds, and Python hears Ctrl-C only between calls.
_WORTH_SHARING_SECONDS = 300e-6
_LONGEST_CALL_SECONDS = 0.02
_MOST_KEPT = 16
_BUILT: dict[tuple[object, ...], Any] = {}
Built = TypeVar("Built")


def thread_count() -> int:
    if chosen := whole_number_setting("FIRSTWAVE_THREADS"):
        return chosen
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _thread_pool(count: int, process: int) -> ThreadPoolExecutor:
    """One pool a process, since threads do not survive a fork."""
    return ThreadPoolExecutor(count, thread_name_prefix="firstwave")


def compiled_once(structure: tuple[object, ...], build: Callable[[], Built]) -> Built:
    """Work that differs only in its numbers, as fits of many regions do, shares one program."""
    key = (host_lanes(), thread_count(), *structure)
    if (built := _BUILT.get(key)) is None:
        if len(_BUILT) >= _MOST_KEPT:
            _BUILT.clear()
        built = _BUILT[key] = build()
    return built


class Program:
    """A compiled kernel. Lanes never affect each other, so how a batch is split cannot matter."""

    def __init__(self, kernel: Kernel) -> None:
        self.lanes = kernel.lanes
        self._erratic = kernel.erratic
        self._workspace = kernel.workspace
        self._names = list(kernel.arguments)
        self._function = compile_text(kernel.text())
        self._threads = thread_count()
        self._thread_local = threading.local()
        self._seconds_per_block = _LONGEST_CALL_SECONDS

    def padded(self, runs: int) -> int:
        """The length that outputs by run must have: a whole number of blocks."""
        return -(-runs // self.lanes) * self.lanes

    def run(
        self, runs: int, arguments: Mapping[str, NDArray[Any] | int], extra_workspace: int = 0
    ) -> None:
        cancelled = np.zeros(1, np.int64)
        given = {
            **arguments,
            "runs": runs,
            "stride": self.padded(runs),
            "cancelled": cancelled,
            "own_workspace": self._workspace,
        }
        packed = (ctypes.c_int64 * len(self._names))(*(_word(given[name]) for name in self._names))
        blocks = self.padded(runs) // self.lanes
        shared = blocks * self._seconds_per_block > _WORTH_SHARING_SECONDS
        workers = min(self._threads, blocks) if shared else 1
        size = self._blocks_a_call(blocks, workers)
        starts = iter(range(0, blocks, size))
        share = (packed, starts, size, blocks, self._workspace + extra_workspace + 8)
        # One call of such a kernel may last long, so this thread only listens for Ctrl-C.
        listens = self._erratic or self._seconds_per_block >= _LONGEST_CALL_SECONDS
        if workers <= 1 and not listens:
            self._work(*share)
            return
        pool = _thread_pool(self._threads, os.getpid())
        helpers = workers if listens else workers - 1
        jobs = [pool.submit(self._work, *share) for _ in range(helpers)]
        try:
            if listens:
                while wait(jobs, timeout=0.1).not_done:
                    pass
            else:
                self._work(*share)
        except BaseException:
            cancelled[0] = 1
            raise
        finally:
            # After Ctrl-C the helpers must stop, and their arrays must outlive their last call.
            for _ in starts:
                pass
            wait([job for job in jobs if not job.cancel()])

    def _blocks_a_call(self, blocks: int, workers: int) -> int:
        size = -(-blocks // max(workers, 1))
        if workers > 1:
            # Several calls a worker even out their ends, while each is still worth making.
            worthwhile = int(_WORTH_SHARING_SECONDS / self._seconds_per_block)
            size = min(size, max(worthwhile, size // 16))
        affordable = int(_LONGEST_CALL_SECONDS / self._seconds_per_block)
        return max(1, min(affordable, size))

    def _work(
        self, packed: Any, starts: Iterator[int], size: int, blocks: int, needed: int
    ) -> None:
        # Kept between calls, since touching fresh pages can cost more than the work.
        if len(workspace := getattr(self._thread_local, "workspace", ())) < needed:
            workspace = self._thread_local.workspace = np.empty(needed)
        aligned = -(-np.asarray(workspace).ctypes.data // 64) * 64
        for first in starts:
            last = min(first + size, blocks)
            began = time.perf_counter()
            self._function.call(packed, aligned, first, last)
            self._seconds_per_block = max(time.perf_counter() - began, 1e-9) / (last - first)


def _word(argument: NDArray[Any] | int) -> int:
    if not isinstance(argument, np.ndarray):
        return argument
    assert argument.flags.c_contiguous and argument.itemsize == 8
    if argument.size and argument.flags.writeable:  # several times as fast as `.ctypes`
        return ctypes.addressof(ctypes.c_char.from_buffer(argument.data))
    return int(argument.ctypes.data)
