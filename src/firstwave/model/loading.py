"""Opening a model: by path, by the name of a bundled study, or from Python values."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from firstwave.messages import InputError, closest, warning
from firstwave.model.files import Files
from firstwave.model.model import Model, model_from_text
from firstwave.public.functions import public
from firstwave.tables.files.encoding import find_encoding
from firstwave.tables.files.locate import Search
from firstwave.tables.files.reader import read_bytes

ModelSource: TypeAlias = Model | str | os.PathLike[str]

MAX_MODEL_BYTES = 4 * 1024**2
_PACKAGE = Path(__file__).parent.parent


def bundled(kind: str) -> dict[str, Path]:
    """The model files of the "studies" or the "starters", by name."""
    return {path.stem: path for path in sorted((_PACKAGE / kind).glob("*.toml"))}


def bundled_examples() -> dict[str, Path]:
    """Folders of tables, by name."""
    return {path.name: path for path in sorted((_PACKAGE / "examples").iterdir())}


@public
def load_model(source: ModelSource) -> Model:
    """Read and check a model file.

    Parameters
    ----------
    source : path, str or Model
        A model file, or the name of a bundled study.

    Returns
    -------
    Model
        It can be given to any function that takes a model.

    Raises
    ------
    InputError
        With every problem found, each with its line.

    Examples
    --------
    >>> import firstwave
    >>> firstwave.load_model(firstwave.new_model("sir")).unknowns
    ('R0', 'reported', 'clumps', 'size')
    """
    if isinstance(source, Model):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"expected a Model, a model file or a study's name, but got a {type(source).__name__}; "
            "a fit has its `model`, counts go in `data`, and `build_model` takes a file's keys"
        )
    path, name = Path(source), os.fspath(source)
    if not path.is_file():
        studies = bundled("studies")
        if name in studies:
            path, name = studies[name], studies[name].name
        elif (path / "posterior.nc").is_file():
            raise InputError(
                f"{name} is a saved fit, and no model; name its model file, or in Python open it "
                "with `load_fit`"
            )
        elif path.is_dir():
            raise InputError(f"{name} is a folder; name a model file or a bundled study")
        elif not path.exists():
            match = closest(name, [*studies, *map(str, path.parent.glob("*.toml"))])
            hint = f"did you mean '{match}'?" if match else "`firstwave studies` lists those"
            raise InputError(f"{name} is neither a file nor a bundled study; {hint}")
    content = read_bytes(path, MAX_MODEL_BYTES)
    encoding, certain = find_encoding(content, name)
    doubt = (
        f"{name} is not UTF-8 and was read as {encoding}; save it as UTF-8 to be sure of its text."
    )
    try:
        model = model_from_text(content.decode(encoding), name, Files(path.absolute().parent))
    except InputError as error:
        text = str(error) if certain else f"{error}\n\n{doubt}"
        raise InputError(text, problems=error.problems) from None
    return model if certain else replace(model, notices=(*model.notices, warning("model", doubt)))


@public
def build_model(**sections: Any) -> Model:
    """Make a checked model from Python values, in place of a file.

    Parameters
    ----------
    **sections
        The keys of a model file, such as `start`, `end`, `parameters`, `compartments`
        and `flows`, with a dict for each table. Data files are looked for from the
        working directory.

    Returns
    -------
    Model
        Its `text` is the model file that says the same.

    Examples
    --------
    >>> import firstwave
    >>> firstwave.build_model(
    ...     title="Recovery",
    ...     start=1,
    ...     end=10,
    ...     compartments={"I": 100, "R": 0},
    ...     flows={"recovery": {"from": "I", "to": "R", "rate": 0.2}},
    ... )
    <Model 'Recovery': 2 compartments, 0 unknowns>
    """
    from firstwave.model.editing import new_text

    return model_from_text(new_text(sections), "model", Files(Path.cwd()))


def open_model(
    source: ModelSource, data_dir: str | os.PathLike[str] | None, download: bool
) -> Model:
    """The model, ready to look for its data where the user allows."""
    model = load_model(source)
    return replace(model, files=model.files.searching(Search(data_dir, download)))


def open_models(
    sources: Sequence[ModelSource], data_dir: str | os.PathLike[str] | None, download: bool
) -> dict[str, Model]:
    """Each under its file's name, which is numbered if it is not the only one."""
    if not sources:
        raise InputError("name at least one model")
    models: dict[str, Model] = {}
    for number, source in enumerate(sources, 1):
        model = open_model(source, data_dir, download)
        name = model.source.name
        models[f"{name} ({number})" if name in models else name] = model
    return models
