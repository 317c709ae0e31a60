"""How many imported cases each place should have seen, given its travel from the origin."""

from collections.abc import Sequence
from functools import partial
from typing import Unpack

from firstwave.importation.expected.fitting import Fitter, RegressionOptions
from firstwave.importation.expected.plots import plot_regression
from firstwave.importation.inputs import amounts, read_reports, several
from firstwave.messages import warning
from firstwave.results.estimate import Estimate
from firstwave.saving.inputs import tracks_inputs
from firstwave.seeds import choose_seed
from firstwave.summary import check_level
from firstwave.tables.files.reader import TableSource


@tracks_inputs
def expected_imports(
    source: TableSource,
    *,
    place: str,
    volume: str,
    cases: str | Sequence[str],
    date: str | None = None,
    level: float = 0.95,
    seed: int | None = None,
    **options: Unpack[RegressionOptions],
) -> Estimate:
    """Expected and undetected imported cases by place, and by `date` of report if given.

    The line is fitted to all places, or to the `reference` ones, or to those above a quantile of a
    table of `reference_scores`. Volumes below `floor` are set to half of it.
    """
    fitter = Fitter.of(options)
    seed = choose_seed(seed)
    listed = fitter.places.open(source, place, volume, *several(cases), date, main=True)
    reports = read_reports(
        listed,
        listed.table.column(date) if date else None,
        {"imported": several(cases)},
        fitter.places,
    )
    volumes = amounts(listed, [volume], "travel", "--volume", repeats=True)
    expected = fitter.fit(volumes, reports, check_level(level), seed)
    tables = {
        "expected": expected.table(dates=bool(date)),
        "slope": expected.slopes,
        "places": fitter.places.matches(),
    }
    notices = [*fitter.places.notices, *fitter.places.describe_matches()]
    if options.get("date_format") and not date:
        text = "--date-format had no effect: no dates were read. Name their column with --date."
        notices.append(warning("options", text))
    return Estimate(
        tables,
        partial(plot_regression, expected.last()),
        notices,
        fitter.places.sources,
        seed,
    )
