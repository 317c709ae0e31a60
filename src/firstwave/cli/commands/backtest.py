"""`firstwave backtest`."""

from typing import Annotated

from cyclopts import Parameter

import firstwave
from firstwave.cli.flags.common import (
    DATA,
    SAMPLING,
    WORKERS,
    Assignments,
    DataFlags,
    Horizon,
    Models,
    SamplingFlags,
    Seed,
    WorkerFlags,
    prepared_model,
)
from firstwave.cli.flags.results import OUTPUT, OutputFlags
from firstwave.cli.listing import FROM_A_MODEL, command


@command(FROM_A_MODEL, place=9)
def backtest(
    *models: Models,
    horizon: Horizon = 14,
    every: Annotated[int, Parameter(help="Days from one origin to the next.")] = 7,
    first_origin: Annotated[
        str | None, Parameter(help="The first origin; by default after two weeks of data.")
    ] = None,
    assignments: Assignments = (),
    data: DataFlags = DATA,
    sampling: SamplingFlags = SAMPLING,
    workers: WorkerFlags = WORKERS,
    output: OutputFlags = OUTPUT,
    seed: Seed = None,
) -> int:
    """Refit at past dates on the data up to each, and score the forecasts.

    Example: `firstwave backtest sars-2003-drift --horizon 7 --out out`
    """
    loaded = [prepared_model(model, assignments, output.out) for model in models]
    options = {**vars(data), **vars(sampling), **vars(workers)}
    return output.give(
        firstwave.backtest(
            *loaded, horizon=horizon, every=every, first_origin=first_origin, **options, seed=seed
        )
    )
