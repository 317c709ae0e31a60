"""`firstwave schema`."""

import json

import firstwave
from firstwave.cli.listing import FROM_A_MODEL, command
from firstwave.cli.output import DONE


@command(FROM_A_MODEL, place=13)
def schema() -> int:
    """Print the JSON Schema of model files, with which editors complete and check their keys.

    Example: `firstwave schema > firstwave.schema.json`
    """
    print(json.dumps(firstwave.model_schema(), indent=2))
    return DONE
