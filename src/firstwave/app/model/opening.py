"""Reading a model's text, and checking it as it is edited."""

import contextlib
import pickle
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

import firstwave
from firstwave.app.routing import notices_of
from firstwave.catalogue import ENGINES
from firstwave.messages import InputError

_LARGEST_MODEL = 4 * 1024**2
_KEPT = "model/opened.pickle"
_EXCERPT = re.compile(r"\n {4}.*\n +\^+ ?(.*)$")


@dataclass(frozen=True)
class Source:
    """The text in the page's editor, and where it came from."""

    text: str
    path: Path
    shown: str
    """The original's name in a command."""
    is_edited: bool

    def named(self, ending: str) -> str:
        """For a changed copy, which belongs beside the original and its data."""
        shown = PurePosixPath(self.shown)
        return str(shown.with_name(f"{shown.stem}-{ending}.toml"))

    @property
    def name(self) -> str:
        return self.named("edited") if self.is_edited else self.shown


@dataclass(frozen=True)
class Opened:
    source: Source
    checked: Any
    """What `firstwave.check` returned."""
    has_all_files: bool

    @property
    def model(self) -> firstwave.Model:
        return self.checked.model


def text_of(path: Path) -> str:
    """Also of a model with mistakes, so that they can be mended on the page."""
    if path.stat().st_size > _LARGEST_MODEL:
        raise InputError(f"{path.name} is over 4 MB, too large for a model; keep data in tables")
    try:
        return path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:
        return firstwave.load_model(path).text
    except OSError as error:
        raise InputError(f"{path.name} cannot be read ({error.strerror}); check it") from None


def check_text(folder: Path, source: Source) -> dict[str, Any]:
    """A job. It checks a copy, and leaves in `folder` what later requests need."""
    # As deep as the original, so that a name like ../../cases.csv stays where reading is allowed.
    copies = folder.joinpath(*["copy"] * len(PurePosixPath(source.shown).parts))
    copies.mkdir(parents=True)
    (copies / source.path.name).write_text(source.text, encoding="utf-8", errors="replace")
    # Opened from within its folder, the copy has the original's bare name in messages.
    with contextlib.chdir(copies):
        try:
            checked = firstwave.check(
                firstwave.load_model(source.path.name), data_dir=source.path.parent
            )
        except InputError as error:
            return {"problems": error.problems}
    tables = checked.tables
    opened = Opened(source, checked, all(tables["files"].get("found", ())))
    (folder / _KEPT).parent.mkdir()
    (folder / _KEPT).write_bytes(pickle.dumps(opened))
    return {
        "title": checked.model.title,
        "description": checked.description,
        "name": source.name,
        "is_random": ENGINES[checked.engine].is_random,
        "has_unknowns": bool(checked.model.unknowns),
        "has_strata": bool(checked.strata),
        "span": checked.span,
        "has_latent": len(checked.model.unknowns)
        > sum(map(bool, tables["values"].get("prior", ()))),
        "diagram": checked.diagram,
        # The page has its own words, and its own ways out, for a file that is absent.
        "notices": [x for x in told(checked) if opened.has_all_files or x["topic"] != "data"],
        **{name: table.to_dict("records") for name, table in tables.items() if name != "observed"},
        "observed": by_group(tables["observed"], "series"),
    }


def told(result: Any) -> list[dict[str, str]]:
    """A result's notices, without the excerpt whose carets line up only in a terminal."""
    return [{**x, "text": _EXCERPT.sub(_hint, x["text"])} for x in notices_of(result)]


def _hint(excerpt: re.Match[str]) -> str:
    return f"; {excerpt[1]}." if excerpt[1] else "."


def by_group(table: Any, key: str) -> dict[str, Any]:
    if not len(table):
        return {}
    # Grouping takes pandas milliseconds, which a slider has not to spare for a single series.
    if len(names := table[key].unique()) == 1:
        return {names[0]: table}
    return dict(list(table.groupby(key, sort=False)))


@lru_cache(maxsize=16)
def opened_in(folder: Path) -> Opened:
    """`folder` is that of a finished `check_text`. Nothing but that job writes this file."""
    if not (folder / _KEPT).is_file():
        raise InputError("that model did not pass its checks; mend its text first")
    return pickle.loads((folder / _KEPT).read_bytes())
