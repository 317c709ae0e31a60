"""`firstwave compare`."""

from typing import Annotated

from cyclopts import Parameter

import firstwave
from firstwave.cli.flags.common import (
    DATA,
    DataFlags,
    Models,
    Seed,
    prepared_model,
)
from firstwave.cli.flags.results import OUTPUT, OutputFlags
from firstwave.cli.listing import FROM_A_MODEL, command


@command(FROM_A_MODEL, place=7)
def compare(
    *models: Models,
    loo: Annotated[
        bool, Parameter(help="Also score each posterior by leave-one-out cross-validation.")
    ] = False,
    data: DataFlags = DATA,
    output: OutputFlags = OUTPUT,
    seed: Seed = None,
) -> int:
    """Compare models of the same counts by AIC, and by leave-one-out cross-validation.

    Example: `firstwave compare poisson.toml negbin.toml --loo`
    """
    loaded = [prepared_model(model, (), output.out) for model in models]
    return output.give(firstwave.compare(*loaded, **vars(data), loo=loo, seed=seed), "estimates")
