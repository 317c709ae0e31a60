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
from firstwave.public.functions import public_method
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

    A model never changes: `replace` and `with_values` return checked copies.

    Attributes
    ----------
    title : str
        As the file gives it.
    text : str
        The model file.
    unknowns : tuple of str
        The names of all that has a prior.
    """

    _inputs: frozenset[InputFile] = field(default_factory=lambda: frozenset(inputs_of_call()))

    def __post_init__(self) -> None:
        # Each piece of work opens its own copy of a model, and so learns of the model's file.
        inputs_of_call().update(self._inputs)

    @public_method
    @tracks_inputs
    def replace(self, **changes: Any) -> Model:
        """Make a checked copy in which keys of the file are changed, added or removed.

        Parameters
        ----------
        **changes
            Keys of a model file. Tables merge key by key, and None removes a key.

        Returns
        -------
        Model
            The copy.

        Examples
        --------
        >>> import firstwave
        >>> model = firstwave.load_model(firstwave.new_model("sir"))
        >>> model.replace(parameters={"reported": 0.5}, engine="euler").unknowns
        ('R0', 'clumps', 'size')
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

    @public_method
    def with_values(self, values: Mapping[str, float | str | datetime.date]) -> Model:
        """Make a checked copy with new values, as `--set` does on the command line.

        Parameters
        ----------
        values : dict
            A number, an expression or a prior for each parameter, entry like "b[open]" or
            compartment's start; or a date for a period or a pulse.

        Returns
        -------
        Model
            The copy.

        Examples
        --------
        >>> import firstwave
        >>> model = firstwave.load_model(firstwave.new_model("sir"))
        >>> model.with_values({"R0": 2, "infectious": "~ gamma(mean=4, sd=1)"}).unknowns
        ('infectious', 'reported', 'clumps', 'size')
        """
        if not values:
            return self
        from firstwave.model.editing import changes_for_values

        return self.replace(**changes_for_values(self, values))

    @public_method
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file.

        Parameters
        ----------
        path : path
            It may be the file that the model came from. Any other file in the way is
            kept under a new name.
        """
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
