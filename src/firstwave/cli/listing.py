"""The place of each command in `firstwave --help`."""

from collections.abc import Callable
from typing import TypeVar

from cyclopts import Group

FROM_A_TABLE = Group("From a table", sort_key=0)
FROM_A_MODEL = Group("From a model file", sort_key=1)
BETWEEN_PLACES = Group("Between places", sort_key=2)
IN_A_BROWSER = Group("In a browser", sort_key=3)
HEADINGS = (FROM_A_TABLE, FROM_A_MODEL, BETWEEN_PLACES, IN_A_BROWSER)

Command = TypeVar("Command")
PLACES: dict[int, tuple[Group, int]] = {}


def command(heading: Group, *, place: int) -> Callable[[Command], Command]:
    """Say where `--help` lists the command that a file of `commands/` is named after."""

    def listed(function: Command) -> Command:
        PLACES[id(function)] = heading, place
        return function

    return listed
