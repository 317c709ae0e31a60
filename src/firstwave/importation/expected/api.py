"""How many imported cases each place should have seen, given its travel from the origin."""

from collections.abc import Sequence
from functools import partial
from typing import Unpack

from firstwave.importation.expected.fitting import Fitter, RegressionOptions
from firstwave.importation.expected.plots import plot_regression
from firstwave.importation.inputs import amounts, read_reports, several
from firstwave.messages import warning
from firstwave.public.functions import public
from firstwave.results.estimate import Estimate
from firstwave.seeds import choose_seed
from firstwave.summary import check_level
from firstwave.tables.files.reader import TableSource


@public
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
    """Estimate each place's expected and undetected imported cases from its travel.

    Cases are taken to rise in line with travel, as fitted to the places whose surveillance is
    trusted.

    Parameters
    ----------
    source : path or DataFrame
        A table with a row for each place, or for each place and date of report.
    place : str
        The column of places.
    volume : str
        The column of travel from the origin, in any unit.
    cases : str or list of str
        The column of imported cases so far. A second fills in where the first is empty.
    date : str, optional
        The column of dates, if there are several reports.

    Returns
    -------
    Estimate
        Its `table` has each `place` with its `reported` and `expected` cases, the
        `lower` and `upper` bounds, and the `undetected` cases.

    Examples
    --------
    >>> import firstwave, pandas as pd
    >>> made_up = pd.DataFrame(
    ...     {"place": list("ABCD"), "travel": [900, 600, 300, 800], "cases": [9, 7, 2, 1]}
    ... )
    >>> result = firstwave.expected_imports(
    ...     made_up, place="place", volume="travel", cases="cases", reference=list("ABC"), seed=1
    ... )
    >>> result.table.query("place == 'D'")[["reported", "expected"]].round()
       reported  expected
    3       1.0       8.0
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
