"""The public Model: a checked definition that can be changed, saved and sent to a worker."""

from __future__ import annotations

import dataclasses
import datetime
import filecmp
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from firstwave.model.definition import Definition
from firstwave.model.files import Files
from firstwave.model.reading.passes import read_definition
from firstwave.model.source import KeyPath
from firstwave.saving.folder import whole_folder
from firstwave.saving.inputs import (
    InputFile,
    Stamp,
    inputs_of_call,
    require_not_input,
    stamp_of,
    tracks_inputs,
)

_SAVED: set[Stamp] = set()
"""A model file has no record beside it, so only this process knows which it wrote."""


@dataclass(frozen=True, repr=False, eq=False)
class Model(Definition):
    """A checked model. Get one from `load_model` or `build_model`.

    Its public parts are `title`, `text`, `unknowns`, `replace`, `with_values` and `save`.
    """

    _inputs: frozenset[InputFile] = field(default_factory=lambda: frozenset(inputs_of_call()))

    def __post_init__(self) -> None:
        # Each piece of work opens its own copy of a model, and so learns of the model's file.
        inputs_of_call().update(self._inputs)

    @tracks_inputs
    def replace(self, **changes: Any) -> Model:
        """A checked copy with keys of the file changed, added or (given None) removed.

        Sections merge key by key: `replace(parameters={"latent": 4}, engine="euler")`.
        """
        # A plain fit edits nothing, and need not wait for tomlkit.
        from firstwave.model.editing import changed_text

        inputs_of_call().update(self._inputs)
        changed = model_from_text(changed_text(self, changes), self.source.name, self.files)
        # Fixing the last unknown, say, leaves [fit] without effect, which is no fault of the file.
        unused = {
            path: notice
            for path, notice in changed.unused_keys.items()
            if path in self.unused_keys or _is_among(path, changes)
        }
        excused = set(changed.unused_keys.values()) - set(unused.values())
        notices = tuple(notice for notice in changed.notices if notice not in excused)
        return dataclasses.replace(changed, notices=notices, unused_keys=unused)

    def with_values(self, values: Mapping[str, float | str | datetime.date]) -> Model:
        """A checked copy in which parameters, entries like `b[open]` or starts have new values.

        The name of a period or of a pulse takes a new date.
        """
        if not values:
            return self
        from firstwave.model.editing import changes_for_values

        return self.replace(**changes_for_values(self, values))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file, over its own if so asked. Another in the way gets a new name."""
        target, folder = Path(path), self.files.folder
        own = InputFile.at(folder / Path(self.source.name).name)
        is_own = own.is_at(target) and any(file.is_at(target) for file in self._inputs)
        if not is_own:
            data = [InputFile.at(folder / name) for name in self.file_names]
            require_not_input(target, [*self._inputs, *data], "name another file")

        def replaceable(staging: Path) -> list[str]:
            known = is_own or stamp_of(target) in _SAVED
            same = target.is_file() and filecmp.cmp(staging / target.name, target, shallow=False)
            return [target.name] if known or same else []

        with whole_folder(target.parent, replaceable) as staging:
            (staging / target.name).write_text(self.text, encoding="utf-8")
        if stamp := stamp_of(target):
            _SAVED.add(stamp)

    def __repr__(self) -> str:
        counts = f"{len(self.compartments)} compartments, {len(self.priors)} unknowns"
        return f"<Model {self.title!r}: {counts}>"

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"notices": self.notices, "unused_keys": self.unused_keys}
        return model_from_text, (self.text, self.source.name, self.files), state


def _is_among(path: KeyPath, changes: Any) -> bool:
    if not path or not isinstance(changes, Mapping):
        return True
    return path[0] in changes and _is_among(path[1:], changes[path[0]])


def model_from_text(text: str, name: str, files: Files) -> Model:
    return Model(**vars(read_definition(text, name, files)))
