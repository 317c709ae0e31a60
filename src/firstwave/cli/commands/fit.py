"""`firstwave fit`."""

import firstwave
from firstwave.cli.flags.common import (
    DATA,
    SAMPLING,
    Assignments,
    DataFlags,
    Level,
    ModelName,
    Out,
    SamplingFlags,
    Seed,
    prepared_model,
)
from firstwave.cli.listing import FROM_A_MODEL, command
from firstwave.cli.output import DONE, NOT_TO_BE_TRUSTED, print_table, say


@command(FROM_A_MODEL, place=5)
def fit(
    model: ModelName,
    /,
    *,
    out: Out,
    assignments: Assignments = (),
    data: DataFlags = DATA,
    sampling: SamplingFlags = SAMPLING,
    level: Level = 0.95,
    seed: Seed = None,
) -> int:
    """Fit a model to its data, and write parameters.csv and posterior.nc.

    Example: `firstwave fit sars-2003 --ess 4000 --out out`
    """
    from firstwave.results.result import contents_of

    loaded = prepared_model(model, assignments, out)
    result = firstwave.fit(loaded, **vars(data), **vars(sampling), level=level, seed=seed)
    result.save(out)
    table = contents_of(result).main_table
    named = [at for at, name in enumerate(table["name"]) if name not in loaded.latent]
    print_table({key: [column[at] for at in named] for key, column in table.items()})
    say("wrote", f"{out / 'parameters.csv'} and posterior.nc (seed {result.seed})")
    return DONE if result.converged else NOT_TO_BE_TRUSTED
