"""Timing of calls and of whole processes, for comparisons made side by side in one run."""

import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
DATA = Path(os.environ.get("FIRSTWAVE_DATA") or HERE.parent.parent / "shared" / "data")


@dataclass(frozen=True)
class Row:
    work: str
    peer: str
    ours: str
    theirs: str
    ratio: float | None = None
    memory: str = ""


@dataclass(frozen=True)
class Process:
    seconds: float
    megabytes: float
    output: str


def run_python(
    *arguments: object, allowed: tuple[int, ...] = (0,), most_seconds: float = math.inf
) -> Process:
    """A fresh interpreter, timed from its start to its end, or until it is stopped."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        # The peak is read by a small go-between: a child of this large process would inherit its
        # own.
        command = [sys.executable, HERE / "measure.py", str(most_seconds), sys.executable]
        command += map(str, arguments)
        status = subprocess.run(command, stdout=output, stderr=errors, check=False).returncode
        output.seek(0)
        errors.seek(0)
        if status not in allowed:
            raise RuntimeError(f"{arguments} failed:\n{errors.read()}")
        *lines, last = output.read().splitlines()
    seconds, megabytes = map(float, last.split())
    return Process(seconds, megabytes, "\n".join(lines))


def alternating(calls: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """Median seconds of each call. Taking turns spreads the machine's moods over all of them."""
    for call in calls:
        call()
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(rounds):
        for call, record in zip(calls, times, strict=True):
            began = time.perf_counter()
            call()
            record.append(time.perf_counter() - began)
    return [statistics.median(record) for record in times]


@contextmanager
def threads(count: int) -> Iterator[None]:
    """For kernels that are compiled inside."""
    os.environ["FIRSTWAVE_THREADS"] = str(count)
    try:
        yield
    finally:
        del os.environ["FIRSTWAVE_THREADS"]


@contextmanager
def one_core() -> Iterator[None]:
    """For this thread and the processes that it starts, where the system allows."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()
    if cores:
        os.sched_setaffinity(0, {min(cores)})
    try:
        with threads(1):
            yield
    finally:
        if cores:
            os.sched_setaffinity(0, cores)


def require(agrees: bool, what: str) -> None:
    if not agrees:
        raise RuntimeError(f"the peer gives another answer: {what}")
