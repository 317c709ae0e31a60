"""What the runs of a simulation expect each series to count."""

from collections.abc import Sequence

import numpy as np

from firstwave.arrays import Columns, Floats, concatenated
from firstwave.engines.trajectories import Simulator
from firstwave.inference.observations import Observed
from firstwave.inference.prediction import predict, to_model_end
from firstwave.seeds import stream


def expected_table(simulator: Simulator, inputs: Floats, layouts: Sequence[Observed]) -> Columns:
    """The mean over the runs, for the rows of `layouts` and on to the model's end."""
    if not layouts:
        return {}
    model = simulator.system.model
    rows = tuple(to_model_end(layout, model.days) for layout in layouts)
    return concatenated(
        [
            {
                "series": np.full(len(prediction.rows.last), prediction.rows.series.name),
                "date": model.calendar.values(prediction.rows.last),
                "days": prediction.rows.last - prediction.rows.first + 1,
                "expected": prediction.mean.mean(axis=1),
            }
            for prediction in predict(simulator, rows, inputs, stream(0, "unused noise"))
        ]
    )
