"""How long work is going: a line on standard error, or calls to whoever is watching."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import TracebackType

QUIET_SECONDS = 1.5
TERMINAL_INTERVAL = 0.2
LOG_INTERVAL = 1.8
_SILENT = ContextVar("silent", default=False)
_WATCHER: ContextVar[Callable[[str], object] | None] = ContextVar("watcher", default=None)
_LAST_LINE = ContextVar("last line", default="working")
# Work within other work has the line to itself, for as long as it lasts.
_UNDER_WAY: list["Progress"] = []


class Cancelled(Exception):
    """Raise it in a callback given to `watching`, to stop the work. Nothing is then written."""


@contextmanager
def watching(callback: Callable[[str], object]) -> Iterator[None]:
    """Within this block, long work tells its progress to a function, and prints none.

    Parameters
    ----------
    callback : callable
        It is called often, in the caller's thread, with a line of text. Any exception
        that it raises, such as `Cancelled`, ends the work and comes out of the function
        that was running.

    Returns
    -------
    context manager
        For a `with` statement.

    Examples
    --------
    >>> import firstwave
    >>> lines = []
    >>> with firstwave.watching(lines.append):
    ...     fit = firstwave.fit("sars-2003", ess=400, seed=1)
    >>> lines[0]
    'fitting: starting'
    """
    token = _WATCHER.set(callback)
    try:
        yield
    finally:
        _WATCHER.reset(token)


@contextmanager
def no_progress() -> Iterator[None]:
    """For one part of a larger task, which tells of its own progress."""
    token = _SILENT.set(True)
    try:
        yield
    finally:
        _SILENT.reset(token)


def rough_time(seconds: float) -> str:
    if seconds < 90:
        return f"{max(float(f'{seconds:.1g}'), 1):.0f} s"
    return f"{seconds / 60:.0f} min"


class Progress:
    """Silent for quick work. Rewrites one line on a terminal, and adds lines in a log.

    A thread keeps the line going while one step, such as compiling, takes long.
    """

    def __init__(self, task: str) -> None:
        self._task, self._state = task, "starting"
        self._began = time.monotonic()
        self._due = self._began + QUIET_SECONDS
        self._watcher, self._is_part = _WATCHER.get(), _SILENT.get()
        self._width, self._is_silent = 0, self._is_part or self._watcher is not None
        self._ended, self._writing = threading.Event(), threading.Lock()

    def __call__(self, state: str) -> None:
        self._state = state
        if self._watcher:
            # A part has nothing to add to its task's line, but gives the watcher a chance to stop.
            if not self._is_part:
                _LAST_LINE.set(f"{self._task}: {state}")
            self._watcher(_LAST_LINE.get())
        if not self._is_silent and time.monotonic() >= self._due:
            self._show()

    def _show(self) -> None:
        with self._writing:
            if self._ended.is_set() or (now := time.monotonic()) < self._due:
                return
            line = f"{self._task}: {self._state} ({now - self._began:.0f} s)"
            # A notebook is no terminal, but rewrites a line as one does.
            if sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"):
                print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
                self._width = len(line)
                self._due = now + TERMINAL_INTERVAL
            else:
                print(line, file=sys.stderr, flush=True)
                self._due = now + LOG_INTERVAL

    def _keep_going(self) -> None:
        while not self._ended.wait(max(self._due - time.monotonic(), TERMINAL_INTERVAL)):
            if _UNDER_WAY[-1:] == [self]:
                self._show()

    def __enter__(self) -> "Progress":
        if self._watcher:
            self(self._state)
        if not self._is_silent:
            _UNDER_WAY.append(self)
            threading.Thread(target=self._keep_going, daemon=True).start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        with self._writing:
            self._ended.set()
        if not self._is_silent:
            _UNDER_WAY.remove(self)
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)
