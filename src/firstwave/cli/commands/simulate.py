"""`firstwave simulate`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

import firstwave
from firstwave.catalogue import DEFAULT_LEVEL, ENGINES
from firstwave.cli.flags.common import (
    Assignments,
    DataDir,
    Download,
    Level,
    ModelName,
    Out,
    ScenarioName,
    Seed,
    plain_name,
    prepared_model,
    refuse_overruled,
)
from firstwave.cli.listing import FROM_A_MODEL, command
from firstwave.cli.output import DONE, NOT_TO_BE_TRUSTED, say
from firstwave.messages import InputError, listing


@command(FROM_A_MODEL, place=4)
def simulate(
    model: ModelName,
    /,
    *,
    out: Out,
    engine: Annotated[
        str | None, Parameter(help=f"In place of the model's engine: {listing(ENGINES, 'or')}.")
    ] = None,
    runs: Annotated[int, Parameter(help="How many runs to make.")] = 1,
    scenario: ScenarioName = None,
    end: Annotated[str | None, Parameter(help="In place of the model's last day.")] = None,
    summary: Annotated[
        bool, Parameter(help="Write summary.csv, with intervals by day, in place of every run.")
    ] = False,
    assignments: Assignments = (),
    fit: Annotated[
        Path | None, Parameter(help="Draw unknowns from this saved fit, not the priors.")
    ] = None,
    data_dir: DataDir = None,
    download: Download = False,
    level: Level = 0.95,
    seed: Seed = None,
) -> int:
    """Run a model forward, and write trajectories.csv.

    Example: `firstwave simulate seir.toml --set latent=4 --runs 100 --out out`
    """
    if level != DEFAULT_LEVEL and not summary:
        raise InputError(
            "--level is for the intervals of summary.csv, and trajectories.csv has none; add "
            "--summary, or leave out --level"
        )
    loaded, fitted = (
        prepared_model(model, assignments, out),
        firstwave.load_fit(fit) if fit else None,
    )
    if scenario and scenario in loaded.scenarios:
        overrules = loaded.scenarios[scenario].overrules
        refuse_overruled(assignments, overrules, f"the scenario '{scenario}' sets it")
    if fitted:
        drawn = {plain_name(name) for name in loaded.unknowns if name in fitted.model.unknowns}
        refuse_overruled(
            assignments, drawn.__contains__, "--fit gives its draws, whatever its prior"
        )
    result = firstwave.simulate(
        loaded,
        engine=engine,
        runs=runs,
        scenario=scenario,
        end=int(end) if end and end.lstrip("-").isdecimal() else end,
        fit=fitted,
        data_dir=data_dir,
        download=download,
        level=level,
        seed=seed,
    )
    result.save(out, summary=summary)
    written = out / ("summary.csv" if summary else "trajectories.csv")
    say("wrote", f"{written} (seed {result.seed})")
    return DONE if fitted is None or fitted.converged else NOT_TO_BE_TRUSTED
