"""`firstwave batch`."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

import firstwave
from firstwave.cli.flags.common import (
    SAMPLING,
    WORKERS,
    Assignments,
    DataDir,
    Download,
    Level,
    ModelName,
    Out,
    SamplingFlags,
    Seed,
    WorkerFlags,
    prepared_model,
    refuse_overruled,
)
from firstwave.cli.flags.results import tell_of
from firstwave.cli.listing import FROM_A_MODEL, command
from firstwave.cli.output import INTERRUPTED, say


@command(FROM_A_MODEL, place=10)
def batch(
    model: ModelName,
    /,
    *,
    by: Annotated[str, Parameter(help="The column of places or groups, each fitted apart.")],
    out: Out,
    constants: Annotated[
        Path | None, Parameter(help="A table with that column, and columns named after parameters.")
    ] = None,
    decimal: Annotated[
        Literal[".", ","] | None, Parameter(help="Settles numbers like 1,234 in that table.")
    ] = None,
    horizon: Annotated[int | None, Parameter(help="Also forecast this many days ahead.")] = None,
    assignments: Assignments = (),
    data_dir: DataDir = None,
    download: Download = False,
    sampling: SamplingFlags = SAMPLING,
    workers: WorkerFlags = WORKERS,
    level: Level = 0.95,
    seed: Seed = None,
) -> int:
    """Fit one model to many places. If it is stopped, the same command goes on from there.

    Example: `firstwave batch districts.toml --by district --constants people.csv --out out`
    """
    from firstwave.model.headings import matched_names, settable_names
    from firstwave.tables.cases.options import Reading

    loaded = prepared_model(model, assignments, out)
    # A pipe can be read only once.
    if assignments and constants and constants.is_file():
        table = Reading(decimal=decimal).open(constants, by)
        headings = [column.name for column in table.columns if column is not table.column(by)]
        names = set(matched_names(headings, settable_names(loaded)).values())
        refuse_overruled(
            assignments,
            lambda name: name in names or name.partition("[")[0] in names,
            f"each unit takes it from {constants}",
        )
    try:
        result = firstwave.batch(
            loaded,
            by=by,
            constants=constants,
            decimal=decimal,
            horizon=horizon,
            out=out,
            data_dir=data_dir,
            download=download,
            **vars(sampling),
            **vars(workers),
            level=level,
            seed=seed,
        )
    except KeyboardInterrupt:
        say("stopped", "finished units are kept; run the same command again to go on")
        return INTERRUPTED
    return tell_of(result, out)
