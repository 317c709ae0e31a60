"""Output folders, written whole or not at all."""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from firstwave.messages import InputError

_ABANDONED_SECONDS = 86_400


def require_writable(folder: str | os.PathLike[str]) -> None:
    """Fail before long work, not after it."""
    existing = next(
        path for path in (Path(folder), *Path(folder).absolute().parents) if path.exists()
    )
    if not existing.is_dir():
        raise InputError(f"cannot write to {folder}: {existing} is a file; choose a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"cannot write to {folder}: no permission; choose another folder")


@contextmanager
def whole_folder(folder: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a place to write files in. They reach `folder` only once all are complete."""
    target = Path(folder)
    require_writable(target)
    try:
        target.mkdir(parents=True, exist_ok=True)
        _clear_abandoned(target)
        staging = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=target))
        try:
            yield staging
            _publish(sorted(staging.iterdir()), target)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"cannot write to {target} ({cause}); choose another folder") from error


def _publish(finished: list[Path], target: Path) -> None:
    if blocked := [path.name for path in finished if (target / path.name).is_dir()]:
        raise InputError(f"cannot write {target / blocked[0]}: a folder has that name")
    with _alone_in(target):
        while finished:
            # Ctrl-C now would leave old and new files mixed, and the work is done anyway.
            with suppress(KeyboardInterrupt):
                if finished[-1].exists():
                    finished[-1].replace(target / finished[-1].name)
                finished.pop()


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
