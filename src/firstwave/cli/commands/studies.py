"""`firstwave studies`."""

import firstwave
from firstwave.cli.listing import FROM_A_MODEL, command
from firstwave.cli.output import DONE, print_table


@command(FROM_A_MODEL, place=2)
def studies() -> int:
    """List the bundled studies.

    Example: `firstwave studies`
    """
    titles = firstwave.list_studies()
    print_table({"name": list(titles), "title": list(titles.values())})
    return DONE
