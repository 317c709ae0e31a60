"""Logging of warnings and notes as they arise."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from firstwave.messages import Notice
from firstwave.public.functions import shown_for_call
from firstwave.public.spelling import for_caller

LOG = logging.getLogger("firstwave")
_QUIET = ContextVar("quiet", default=False)


def announce(notice: Notice) -> bool:
    """Log it, unless it is on the screen already. Returns whether it is there now."""
    if notice in shown_for_call():
        return True
    if _QUIET.get():
        return False
    level = logging.WARNING if notice.level == "warning" else logging.INFO
    LOG.log(level, "%s", for_caller(notice.text), extra={"topic": notice.topic})
    if on_screen := _reaches_the_screen(level):
        shown_for_call().add(notice)
    return on_screen


def _reaches_the_screen(level: int) -> bool:
    """A program may have silenced the log, or sent it to a file."""
    handlers: list[logging.Handler | None] = []
    logger: logging.Logger | None = LOG
    while logger:
        handlers += logger.handlers
        logger = logger.parent if logger.propagate else None
    return (LOG.isEnabledFor(level) and not LOG.filters) and any(
        isinstance(x, logging.StreamHandler)
        and x.stream in (sys.stderr, sys.stdout)
        and x.level <= level
        and not x.filters
        for x in handlers or [logging.lastResort]
    )


@contextmanager
def quietly() -> Iterator[None]:
    """For results that are parts of another, which gives their notices once."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)
