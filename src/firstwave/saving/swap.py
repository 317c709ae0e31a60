"""Putting finished files in the place of old ones: all of them, or none."""

import itertools
import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from firstwave.messages import InputError, listing


@dataclass
class _Swap:
    """Each step may be repeated, since Ctrl-C can come at any point of it."""

    new: Path
    target: Path
    spare: Path | None = None
    """A second name for the old file, which itself stays in place until it is replaced."""

    def make(self) -> None:
        if self.new.exists():
            self.new.replace(self.target)

    def undo(self) -> None:
        with suppress(OSError):
            if self.new.exists():
                if self.spare:
                    self.spare.unlink()
            elif self.spare:
                self.spare.replace(self.target)
            else:
                self.target.unlink()


def swap_in(staging: Path, folder: Path, replaceable: Collection[str]) -> None:
    """Move the files of `staging` to `folder`. Old files not `replaceable` get new names."""
    swaps = [_Swap(path, folder / path.name) for path in sorted(staging.iterdir())]
    if blocked := [swap.target for swap in swaps if swap.target.is_dir()]:
        raise InputError(f"cannot write {blocked[0]}: a folder has that name")
    spares = Path(tempfile.mkdtemp(dir=staging))
    try:
        for swap in swaps:
            if os.path.lexists(swap.target):
                name = swap.target.name
                swap.spare = spares / name if name in replaceable else _unused_name(swap.target)
                _duplicate(swap.target, swap.spare)
        for swap in swaps:
            _despite_ctrl_c(swap.make)
    except OSError as error:
        raise InputError(
            f"cannot write {swap.target} ({error.strerror or error}); {_roll_back(swaps)}. If it "
            "is open in Excel or another program, close it and try again, or choose another folder"
        ) from error
    except BaseException:
        _roll_back(swaps)
        raise
    for swap in swaps:
        if swap.spare and swap.spare.parent != spares:
            _tell_of_keeping(swap.target, swap.spare)


def set_aside(path: Path) -> None:
    """Give a new name to a file that is in the way."""
    _tell_of_keeping(path, path.rename(_unused_name(path)))


def _roll_back(swaps: Iterable[_Swap]) -> str:
    """Returns how the folder is left."""
    mixed = []
    for swap in swaps:
        _despite_ctrl_c(swap.undo)
        if swap.new.exists():
            continue
        if swap.spare and os.path.lexists(swap.spare):
            if swap.spare.parent != swap.target.parent:
                hidden, swap.spare = swap.spare, _unused_name(swap.target)
                _duplicate(hidden, swap.spare)
            mixed.append(f"{swap.target.name} (the old one is {swap.spare.name})")
        elif not swap.spare and swap.target.exists():
            mixed.append(swap.target.name)
    if mixed:
        return f"the folder is as it was, except for a new {listing(mixed, most=len(mixed))}"
    return "nothing in the folder was changed"


def _despite_ctrl_c(step: Callable[[], None]) -> None:
    """To stop now would leave old and new files mixed, and the work is done anyway."""
    while True:
        with suppress(KeyboardInterrupt):
            return step()


def _duplicate(path: Path, second: Path) -> None:
    # Windows could not remove the second link to a file that Excel holds.
    if sys.platform != "win32":
        with suppress(OSError, NotImplementedError):
            os.link(path, second, follow_symlinks=False)
            return
    shutil.copy2(path, second, follow_symlinks=False)


def _unused_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.kept-{number}") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def _tell_of_keeping(path: Path, kept: Path) -> None:
    logging.getLogger("firstwave").warning(
        "%s was in the way, and firstwave has no record of writing it as it stood. It is kept as "
        "%s.",
        path,
        kept,
    )
