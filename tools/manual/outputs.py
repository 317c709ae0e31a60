"""What an example printed, cut and wrapped for a page."""

import re
import textwrap
from typing import NamedTuple

from manual.pages import ExampleError

_WIDTH = 96


class Printed(NamedTuple):
    out: str
    errors: str


def shown(printed: Printed, detail: str, *, with_notes: bool) -> str:
    left_out = ("wrote:",) if with_notes else ("wrote:", "note:")
    said = re.split(r"^(?=(?:warning|note|error|wrote): )", printed.errors, flags=re.M)
    # What comes before the first message is progress, which depends on the machine's speed.
    messages = "".join(message for message in said[1:] if not message.startswith(left_out))
    lines = [*cut(printed.out, detail), *messages.splitlines()]
    return "".join(f"{_wrapped(line.rstrip())}\n" for line in lines)


def cut(text: str, detail: str) -> list[str]:
    lines = text.splitlines()
    match detail.split():
        case []:
            return lines
        case ["first", count]:
            return lines if len(lines) <= int(count) else [*lines[: int(count)], "..."]
        case ["last", count]:
            return (
                lines if len(lines) <= int(count) + 1 else [lines[0], "...", *lines[-int(count) :]]
            )
    raise ExampleError(f"'{detail}' is not a cut; write 'first 5' or 'last 5'")


def _wrapped(line: str) -> str:
    is_table = "  " in line.strip()
    if is_table or len(line) <= _WIDTH:
        return line
    return textwrap.fill(
        line, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
