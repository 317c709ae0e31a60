"""A process that does the page's slow work, so that nothing in it can take the server down."""

import contextlib
import importlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.synchronize import Event
from typing import Any

import firstwave
from firstwave.app.routing import failure_of, plain
from firstwave.public.spelling import naming_flags

_PROGRESS_SECONDS = 0.1


def work(connection: Any, stop: Event) -> None:
    """Take jobs until the server goes. Each gets lines of progress, and then one ending."""
    # Ctrl-C in the terminal is for the server, which then ends its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr
    silence_notices()
    threading.Thread(target=_end_with_server, daemon=True).start()
    _warm_up(connection)
    with contextlib.suppress(EOFError, OSError):
        while True:
            function, arguments = connection.recv()
            try:
                with firstwave.watching(_reporter(connection, stop)), naming_flags():
                    connection.send(("done", plain(function(*arguments))))
            except firstwave.Cancelled:
                connection.send(("stopped", None))
            except Exception as error:
                connection.send(("failed", failure_of(error)))


def silence_notices() -> None:
    """The page shows them, and a terminal's scrollback is no place for patients' data."""
    log = logging.getLogger("firstwave")
    log.handlers, log.propagate = [logging.NullHandler()], False


def _warm_up(connection: Any) -> None:
    for name in ("check", "report", "fit", "run"):
        if not connection.poll():
            getattr(firstwave, name)
    if not connection.poll():
        importlib.import_module("matplotlib.figure")


def _end_with_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(1)


def _reporter(connection: Any, stop: Event) -> Callable[[str], None]:
    due, stage = 0.0, ""

    def tell(text: str) -> None:
        nonlocal due, stage
        # A new stage may be the last word for some time, so it is never held back.
        if time.monotonic() >= due or text.partition(",")[0] != stage:
            if stop.is_set():
                raise firstwave.Cancelled
            connection.send(("progress", text.removesuffix(": starting")))
            due, stage = time.monotonic() + _PROGRESS_SECONDS, text.partition(",")[0]

    return tell
