"""Types for annotations whose libraries are slow to import, and are loaded only when asked for.

A name under `if TYPE_CHECKING` would be as quick, but `typing.get_type_hints` cannot find it.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Figure
    from pandas import DataFrame as DataFrame

_HOMES = {"DataFrame": "pandas", "Figure": "matplotlib.figure"}


def __getattr__(name: str) -> type:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(importlib.import_module(_HOMES[name]), name)
