"""Keeping a process, and those that it starts, to the files in a few folders."""

import json
import os
from collections.abc import Iterable
from pathlib import Path

from firstwave.messages import InputError

# The environment reaches every thread and worker process, which a context variable does not.
_SETTING = "_FIRSTWAVE_READABLE"


def confine_reading(folders: Iterable[Path]) -> None:
    os.environ[_SETTING] = json.dumps([os.path.realpath(folder) for folder in folders])


def is_within(path: Path, folder: str | Path) -> bool:
    """Links are followed, so that none leads out."""
    try:
        # Looking a network path up would already contact its host.
        is_local = path.absolute().anchor == Path(folder).anchor
        return is_local and Path(os.path.realpath(path)).is_relative_to(folder)
    except (OSError, ValueError):
        return False


def may_read(path: Path) -> bool:
    if (folders := os.environ.get(_SETTING)) is None:
        return True
    # A pipe or a device could keep a reader waiting for ever.
    is_allowed = any(is_within(path, folder) for folder in json.loads(folders))
    return is_allowed and (path.is_file() or not path.exists())


def require_readable(path: Path, name: object = None) -> None:
    if not may_read(path):
        raise InputError(
            f"{name or path} is not a file under the folder that the app was started in, so it is "
            "not read; drop it on the page, or start the app in a folder that holds it"
        )
