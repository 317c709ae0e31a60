"""`firstwave forecast`."""

from pathlib import Path

import firstwave
from firstwave.cli.flags.common import (
    DATA,
    SAMPLING,
    Assignments,
    DataFlags,
    Horizon,
    ModelName,
    Out,
    SamplingFlags,
    ScenarioName,
    Seed,
    prepared_model,
)
from firstwave.cli.listing import FROM_A_MODEL, command
from firstwave.cli.output import DONE, NOT_TO_BE_TRUSTED, print_table, say
from firstwave.messages import InputError


@command(FROM_A_MODEL, place=8)
def forecast(
    model: ModelName,
    /,
    *,
    horizon: Horizon,
    out: Out,
    scenario: ScenarioName = None,
    assignments: Assignments = (),
    data: DataFlags = DATA,
    sampling: SamplingFlags = SAMPLING,
    seed: Seed = None,
) -> int:
    """Forecast a model's counts, and write forecast.csv in hubverse layout with a fan chart.

    MODEL may also be the folder of a saved fit, whose draws are then used.

    Example: `firstwave forecast sars-2003-drift --horizon 14 --out out`
    """
    from firstwave.results.notices import quietly
    from firstwave.results.result import contents_of

    saved = (Path(model) / "posterior.nc").is_file()
    if saved and assignments:
        raise InputError(
            f"{model} is a saved fit, with its own values; to change them, name its model file"
        )
    with quietly():
        source = firstwave.load_fit(model) if saved else prepared_model(model, assignments, out)
    result = firstwave.forecast(
        source, horizon=horizon, scenario=scenario, **vars(data), **vars(sampling), seed=seed
    )
    result.save(out)
    table, levels = contents_of(result).main_table, {"lower": 0.025, "median": 0.5, "upper": 0.975}
    rows = {name: table["output_type_id"] == level for name, level in levels.items()}
    print_table(
        {key: table[key][rows["median"]] for key in ("target", "target_end_date")}
        | {name: table["value"][x] for name, x in rows.items()}
    )
    say("wrote", f"{out / 'forecast.csv'} and its plot (seed {result.seed})")
    return DONE if result.converged else NOT_TO_BE_TRUSTED
