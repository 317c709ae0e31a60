"""`firstwave describe`."""

from typing import Annotated

from cyclopts import Parameter

import firstwave
from firstwave.cli.flags.common import Seed
from firstwave.cli.flags.results import OUTPUT, OutputFlags
from firstwave.cli.flags.tables import (
    ROWS,
    By,
    File,
    RowFlags,
)
from firstwave.cli.listing import FROM_A_TABLE, command


@command(FROM_A_TABLE, place=2)
def describe(
    file: File,
    /,
    *,
    by: By = None,
    columns: Annotated[tuple[str, ...], Parameter(consume_multiple=True, show_default=False)] = (),
    seed: Seed = None,
    output: OutputFlags = OUTPUT,
    reading: RowFlags = ROWS,
) -> int:
    """Describe the people in a line list, and test for differences between groups.

    Example: `firstwave describe cases.csv --by sex`

    Parameters
    ----------
    columns
        The columns to describe; by default, all.
    """
    return output.give(
        firstwave.describe(file, by=by, columns=columns, seed=seed, **reading.options())
    )
