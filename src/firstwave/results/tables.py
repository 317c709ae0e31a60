"""The layouts that result tables share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from firstwave.arrays import Columns, concatenated


def stacked(parts: Mapping[str, Columns], by: str | None) -> Columns:
    """One table from one for each place, with the place first."""
    table = concatenated(list(parts.values()))
    if by is None:
        return table
    sizes = [len(next(iter(part.values()))) for part in parts.values()]
    return {
        f"{by}(by)" if by in table else by: np.repeat(np.array(list(parts), dtype=object), sizes),
        **table,
    }


def named_rows(rows: Mapping[str, Sequence[float] | Any]) -> Columns:
    """name, estimate, lower, upper. What has no finite value is left empty."""
    values = np.array(list(rows.values()), float)
    columns = np.where(np.isfinite(values), values, np.nan).T
    return {
        "name": np.array(list(rows)),
        **dict(zip(("estimate", "lower", "upper"), columns, strict=True)),
    }
