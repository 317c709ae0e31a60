"""The files that went into a result, which saving it must never replace."""

import os
import stat
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeAlias, TypeVar

from firstwave.messages import InputError

Stamp: TypeAlias = tuple[int, int, int, int]


def stamp_of(path: Path) -> Stamp | None:
    """The same by any spelling of a file and any link to it, until it changes. None if no file."""
    try:
        status = path.stat()
    except OSError:
        return None
    if not stat.S_ISREG(status.st_mode):
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


@dataclass(frozen=True)
class InputFile:
    path: Path
    stamp: Stamp | None
    """As it was when it was read."""

    @classmethod
    def at(cls, path: Path) -> "InputFile":
        return cls(Path(os.path.realpath(path)), stamp_of(path))

    def is_unchanged_at(self, path: Path) -> bool:
        return self.stamp is not None and stamp_of(path) == self.stamp

    def is_at(self, path: Path) -> bool:
        """Even if it has been edited or moved since it was read."""
        found = stamp_of(path)
        return found is not None and found in (self.stamp, stamp_of(self.path))


_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")
_INPUTS: ContextVar[set[InputFile]] = ContextVar("inputs")


def tracks_inputs(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """The files that it reads become the inputs of its result.

    A call within another shares the inputs of the outer one, which is the user's.
    """

    @wraps(function)
    def tracking(*args: _Arguments.args, **keywords: _Arguments.kwargs) -> _Returned:
        token = _INPUTS.set(inputs_of_call())
        try:
            return function(*args, **keywords)
        finally:
            _INPUTS.reset(token)

    return tracking


def inputs_of_call() -> set[InputFile]:
    """The files read so far by the command or public function now running. Readers add to it."""
    return _INPUTS.get(set())


def note_input(path: Path) -> InputFile:
    file = InputFile.at(path)
    inputs_of_call().add(file)
    return file


def require_not_input(
    target: Path, inputs: Iterable[InputFile], way_out: str = "choose another folder for --out"
) -> None:
    for file in inputs:
        if file.is_at(target):
            same_name = file.path == target.parent.resolve() / target.name
            link = "" if same_name else f" (it is the same file as {file.path})"
            raise InputError(
                f"saving would replace the input {target}{link}, so nothing was written; {way_out}"
            )
