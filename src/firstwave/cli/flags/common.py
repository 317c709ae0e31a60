"""Flags of any command, and those of the commands on a model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

import firstwave
from firstwave.catalogue import DEFAULT_MAX_RUNS, ENGINES, SAMPLER_CHOICES
from firstwave.messages import InputError

if TYPE_CHECKING:
    from firstwave.model.model import Model


ModelName = Annotated[str, Parameter(help="A model file, or the name of a bundled study.")]
Models = Annotated[str, Parameter(help="Model files or bundled studies, of the same counts.")]
Horizon = Annotated[int, Parameter(help="How many days to look ahead.")]
Totals = Annotated[
    int | None,
    Parameter(help="Forecast the sums of this many days, such as 7, from the last row on."),
]
OlderSpelling = Annotated[str | None, Parameter(show=False)]
ScenarioName = Annotated[str | None, Parameter(help="One of the model's scenarios.")]
Out = Annotated[Path, Parameter(help="The folder to write to.")]
Seed = Annotated[
    int | None,
    Parameter(help="Makes the result repeatable. Without it, one is drawn and recorded."),
]
Level = Annotated[float, Parameter(help="The share that `lower` and `upper` bound.")]
DataDir = Annotated[
    Path | None, Parameter(help="A further folder in which to look for data files.")
]
Download = Annotated[bool, Parameter(help="Fetch data that the model pins by URL.")]
FIT_ENGINE = Parameter(help="In place of the file's. A random one is fitted by a particle filter.")
Assignments = Annotated[
    tuple[str, ...],
    Parameter(
        name="--set",
        help="NAME=VALUE: a new number, expression, prior or date. May be repeated.",
        show_default=False,
    ),
]


@Parameter(name="*")
@dataclass(frozen=True)
class DataFlags:
    data_dir: DataDir = None
    download: Download = False
    simulated_data: Annotated[
        bool, Parameter(help="Fit counts drawn from the model itself, in place of real data.")
    ] = False


@Parameter(name="*")
@dataclass(frozen=True)
class SamplingFlags:
    sampler: Annotated[
        Literal[SAMPLER_CHOICES] | None,  # type: ignore[valid-type]
        Parameter(help="How to sample the posterior; by default as under [fit], or else auto."),
    ] = None
    ess: Annotated[
        int | None,
        Parameter(
            help="The effective sample size to reach; by default as under [fit], or else 2,000."
        ),
    ] = None
    max_runs: Annotated[int, Parameter(help="Give up after about this many runs of the model.")] = (
        DEFAULT_MAX_RUNS
    )
    max_time: Annotated[
        float | None, Parameter(help="Stop a fit with what there is after about this many seconds.")
    ] = None
    engine: Annotated[Literal[tuple(ENGINES)] | None, FIT_ENGINE] = None  # type: ignore[valid-type]


@Parameter(name="*")
@dataclass(frozen=True)
class WorkerFlags:
    workers: Annotated[
        int | None, Parameter(help="Local processes to share the fits; by default one a core.")
    ] = None
    scheduler: Annotated[
        str | None, Parameter(help="The address of a Dask cluster to fit on instead.")
    ] = None


DATA, SAMPLING, WORKERS = DataFlags(), SamplingFlags(), WorkerFlags()


def prepared_model(name: str, assignments: tuple[str, ...], out: Path | None = None) -> Model:
    """The model with its --set values. A bad output folder is found now, not after the work."""
    from firstwave.saving.folder import require_writable

    model = firstwave.load_model(name)
    _refuse_repeats(assignments)
    values = {
        key: _number_or_text(x) for key, x in assigned(assignments, "--set", "latent=4").items()
    }
    if out is not None:
        require_writable(out)
    return model.with_values(values)


def model_or_table(name: str, assignments: tuple[str, ...], out: Path | None) -> Model | str:
    from firstwave.tables.files.kinds import is_table

    if not is_table(name):
        return prepared_model(name, assignments, out)
    if assignments:
        raise InputError(
            "--set has no use here, since this is a table and not a model; leave it out"
        )
    return name


def plain_name(key: str) -> str:
    """One spelling for what --set names: I(0) is I, and spaces mean nothing."""
    return key.replace("(0)", "").replace(" ", "")


def refuse_overruled(
    assignments: tuple[str, ...], is_overruled: Callable[[str], bool], reason: str
) -> None:
    for key in assigned(assignments, "--set", "latent=4"):
        if is_overruled(plain_name(key)):
            raise InputError(f"--set {key} would have no effect, since {reason}; leave it out")


def _refuse_repeats(assignments: tuple[str, ...]) -> None:
    """A table may be set and then one of its entries, but nothing may undo an earlier value."""
    earlier: dict[str, tuple[str, float | str]] = {}
    for assignment in assignments:
        ((key, text),) = assigned((assignment,), "--set", "latent=4").items()
        name, value = plain_name(key), _number_or_text(text)
        entries = f"{name[:-1]}," if name.endswith("]") else f"{name}["
        for other, (written, other_value) in earlier.items():
            if other == name and other_value != value:
                raise InputError(
                    f"--set gives {key} twice, as {written} and {assignment}; keep one"
                )
            if other.startswith(entries):
                raise InputError(
                    f"--set {assignment} would undo --set {written}; give {assignment} first"
                )
        earlier[name] = assignment, value


def assigned(assignments: tuple[str, ...], flag: str, example: str) -> dict[str, str]:
    values = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"{flag} {assignment}: write NAME=VALUE, as in {flag} {example}")
        values[key] = text
    return values


def _number_or_text(text: str) -> float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text
