"""What commands print, and their exit statuses."""

import json
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

from firstwave.messages import figure

DONE, BAD_INPUT, NOT_TO_BE_TRUSTED, INTERRUPTED = 0, 2, 3, 130


class OutlivingStream:
    """A reader that leaves, as `head` does, must not cost the results or the exit status."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except BrokenPipeError:
            self._discard_the_rest()
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except BrokenPipeError:
            self._discard_the_rest()

    def _discard_the_rest(self) -> None:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), self._stream.fileno())


def printable(text: str) -> str:
    """Users' text must not be able to steer a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def say(kind: str, text: str) -> None:
    line = printable(f"{kind}: {text}")
    if sys.stderr.isatty() and "\n" not in line:
        width = min(shutil.get_terminal_size().columns, 100)
        line = textwrap.fill(
            line, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
    print(line, file=sys.stderr)


def print_table(table: Mapping[str, Sequence[Any]]) -> None:
    """Never wrapped or cut to the terminal's width: a shortened number would be a wrong one."""
    columns = []
    for heading, values in table.items():
        cells = [heading, *(_cell(heading, value) for value in values)]
        width = max(map(len, cells))
        is_text = any(isinstance(value, str) for value in values)
        columns.append([cell.ljust(width) if is_text else cell.rjust(width) for cell in cells])
    for row in zip(*columns, strict=True):
        print(printable("  ".join(row).rstrip()))


def print_json(table: Mapping[str, Any]) -> None:
    """A list with an object for each row. Empty cells are null."""
    columns = [
        values.tolist() if hasattr(values, "tolist") else values for values in table.values()
    ]
    print("[", end="")
    for at, row in enumerate(zip(*columns, strict=True)):
        record = {key: x if x == x else None for key, x in zip(table, row, strict=True)}
        print("," if at else "", json.dumps(record, default=str), sep="\n", end="")
    print("\n]")


def _cell(heading: str, value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if value != value:
        return ""
    if value % 1 == 0 and abs(value) < 1e12:
        return f"{value:,.0f}"
    if heading.startswith("probability") and value < 1e-4:
        # No method here is right so far into its tail.
        return "<0.0001"
    return f"{value:,.2f}" if re.search("aic|likelihood|elpd", heading) else figure(value, 4)
