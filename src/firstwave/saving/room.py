"""Whether a large file should be written at all."""

import os
import shutil

from firstwave.messages import InputError, figure
from firstwave.saving.folder import nearest_existing

GIGABYTE = 10**9


def require_room(folder: str | os.PathLike[str], size: int, what: str, way_out: str) -> None:
    disk = shutil.disk_usage(nearest_existing(folder))
    # Some network drives give zero for every figure.
    if disk.total and size > disk.free:
        raise InputError(
            f"{what} would take about {size_text(size)}, and the disk of {folder} has "
            f"{size_text(disk.free)} free; make room, {way_out}"
        )


def size_text(size: int) -> str:
    for unit, name in ((1000 * GIGABYTE, "TB"), (GIGABYTE, "GB"), (10**6, "MB"), (1000, "kB")):
        if size >= unit:
            return f"{figure(size / unit, 2)} {name}"
    return f"{size} bytes"
