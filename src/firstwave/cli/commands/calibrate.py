"""`firstwave calibrate`."""

from typing import Annotated

from cyclopts import Parameter

import firstwave
from firstwave.cli.flags.common import (
    SAMPLING,
    WORKERS,
    Assignments,
    DataDir,
    Download,
    ModelName,
    SamplingFlags,
    Seed,
    WorkerFlags,
    prepared_model,
)
from firstwave.cli.flags.results import OUTPUT, OutputFlags
from firstwave.cli.listing import FROM_A_MODEL, command
from firstwave.cli.output import NOT_TO_BE_TRUSTED


@command(FROM_A_MODEL, place=12)
def calibrate(
    model: ModelName,
    /,
    *,
    refits: Annotated[int, Parameter(help="How many data sets to simulate and fit.")] = 200,
    fit_with: Annotated[
        str | None, Parameter(help="Another model to fit to the simulated counts.")
    ] = None,
    assignments: Assignments = (),
    data_dir: DataDir = None,
    download: Download = False,
    sampling: SamplingFlags = SAMPLING,
    workers: WorkerFlags = WORKERS,
    output: OutputFlags = OUTPUT,
    seed: Seed = None,
) -> int:
    """Check that fits recover values drawn from the priors. Status 3 means that they do not.

    Each refit stops at an ESS of 400, unless `--ess` says otherwise.

    Example: `firstwave calibrate seir.toml --refits 500 --out out`
    """
    from firstwave.results.result import contents_of

    result = firstwave.calibrate(
        prepared_model(model, assignments, output.out),
        refits=refits,
        fit_with=fit_with,
        data_dir=data_dir,
        download=download,
        **vars(sampling),
        **vars(workers),
        seed=seed,
    )
    status = output.give(result)
    passed = set(contents_of(result).main_table["verdict"]) == {"calibrated"}
    return status if passed else NOT_TO_BE_TRUSTED
