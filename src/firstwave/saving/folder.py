"""Output folders, written whole or not at all."""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from firstwave.messages import InputError
from firstwave.saving.swap import swap_in

_ABANDONED_SECONDS = 86_400


def nearest_existing(folder: str | os.PathLike[str]) -> Path:
    return next(path for path in (Path(folder), *Path(folder).absolute().parents) if path.exists())


def require_writable(folder: str | os.PathLike[str]) -> None:
    """Fail before long work, not after it."""
    existing = nearest_existing(folder)
    if not existing.is_dir():
        raise InputError(f"cannot write to {folder}: {existing} is a file; choose a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"cannot write to {folder}: no permission; choose another folder")


@contextmanager
def whole_folder(
    folder: str | os.PathLike[str], settle: Callable[[Path], Collection[str]] = lambda _: ()
) -> Iterator[Path]:
    """Yield a place to write files in. They reach `folder` only once all are complete.

    `settle` has the last look at that place, while no other run can change the folder. It returns
    the names of the old files that may be replaced. Any others in the way are kept under new names.
    """
    target = Path(folder)
    require_writable(target)
    try:
        target.mkdir(parents=True, exist_ok=True)
        _clear_abandoned(target)
        staging = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=target))
        try:
            yield staging
            with _alone_in(target):
                swap_in(staging, target, settle(staging))
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"cannot write to {target} ({cause}); choose another folder") from error


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Of two runs at once the later replaces the earlier whole, where the system has locks."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


def _clear_abandoned(folder: Path) -> None:
    """A run that is killed leaves its unfinished files behind."""
    for path in folder.glob(".unfinished-*"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(path)
