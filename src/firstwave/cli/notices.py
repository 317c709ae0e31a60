"""Warnings and notes on a terminal: after the answer, and with routine notes kept short."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from firstwave.cli.output import say
from firstwave.messages import READ_AS, plural

# These tell of work that is about to begin, so they cannot wait for its end.
_AT_ONCE = ("size", "batch")
_MOST_NOTES = 2


class _Held(logging.Handler):
    def __init__(self, *, verbose: bool) -> None:
        super().__init__()
        self._verbose, self._records = verbose, list[logging.LogRecord]()

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "topic", "") in _AT_ONCE:
            say("warning" if record.levelno >= logging.WARNING else "note", record.getMessage())
        else:
            self._records.append(record)

    def show(self) -> None:
        sys.stdout.flush()
        notes, readings = [], []
        for record in self._records:
            if record.levelno >= logging.WARNING:
                say("warning", record.getMessage())
            elif getattr(record, "topic", "") == READ_AS:
                readings.append(record.getMessage())
            else:
                notes.append(record.getMessage())
        lines = [" ".join(readings), *notes] if readings else notes
        if not self._verbose and len(lines) > _MOST_NOTES:
            more = plural(len(lines) - _MOST_NOTES, "more note")
            lines = [lines[0], f"{lines[1]} (--verbose shows {more}.)"]
        for line in lines:
            say("note", line)


@contextmanager
def showing_notices(*, verbose: bool) -> Iterator[None]:
    log, handler = logging.getLogger("firstwave"), _Held(verbose=verbose)
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        handler.show()
