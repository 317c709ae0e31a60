"""A result that is mainly one table."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from firstwave.arrays import Columns, marked
from firstwave.messages import Notice
from firstwave.public import hints
from firstwave.public.functions import public_method
from firstwave.reporting.canvas import watermarked
from firstwave.reporting.pictures import save_pictures
from firstwave.results.result import Contents, Result, frame
from firstwave.results.saving import result_folder, save_tables
from firstwave.version import VERSION


class Estimate(Result[Contents]):
    """The result of an estimate: one main `table`, any further `tables`, and a plot.

    Attributes
    ----------
    seed : int or None
        It repeats this result. It is None where nothing is random.
    converged : bool
        False if a fit behind it did not converge, or if some places could not be read.
    """

    def __init__(
        self,
        tables: Mapping[str, Columns],
        draw: Callable[[], hints.Figure],
        notices: Iterable[Notice],
        record: Mapping[str, Any],
        seed: int | None = None,
        *,
        converged: bool = True,
    ) -> None:
        self.seed, self.converged, self._draw = seed, converged, draw
        self._contents = contents = Contents(record=dict(record))
        contents.announce(notices)
        contents.tables = {
            name: marked(table, contents.simulated) for name, table in tables.items()
        }

    @property
    def table(self) -> hints.DataFrame:
        """The main table, which the command prints."""
        return frame(self._contents.main_table)

    @property
    def tables(self) -> dict[str, hints.DataFrame]:
        """Every table, under the name of its CSV file."""
        return {name: frame(table) for name, table in self._contents.tables.items()}

    def plot(self) -> hints.Figure:
        """Draw the estimate beside its data, as a Matplotlib figure."""
        return watermarked(self._draw(), self._contents.simulated)

    @public_method
    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables, the plot and a record of how they came about, all or none.

        Parameters
        ----------
        folder : path
            It is made if need be. A file in the way that firstwave did not write is kept
            under a new name, and an input of this result is never replaced.
        """
        contents = self._contents
        record = {
            "version": VERSION,
            "seed": self.seed,
            **contents.record,
            "warnings": self.warnings,
            "notes": self.notes,
        }
        with result_folder(folder, f"{contents.name}.json", record, contents.inputs) as staging:
            save_tables(staging, contents.tables)
            save_pictures(self.plot(), staging / contents.name)

    def _shown(self) -> tuple[str, list[str], hints.DataFrame]:
        return "", [], self.table
