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
        notes: dict[str, list[str]] = {READ_AS: [], "other": [], "left out": []}
        for record in self._records:
            if record.levelno >= logging.WARNING:
                say("warning", record.getMessage())
            else:
                notes.get(getattr(record, "topic", ""), notes["other"]).append(record.getMessage())
        readings = [" ".join(notes[READ_AS])] if notes[READ_AS] else []
        lines = [*readings, *notes["other"], *notes["left out"]]
        if not self._verbose:
            shown = [*readings, *notes["other"]][:_MOST_NOTES]
            if hidden := len(lines) - len(shown):
                shown[-1] += f" (--verbose shows {plural(hidden, 'more note')}.)"
            lines = shown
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
