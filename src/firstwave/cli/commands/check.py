"""`firstwave check`."""

import firstwave
from firstwave.cli.flags.common import (
    Assignments,
    DataDir,
    ModelName,
    prepared_model,
)
from firstwave.cli.listing import FROM_A_MODEL, command
from firstwave.cli.output import DONE, printable


@command(FROM_A_MODEL, place=3)
def check(model: ModelName, /, *, assignments: Assignments = (), data_dir: DataDir = None) -> int:
    """List every problem of a model and its data, or summarise it.

    Example: `firstwave check seir.toml`
    """
    print(printable(str(firstwave.check(prepared_model(model, assignments), data_dir=data_dir))))
    return DONE
