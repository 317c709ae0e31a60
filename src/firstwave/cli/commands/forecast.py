"""`firstwave forecast`."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter

import firstwave
from firstwave.cli.flags.common import (
    DATA,
    SAMPLING,
    Assignments,
    DataFlags,
    Horizon,
    Out,
    SamplingFlags,
    ScenarioName,
    Seed,
    Totals,
    model_or_table,
)
from firstwave.cli.flags.tables import COUNTS, CountFlags
from firstwave.cli.listing import FROM_A_TABLE, command
from firstwave.cli.output import DONE, NOT_TO_BE_TRUSTED, print_table, say
from firstwave.messages import InputError

_MOST_ROWS_SHOWN = 60


@Parameter(name="*", group=Group("For a forecast hub", sort_key=1))
@dataclass(frozen=True)
class HubFlags:
    hub: Annotated[Path | None, Parameter(help="The hub's tasks.json.")] = None
    target: Annotated[str | None, Parameter(help="Which of its targets the counts are.")] = None
    reference_date: Annotated[
        str | None, Parameter(help="The round; by default the next after the counts.")
    ] = None
    location: Annotated[str | None, Parameter(help="The hub's code for a single series.")] = None
    model_id: Annotated[str | None, Parameter(help="TEAM-MODEL, for the file's name.")] = None


_HUB = HubFlags()


@command(FROM_A_TABLE, place=8)
def forecast(
    model: Annotated[
        str,
        Parameter(
            help="A table of counts, a model file, a bundled study or a saved fit.",
            allow_leading_hyphen=True,
        ),
    ],
    /,
    *,
    horizon: Horizon | None = None,
    out: Out,
    totals: Totals = None,
    scenario: ScenarioName = None,
    assignments: Assignments = (),
    data: DataFlags = DATA,
    sampling: SamplingFlags = SAMPLING,
    seed: Seed = None,
    for_hub: HubFlags = _HUB,
    reading: CountFlags = COUNTS,
) -> int:
    """Forecast counts, from a table alone or from a model.

    It writes forecast.csv in hubverse layout, or the file that a --hub takes, and a fan chart.

    Example: `firstwave forecast cases.csv --horizon 28 --totals 7 --out out`
    """
    from firstwave.results.notices import quietly
    from firstwave.results.result import contents_of

    saved = (Path(model) / "posterior.nc").is_file()
    if saved and assignments:
        raise InputError(
            f"{model} is a saved fit, with its own values; to change them, name its model file"
        )
    with quietly():
        source = firstwave.load_fit(model) if saved else model_or_table(model, assignments, out)
    options = {**vars(data), **vars(sampling), **vars(for_hub), **reading.options()}
    result = firstwave.forecast(
        source, horizon=horizon, totals=totals, scenario=scenario, seed=seed, **options
    )
    result.save(out)
    contents = contents_of(result)
    _print_ranges(contents.main_table)
    say("wrote", f"{out / contents.name}.csv and its plot (seed {result.seed})")
    return DONE if result.converged else NOT_TO_BE_TRUSTED


def _print_ranges(table: Mapping[str, Any]) -> None:
    levels = {"lower": 0.025, "median": 0.5, "upper": 0.975}
    rows = {name: table["output_type_id"] == level for name, level in levels.items()}
    labels = [key for key in ("location", "target", "target_end_date") if key in table]
    shown = {key: table[key][rows["median"]] for key in labels}
    shown |= {name: table["value"][x] for name, x in rows.items() if x.any()}
    if "data" in table:
        shown["data"] = table["data"][rows["median"]]
    most = _MOST_ROWS_SHOWN if "location" in table else None
    print_table({key: values[:most] for key, values in shown.items()})
    if most and (more := rows["median"].sum() - most) > 0:
        print(f"and {more:,} more")
