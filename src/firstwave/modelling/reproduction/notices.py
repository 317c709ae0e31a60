"""Why a model has no reproduction number, on some days or on any."""

from collections.abc import Sequence

import numpy as np

from firstwave.arrays import Floats
from firstwave.messages import Notice, listing, note, warning
from firstwave.model.lowering.stages import without_stage
from firstwave.model.model import Model

NO_TRANSMISSION = note(
    "reproduction",
    "No reproduction number: no flow marked `transmission = true` depends on the infected.",
)


def undefined_warnings(model: Model, infected: Sequence[str], numbers: Floats) -> list[Notice]:
    """`numbers` is by kind, day and draw."""
    undefined = np.isnan(numbers).any(axis=(0, 2))
    if not undefined.any():
        return []
    text = (
        f"The reproduction number is left empty on {undefined.sum():,} days from "
        f"{model.calendar.label(int(undefined.argmax()))}: it has no finite value when "
        f"there is no way out of {listing(dict.fromkeys(map(without_stage, infected)), 'or')}, "
        "or infection is not proportional to the number infected."
    )
    return [warning("reproduction", text)]
