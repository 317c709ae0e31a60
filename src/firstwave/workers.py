"""Many independent tasks, on this machine's cores or on a Dask cluster.

A task carries all that it needs, its seed included, so its result cannot depend on where it runs.
"""

import itertools
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

from firstwave.compiler.launch import thread_count
from firstwave.messages import InputError
from firstwave.progress import Progress, no_progress
from firstwave.version import VERSION

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# A new process must import and compile before it helps.
_WORTH_PROCESSES_SECONDS = 4.0
_QUEUED_A_WORKER = 3
_MOST_BREAKS = 3
_CONNECTING_SECONDS = 10
_ONE_TASK_A_PROCESS = threading.Lock()


@dataclass(frozen=True)
class Workers:
    count: int | None = None
    """Local processes. Left open, they are one a core, and start only for long work."""
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None and not 1 <= self.count <= 1024:
            raise InputError(f"cannot use {self.count} workers; ask for 1 to 1,024")
        if self.count and self.scheduler:
            raise InputError(
                "a cluster has its own workers; give --workers or --scheduler, not both"
            )

    def each(
        self, job: Callable[[Task], Outcome], tasks: Sequence[Task], what: str
    ) -> Iterator[tuple[int, Outcome]]:
        """Each task's index and outcome, as it ends."""
        run = self._on_cluster if self.scheduler else self._locally
        with Progress(what) as progress, closing(run(job, tasks, progress)) as outcomes:
            for done, outcome in enumerate(outcomes, 1):
                yield outcome
                progress(f"{done:,} of {len(tasks):,}")

    def map(
        self, job: Callable[[Task], Outcome], tasks: Sequence[Task], what: str
    ) -> list[Outcome]:
        outcomes = dict(self.each(job, tasks, what))
        return [outcomes[index] for index in range(len(tasks))]

    def _locally(self, job: Callable[[Any], Any], tasks: Sequence[Any], _: Progress) -> Any:
        count = min(self.count or thread_count(), len(tasks))
        remaining = dict(enumerate(tasks))
        began = time.monotonic()
        while remaining:
            done = len(tasks) - len(remaining)
            seconds_left = (time.monotonic() - began) / max(done, 1) * len(remaining)
            worthwhile = done > 0 and seconds_left > _WORTH_PROCESSES_SECONDS
            if min(count, len(remaining)) > 1 and (self.count or worthwhile):
                yield from _in_processes(pickle.dumps(job), remaining, count)
                return
            with no_progress():
                outcome = job(remaining.pop(done))
            yield done, outcome

    def _on_cluster(
        self, job: Callable[[Any], Any], tasks: Sequence[Any], progress: Progress
    ) -> Any:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask; pip install distributed") from None
        try:
            client = distributed.Client(
                self.scheduler, timeout=_CONNECTING_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {self.scheduler} ({error}); give the address that "
                "`dask scheduler` printed"
            ) from None
        with client, client.as_current():
            try:
                yield from _submit_to_cluster(client, pickle.dumps(job), tasks, progress)
            except InputError:
                raise
            except Exception as error:
                raise InputError(
                    f"the cluster failed ({type(error).__name__}: {str(error)[:80]!r}). Check "
                    "that it is still up, and that its scheduler and workers have firstwave "
                    f"{VERSION} and enough memory; then run the same command again"
                ) from error


def _in_processes(job: bytes, remaining: dict[int, Any], count: int) -> Iterator[tuple[int, Any]]:
    """Unlike the standard library's pool, loky's needs no `__main__` guard in a user's script."""
    import loky

    for _ in range(_MOST_BREAKS):
        pool = loky.ProcessPoolExecutor(
            count,
            initializer=_start_process,
            initargs=(os.getpid(),),
            env={"OPENBLAS_NUM_THREADS": "1"},
        )
        waiting = iter(list(remaining))
        running: dict[Future[Any], int] = {}
        try:
            while remaining:
                for index in itertools.islice(waiting, _QUEUED_A_WORKER * count - len(running)):
                    with _holding_ctrl_c():
                        future = pool.submit(_perform, VERSION, job, pickle.dumps(remaining[index]))
                        running[future] = index
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    outcome = future.result()
                    index = running.pop(future)
                    del remaining[index]
                    yield index, pickle.loads(outcome)
            return
        except BrokenExecutor:
            continue
        finally:
            pool.shutdown(kill_workers=True)
    raise InputError(
        "worker processes keep being ended, perhaps for lack of memory; try --workers 1"
    )


@contextmanager
def _holding_ctrl_c() -> Iterator[None]:
    """A process started meanwhile inherits the hold, and so cannot be caught while it loads."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    # Starting Python's tracker lifts the hold, and loky would start it with the first worker.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_process(parent: int) -> None:
    """Ctrl-C is for the parent to handle, and a killed parent must leave nothing running."""

    def exit_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["FIRSTWAVE_THREADS"] = "1"
    if os.name == "posix":
        threading.Thread(target=exit_with_parent, daemon=True).start()


def _submit_to_cluster(
    client: Any, job: bytes, tasks: Sequence[Any], progress: Progress
) -> Iterator[tuple[int, Any]]:
    import distributed

    waiting = enumerate(tasks)
    running: dict[Any, int] = {}
    while True:
        # Enough is queued to make a cluster that grows with its load ask for more.
        threads = sum(client.nthreads().values())
        room = max(64 + _QUEUED_A_WORKER * threads - len(running), 0)
        for index, task in itertools.islice(waiting, room):
            future = client.submit(_perform, VERSION, job, pickle.dumps(task), pure=False)
            running[future] = index
        if not running:
            return
        if not threads:
            progress("waiting for a worker to join the cluster")
        try:
            ended = distributed.wait(list(running), timeout=2, return_when="FIRST_COMPLETED").done
        except TimeoutError:
            continue
        for future in ended:
            yield running.pop(future), pickle.loads(future.result())


def _perform(version: str, job: bytes, task: bytes) -> bytes:
    if version != VERSION:
        raise InputError(
            f"a worker has firstwave {VERSION} but this computer {version}; install the same on "
            "both"
        )
    os.environ.setdefault("FIRSTWAVE_THREADS", "1")
    with _ONE_TASK_A_PROCESS, no_progress():
        return pickle.dumps(_unpickled(job)(pickle.loads(task)))


@lru_cache(maxsize=2)
def _unpickled(job: bytes) -> Callable[[Any], Any]:
    return pickle.loads(job)
