"""`firstwave run`."""

import firstwave
from firstwave.cli.flags.common import (
    DATA,
    SAMPLING,
    WORKERS,
    Assignments,
    DataFlags,
    Level,
    ModelName,
    Out,
    SamplingFlags,
    Seed,
    WorkerFlags,
    prepared_model,
)
from firstwave.cli.listing import FROM_A_MODEL, command
from firstwave.cli.output import DONE, NOT_TO_BE_TRUSTED, printable, say


@command(FROM_A_MODEL, place=6)
def run(
    model: ModelName,
    /,
    *,
    out: Out,
    assignments: Assignments = (),
    data: DataFlags = DATA,
    sampling: SamplingFlags = SAMPLING,
    workers: WorkerFlags = WORKERS,
    level: Level = 0.95,
    seed: Seed = None,
) -> int:
    """Do all that a model file asks for, and write its tables and report.html.

    Example: `firstwave run sars-2003 --out out`
    """
    loaded = prepared_model(model, assignments, out)
    result = firstwave.run(
        loaded, **vars(data), **vars(sampling), **vars(workers), level=level, seed=seed
    )
    result.save(out)
    heading = f"{loaded.title} (SIMULATED DATA)" if result.simulated else loaded.title
    trusted = result.fit is None or result.fit.converged
    sentences = result.findings if trusted else ["The fit did not converge."]
    print(printable("\n- ".join([heading, *sentences])))
    say("wrote", f"{out / 'report.html'} and its tables (seed {result.seed})")
    return DONE if result.converged else NOT_TO_BE_TRUSTED
