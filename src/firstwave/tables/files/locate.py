"""Finding a data file: beside the model, in a data folder, in the cache, or by download."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from firstwave.messages import InputError
from firstwave.saving.confinement import may_read, require_readable
from firstwave.tables.files.reader import read_bytes


class MissingDataError(InputError):
    """A data file is in none of the places where it is looked for."""


@dataclass(frozen=True)
class DataFile:
    name: str
    url: str | None = None
    sha256: str | None = None


@dataclass(frozen=True)
class Search:
    """Where the user allows data to come from."""

    data_dir: str | os.PathLike[str] | None = None
    download: bool = False


def locate(file: DataFile, beside: Path, search: Search) -> Path:
    places = [beside / file.name]
    if folder := search.data_dir or os.environ.get("FIRSTWAVE_DATA"):
        if search.data_dir and not Path(folder).is_dir():
            raise InputError(f"the data folder {folder} does not exist; check --data-dir")
        places += [Path(folder) / file.name, Path(folder) / Path(file.name).name]
    require_readable(places[0], file.name)
    places = list(filter(may_read, places))
    for path in places:
        if path.exists():
            if not _matches(path, file):
                raise InputError(
                    f"{path} is not the file that the model pins: its sha256 differs. Use the "
                    "original, or remove `sha256` and `url` from the model to use this one"
                )
            return path
    if file.url is None:
        looked = " or ".join(dict.fromkeys(str(path.parent.resolve()) for path in places))
        advice = "correct the name, or give its folder with --data-dir"
        raise MissingDataError(f"the data file {file.name} is not in {looked}; {advice}")
    return _from_cache(file, search)


def _matches(path: Path, file: DataFile) -> bool:
    return file.sha256 in (None, hashlib.sha256(read_bytes(path)).hexdigest())


def _from_cache(file: DataFile, search: Search) -> Path:
    import pooch

    cache = Path(os.environ.get("FIRSTWAVE_CACHE") or pooch.os_cache("firstwave"))
    path = cache / str(file.sha256)[:16] / Path(file.name).name
    if may_read(path) and path.is_file() and _matches(path, file):
        return path
    by_hand = f"save {file.url} yourself and give its folder with --data-dir"
    if not search.download:
        raise MissingDataError(
            f"the data file {file.name} is not on this computer. Add --download to fetch it, "
            f"or {by_hand}. To try the model without it, add --simulated-data"
        )
    pooch.get_logger().setLevel("WARNING")
    try:
        downloader = pooch.HTTPDownloader(timeout=30)
        pooch.retrieve(file.url, f"sha256:{file.sha256}", path.name, path.parent, None, downloader)
    except OSError as error:
        raise InputError(f"could not download {file.name} ({error}); {by_hand}") from error
    except ValueError as error:
        cause = f"the file at {file.url} does not have the sha256 that the model pins"
        raise InputError(f"{cause}, so it was discarded; check both in the model") from error
    return path
