"""Whether each unknown is calibrated and, if not, what is wrong with its estimates."""

from numpy.random import Generator

from firstwave.arrays import Columns, Floats, from_records
from firstwave.modelling.calibration.methods.rank_uniformity import (
    central_coverage,
    shift_and_spread,
    uniformity_p_values,
)

CALIBRATED = "calibrated"
FALSE_ALARMS = 0.01
"""The chance that a right fit fails, for all its unknowns together."""


def verdicts(names: list[str], ranks: Floats, rng: Generator) -> Columns:
    """`ranks` is by refit and unknown."""
    p_values = uniformity_p_values(ranks, rng)
    records = [
        {
            "name": name,
            "refits": len(ranks),
            "coverage_50": central_coverage(column, 50),
            "coverage_95": central_coverage(column, 95),
            "p_value": p_value,
            "verdict": CALIBRATED if p_value > FALSE_ALARMS / len(names) else _fault(column),
        }
        for name, column, p_value in zip(names, ranks.T, p_values, strict=True)
    ]
    return from_records(records)


def _fault(ranks: Floats) -> str:
    """Whichever of the ranks' centre and spread is further off."""
    shift, spread = shift_and_spread(ranks)
    if abs(shift) > abs(spread):
        return "estimates too low" if shift > 0 else "estimates too high"
    return "intervals too narrow" if spread > 0 else "intervals too wide"
