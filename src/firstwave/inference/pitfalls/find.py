"""All that there is to say about how a model is written, under one engine."""

from firstwave.inference.pitfalls.contacts import transposed_matrices
from firstwave.inference.pitfalls.copies import copied_compartments
from firstwave.inference.pitfalls.factors import sources_counted_twice
from firstwave.inference.pitfalls.rounding import rounded_amounts
from firstwave.inference.pitfalls.stages import competing_exits
from firstwave.inference.pitfalls.windows import instants, narrow_windows
from firstwave.messages import Notice
from firstwave.model.lowering.system import System

_FINDERS = (
    competing_exits,
    copied_compartments,
    instants,
    narrow_windows,
    rounded_amounts,
    sources_counted_twice,
    transposed_matrices,
)


def model_notices(system: System) -> list[Notice]:
    return [*system.notices, *(notice for find in _FINDERS for notice in find(system))]
