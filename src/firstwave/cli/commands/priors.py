"""`firstwave priors`."""

import firstwave
from firstwave.cli.flags.common import (
    Assignments,
    DataDir,
    Download,
    Level,
    ModelName,
    Out,
    Seed,
    prepared_model,
)
from firstwave.cli.listing import FROM_A_MODEL, command
from firstwave.cli.output import DONE, say


@command(FROM_A_MODEL, place=11)
def priors(
    model: ModelName,
    /,
    *,
    out: Out,
    assignments: Assignments = (),
    data_dir: DataDir = None,
    download: Download = False,
    level: Level = 0.95,
    seed: Seed = None,
) -> int:
    """Plot the counts that a model's priors predict, before any fit.

    Example: `firstwave priors sars-2003 --out out`
    """
    result = firstwave.priors(
        prepared_model(model, assignments, out),
        data_dir=data_dir,
        download=download,
        level=level,
        seed=seed,
    )
    result.save(out)
    say("wrote", f"{out / 'priors.png'} and its table (seed {result.seed})")
    return DONE
