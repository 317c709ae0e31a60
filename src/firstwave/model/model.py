"""The public Model: a checked definition that can be changed, saved and sent to a worker."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from firstwave.model.definition import Definition
from firstwave.model.files import Files
from firstwave.model.reading.passes import read_definition
from firstwave.saving.folder import whole_folder


class Model(Definition):
    """A checked model. Get one from `load_model` or `build_model`.

    Its public parts are `title`, `text`, `unknowns`, `replace`, `with_values` and `save`.
    """

    def replace(self, **changes: Any) -> Model:
        """A checked copy with keys of the file changed, added or (given None) removed.

        Sections merge key by key: `replace(parameters={"latent": 4}, engine="euler")`.
        """
        # A plain fit edits nothing, and need not wait for tomlkit.
        from firstwave.model.editing import changed_text

        return model_from_text(changed_text(self, changes), self.source.name, self.files)

    def with_values(self, values: Mapping[str, float | str]) -> Model:
        """A checked copy in which parameters, entries like `b[open]` or starts have new values."""
        if not values:
            return self
        from firstwave.model.editing import changes_for_values

        return self.replace(**changes_for_values(self, values))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file."""
        with whole_folder(Path(path).parent) as folder:
            (folder / Path(path).name).write_text(self.text, encoding="utf-8")

    def __repr__(self) -> str:
        counts = f"{len(self.compartments)} compartments, {len(self.priors)} unknowns"
        return f"<Model {self.title!r}: {counts}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return model_from_text, (self.text, self.source.name, self.files)


def model_from_text(text: str, name: str, files: Files) -> Model:
    return Model(**vars(read_definition(text, name, files)))
