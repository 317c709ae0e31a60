"""The files that the page may name: those dropped on it, and those under the starting folder."""

import os
import re
import secrets
import shutil
from pathlib import Path
from typing import TypedDict

from firstwave.messages import InputError
from firstwave.saving.confinement import is_within

LARGEST_FILE = 200 * 1024**2
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
_MOST_LISTED, _MOST_FOLDERS, _LONGEST_NAME = 200, 500, 200
_OTHER_TOML = ("pyproject.toml", "Cargo.toml")
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.I)


class Described(TypedDict):
    ref: str
    name: str
    kind: str


class Files:
    """A reference is `dropped/<id>/<name>` or `folder/<relative path>`."""

    def __init__(self, folder: Path, temporary: Path) -> None:
        self.folder, self.temporary = folder.resolve(), temporary.resolve()
        self._roots = {"dropped": self.temporary, "folder": self.folder}

    def path(self, ref: str) -> Path:
        kind, _, relative = str(ref).partition("/")
        root = self._roots.get(kind)
        if root is None or not is_within(root / relative, root):
            raise InputError(
                f"{relative or ref} is not under the folder that the app was started in; drop it "
                "on the page"
            )
        if not (root / relative).is_file():
            raise InputError(f"{self.shown(ref)} is no longer there; open or drop it again")
        return root / relative

    def ref(self, path: Path) -> str:
        kind = "dropped" if path.is_relative_to(self.temporary) else "folder"
        return f"{kind}/{path.relative_to(self._roots[kind]).as_posix()}"

    def shown(self, ref: str) -> str:
        """As a command would name it, in the starting folder."""
        kind, _, relative = ref.partition("/")
        return relative if kind == "folder" else relative.rpartition("/")[2]

    def described(self, path: Path) -> Described:
        ref = self.ref(path)
        kind = "model" if path.suffix.lower() == ".toml" else "table"
        return {"ref": ref, "name": self.shown(ref), "kind": kind}

    def new_folder(self) -> Path:
        folder = self.temporary / secrets.token_hex(8)
        folder.mkdir()
        return folder

    def place_for(self, name: str, beside: str | None = None) -> Path:
        """Where a dropped file goes. Nothing is ever written among the user's own files."""
        if beside is None:
            return self.new_folder() / safe_name(name)
        if not beside.startswith("dropped/"):
            raise InputError(
                f"{self.shown(beside)} is in your own folder, which the app never changes; copy "
                f"{name} there yourself"
            )
        # Deeper folders hold what jobs wrote, which the server trusts.
        if (folder := self.path(beside).parent).resolve().parent != self.temporary:
            raise InputError(f"{self.shown(beside)} was not dropped; drop the files together")
        return folder / safe_name(name)

    def opened(self, path: Path) -> Path:
        """The file named on the command line. One from elsewhere counts as dropped."""
        if not path.is_file():
            raise InputError(f"{path} is not a file; check the name and the folder")
        if is_within(path, self.folder):
            return path.resolve()
        require_size(path.name, path.stat().st_size)
        return Path(shutil.copyfile(path, self.place_for(path.name)))

    def listed(self) -> list[Described]:
        """The tables and models nearest the top of the starting folder."""
        found: list[Path] = []
        folders = [self.folder]
        for number, folder in enumerate(folders):
            if len(found) >= _MOST_LISTED or number >= _MOST_FOLDERS:
                break
            inner, files = _contents(folder)
            folders += [x for x in inner if x != self.temporary]
            found += [x for x in files if is_openable(x) and is_within(x, self.folder)]
        return [self.described(path) for path in found[:_MOST_LISTED]]


def _contents(folder: Path) -> tuple[list[Path], list[Path]]:
    """Its folders and files, but for those that are hidden or belong to programs."""
    try:
        with os.scandir(folder) as listing:
            entries = sorted((x for x in listing if not x.name.startswith((".", "~$"))), key=str)
    except OSError:
        return [], []
    if any(entry.name in ("pyvenv.cfg", "site-packages") for entry in entries):
        return [], []
    folders = [Path(x) for x in entries if x.is_dir(follow_symlinks=False)]
    return folders, [Path(x) for x in entries if x.is_file()]


def is_openable(path: Path) -> bool:
    return path.suffix.lower() in (*_TABLE_SUFFIXES, ".toml") and path.name not in _OTHER_TOML


def safe_name(name: str) -> str:
    """The last part of a name, without what some system would take for more than a name."""
    last = re.split(r"[/\\]", name)[-1]
    plain = re.sub(r'[\x00-\x1f<>:"|?*]', "_", last).strip(" .") or "file"
    while len(plain.encode(errors="replace")) > _LONGEST_NAME:
        plain = plain[1:]
    return f"_{plain}" if _DEVICE.match(plain) else plain


def require_size(name: str, size: int) -> None:
    if size > LARGEST_FILE:
        raise InputError(
            f"{name} is over the app's limit of {LARGEST_FILE // 1024**2} MB; use the `firstwave` "
            "command for it, or drop only the columns that you need"
        )
