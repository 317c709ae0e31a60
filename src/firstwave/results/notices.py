"""Logging of warnings and notes as they arise."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from firstwave.messages import Notice

if TYPE_CHECKING:
    pass


LOG = logging.getLogger("firstwave")
_QUIET = ContextVar("quiet", default=False)


def announce(notice: Notice) -> None:
    if not _QUIET.get():
        LOG.log(
            logging.WARNING if notice.level == "warning" else logging.INFO,
            "%s",
            notice.text,
            extra={"topic": notice.topic},
        )


@contextmanager
def quietly() -> Iterator[None]:
    """For results that are parts of another, which gives their notices once."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)
