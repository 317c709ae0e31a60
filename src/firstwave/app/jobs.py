"""Slow work that the page starts, follows and may stop. It outlasts a reload."""

import multiprocessing
import shutil
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firstwave.app.files import Files
from firstwave.app.routing import failure_of
from firstwave.app.worker import work
from firstwave.messages import InputError

_MOST_RUNNING, _MOST_IDLE = 4, 2
# A worker that has not heard a stop by then is in one long step, and is ended.
_GRACE_SECONDS, _POLL_SECONDS = 1.0, 0.05


@dataclass
class Job:
    state: str = "running"
    progress: str = ""
    result: object = None
    error: object = None


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self.stop = context.Event()
        self.process = context.Process(target=work, args=(theirs, self.stop))
        self.process.start()
        theirs.close()

    def end(self) -> None:
        self.process.kill()
        self.process.join()


class Jobs:
    def __init__(self, files: Files) -> None:
        self._files = files
        self._jobs: dict[str, Job] = {}
        self._lock, self._room = threading.Lock(), threading.Semaphore(_MOST_RUNNING)
        self._idle = [_Worker()]
        self._workers, self._is_closed = list(self._idle), False

    def start(self, function: Callable[..., object], *arguments: Any) -> str:
        """`function` is given a fresh folder to write into, and then the arguments."""
        folder = self._files.new_folder()
        job = self._jobs[folder.name] = Job()
        task = (function, (folder, *arguments))
        threading.Thread(target=self._run, args=(job, task, folder), daemon=True).start()
        return folder.name

    def job(self, name: str) -> Job:
        if name not in self._jobs:
            raise InputError("that result is gone, since the app was started anew; run it again")
        return self._jobs[name]

    def folder(self, name: str) -> Path:
        if self.job(name).state != "done":
            raise InputError("that work did not finish, so it has no results; run it again")
        return self._files.temporary / name

    def stop(self, name: str) -> None:
        with self._lock:
            if (job := self.job(name)).state == "running":
                job.state = "stopped"

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for worker in self._workers:
                worker.end()

    def _run(self, job: Job, task: object, folder: Path) -> None:
        with self._room:
            try:
                state, value = self._outcome(job, task)
            except Exception as error:
                state, value = "failed", failure_of(error)
        with self._lock:
            if job.state == "running":
                job.result, job.error = (value, None) if state == "done" else (None, value)
                job.state = state
        if job.state != "done":
            shutil.rmtree(folder, ignore_errors=True)

    def _outcome(self, job: Job, task: object) -> tuple[str, object]:
        worker, is_sound = self._take(), False
        try:
            worker.stop.clear()
            worker.connection.send(task)
            ending = _follow(job, worker)
            is_sound = ending is not None
        except (EOFError, OSError):
            raise InputError(
                "the work ended without an answer, perhaps for want of memory; try a smaller "
                "table or model"
            ) from None
        finally:
            self._give_back(worker, is_sound=is_sound)
        return ending or ("stopped", None)

    def _take(self) -> _Worker:
        with self._lock:
            if self._is_closed:
                raise InputError("the app is closing; start it again")
            self._idle = [worker for worker in self._idle if worker.process.is_alive()]
            return self._idle.pop() if self._idle else self._new_worker()

    def _give_back(self, worker: _Worker, *, is_sound: bool) -> None:
        with self._lock:
            if is_sound and len(self._idle) < _MOST_IDLE:
                self._idle.append(worker)
                return
            worker.end()
            self._workers.remove(worker)
            if not (self._idle or self._is_closed):
                self._idle.append(self._new_worker())

    def _new_worker(self) -> _Worker:
        self._workers.append(_Worker())
        return self._workers[-1]


def _follow(job: Job, worker: _Worker) -> tuple[str, object] | None:
    """How the job ended. None if it was stopped and the worker did not answer."""
    deadline = float("inf")
    while time.monotonic() < deadline:
        if job.state == "stopped":
            worker.stop.set()
            deadline = min(deadline, time.monotonic() + _GRACE_SECONDS)
        if worker.connection.poll(_POLL_SECONDS):
            kind, value = worker.connection.recv()
            if kind != "progress":
                return kind, value
            job.progress = value
    return None
