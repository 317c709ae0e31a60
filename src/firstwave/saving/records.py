"""The JSON record beside saved files, by which a later run knows them from the user's own."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

_LARGEST_RECORD = 64 * 1024**2
_SECONDS_TO_SAVE = 60


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_record(
    path: Path, about: Mapping[str, Any], files: Mapping[str, str], earlier: Mapping[str, str]
) -> None:
    """`files` are this run's and `earlier` those left by runs before it, with their checksums."""
    record = {**about, "files": sorted(files), "earlier_files": list(earlier)}
    record["checksums"] = {**files, **earlier, path.name: _own_checksum(record)}
    path.write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


class Records:
    """What earlier runs of any command say that they wrote in a folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def listed_by(self, record_name: str) -> list[str]:
        record = self._records.get(record_name)
        return _listed(record) if record else []

    def vouch_for(self, name: str) -> bool:
        """Whether this file is one that we wrote, and has not been edited since."""
        path = self._folder / name
        if path.is_symlink() or not path.is_file():
            return False
        if record := self._records.get(name):
            checksums = record.get("checksums")
            return checksums is None or checksums.get(name) == _own_checksum(record)
        with suppress(OSError):
            return any(self._matches(path, record_name) for record_name in self._records)
        return False

    def _matches(self, path: Path, record_name: str) -> bool:
        record = self._records[record_name]
        if path.name not in _listed(record):
            return False
        if "checksums" in record:
            return bool(record["checksums"].get(path.name) == checksum(path))
        # Without checksums, only a later time shows an edit.
        recorded = (self._folder / record_name).stat().st_mtime
        return path.stat().st_mtime < recorded + _SECONDS_TO_SAVE

    @cached_property
    def _records(self) -> dict[str, dict[str, Any]]:
        return dict(_read_records(self._folder))


def _read_records(folder: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    for path in folder.glob("*.json"):
        with suppress(OSError, ValueError, RecursionError):
            if _may_be_record(path) and _is_record(found := json.loads(path.read_bytes())):
                yield path.name, found


def _may_be_record(path: Path) -> bool:
    """The user's own JSON files, such as maps, can be many and large."""
    if not path.is_file() or path.stat().st_size > _LARGEST_RECORD:
        return False
    with path.open("rb") as file:
        return b'"version"' in file.read(4096)


def _is_record(found: Any) -> bool:
    return (
        isinstance(found, dict)
        and isinstance(found.get("files"), list)
        and isinstance(found.get("earlier_files"), list)
        and isinstance(found.get("checksums", {}), dict)
    )


def _listed(record: Mapping[str, Any]) -> list[str]:
    return [str(name) for name in (*record["files"], *record["earlier_files"])]


def _own_checksum(record: Mapping[str, Any]) -> str:
    rest = {key: value for key, value in record.items() if key != "checksums"}
    return hashlib.sha256(json.dumps(rest).encode()).hexdigest()
