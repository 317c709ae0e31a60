"""Coordinates in a NetCDF group, written so that xarray reads them as such."""

from typing import Any

import h5py
import numpy as np

from firstwave.arrays import Integers
from firstwave.tables.cells.calendar import Calendar

SAMPLE_DIMENSIONS = ("chain", "draw")
# xarray holds times in nanoseconds, and will not open a file that has one beyond their range.
_EARLIEST, _LATEST = np.datetime64("1678-01-01"), np.datetime64("2261-12-31")


def add_dimension(group: Any, name: str, values: Any) -> None:
    group.dimensions[name] = len(values)
    add_along(group, name, name, values)


def add_along(group: Any, name: str, dimension: str, values: Any) -> Any:
    kind = h5py.string_dtype() if values.dtype == object else values.dtype
    return group.create_variable(name, (dimension,), dtype=kind, data=values)


def add_dates(group: Any, name: str, dimension: str, calendar: Calendar, days: Integers) -> None:
    """Days from a model's start as dates or, if it has none, as its own day numbers."""
    if name != dimension:
        name = "_".join(name.split())
        while name in group.variables:
            name += "_"
        mark_as_coordinate(group, name)
    dates = np.asarray(calendar.values(days))
    if not calendar.dated:
        add_along(group, name, dimension, dates)
    elif ((dates < _EARLIEST) | (dates > _LATEST)).any():
        add_along(group, name, dimension, dates.astype(str).astype(object))
    else:
        add_along(group, name, dimension, days).attrs.update(
            units=f"days since {calendar.value(0)}", calendar="proleptic_gregorian"
        )


def mark_as_coordinate(group: Any, name: str) -> None:
    """Before the variable is made. It is then found by its name, but is not among the data."""
    if len(name.split()) > 1:
        # The list below cannot hold a space, but whatever has the name of a dimension in use is a
        # coordinate too.
        group.dimensions[name] = 1
        spacer = f"spacer-{len(group.dimensions)}"
        add_along(group, spacer, name, np.zeros(1, np.int8))
        name = spacer
    group.attrs["coordinates"] = f"{group.attrs.get('coordinates', '')} {name}".lstrip()
