"""Starters, studies and examples to copy."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from firstwave.messages import InputError, closest, listing, note
from firstwave.model.loading import bundled, bundled_examples, load_model
from firstwave.public.functions import public
from firstwave.results.notices import announce
from firstwave.saving.folder import whole_folder


@public
def list_studies() -> dict[str, str]:
    """List the published models that come with firstwave.

    Returns
    -------
    dict
        The title of each study, under the name that stands for its model file.

    Examples
    --------
    >>> import firstwave
    >>> firstwave.list_studies()["sars-2003"]
    'SARS in Hong Kong, 2003'
    """
    return {name: load_model(path).title for name, path in bundled("studies").items()}


@public
def new_model(template: str = "seir", out: str | os.PathLike[str] | None = None) -> Path:
    """Copy a starter model, a bundled study or an example's files. Nothing is overwritten.

    Parameters
    ----------
    template : str, default "seir"
        A starter such as "sir" or "ebola", a name from `list_studies`, or one of the
        examples "line-list", "districts", "imports" and "leung-2020".
    out : path, optional
        A .toml file or a folder; by default, the working directory.

    Returns
    -------
    Path
        The model file, beside which any data are put; or the folder of an example.

    Examples
    --------
    >>> import firstwave
    >>> firstwave.new_model("measles", "models").as_posix()
    'models/measles.toml'
    """
    kinds = {
        "starters": bundled("starters"),
        "studies": bundled("studies"),
        "examples": bundled_examples(),
    }
    templates = {name: path for paths in kinds.values() for name, path in paths.items()}
    if template.lower() not in templates:
        raise InputError(
            f"there is no starter, study or example '{template}'; {_way_out(template, kinds)}"
        )
    original, target = templates[template.lower()], Path(out or ".")
    if original.is_dir():
        if target.suffix == ".toml":
            raise InputError(
                f"the example '{template}' is a folder of files, not one model file; name a "
                f"folder, as in --out '{target.with_suffix('')}'"
            )
        files = sorted(original.iterdir())
        _copy({target / file.name: file for file in files}, target)
        names = listing((file.name for file in files), most=12)
        announce(note("output", f"The example has {names}."))
        return target
    target = target if target.suffix == ".toml" else target / original.name
    if target.exists():
        raise InputError(f'{target} already exists; name another file, as in --out "mine.toml"')
    shipped = [original.parent / name for name in load_model(original).file_names]
    copies = {target.parent / file.name: file for file in shipped if file.is_file()}
    _copy({**copies, target: original}, target.parent)
    for copy in copies:
        announce(note("output", f"The model's data are in {copy}."))
    return target


def _way_out(template: str, kinds: dict[str, dict[str, Path]]) -> str:
    if match := closest(template, [name for names in kinds.values() for name in names]):
        return f"did you mean '{match}'?"
    lists = (f"\n  {kind}: {', '.join(names)}" for kind, names in kinds.items())
    return "choose from these." + "".join(lists)


def _copy(copies: dict[Path, Path], folder: Path) -> None:
    clashes = [
        copy
        for copy, file in copies.items()
        if copy.exists() and (copy.is_dir() or copy.read_bytes() != file.read_bytes())
    ]
    if clashes:
        raise InputError(
            f"{listing(clashes)} already exists and differs; use another folder with --out"
        )
    with whole_folder(folder) as staging:
        for copy, file in copies.items():
            if not copy.exists():
                shutil.copyfile(file, staging / copy.name)
