"""Tables that are in memory: frames and series of pandas and of Polars."""

from __future__ import annotations

import datetime
import hashlib
import sys
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from firstwave.messages import InputError
from firstwave.tables.cells.dates import looks_like_date
from firstwave.tables.cells.table import Column, ReadOptions, Table
from firstwave.tables.cells.texts import Texts
from firstwave.tables.files.formats import refuse_unused
from firstwave.tables.files.grid import cell_text
from firstwave.tables.files.kinds import is_frame

if TYPE_CHECKING:
    import pandas as pd


class Frame(Protocol):
    """A DataFrame or Series of pandas or Polars. A hint that named them would import them."""

    def head(self) -> Any: ...


def table_of_frame(
    source: object, name: str, options: ReadOptions, date: str = "index", count: str = "count"
) -> Table:
    """`date` heads an index of dates that has no name, and `count` the values of such a Series."""
    import pandas as pd

    if not is_frame(source):
        raise InputError(
            f"expected a path, a DataFrame or a Series, but got a {type(source).__name__}"
        )
    unused = refuse_unused(options, f"{name} is neither text nor a workbook", "sheet", "encoding")
    if isinstance(source, pd.Series):
        frame = _from_series(source, "date" if date == "index" else date, count)
    else:
        frame = source if isinstance(source, pd.DataFrame) else _from_polars(source)
        frame = _with_index(frame, date)
    columns, digest = [], hashlib.sha256()
    for index, heading in enumerate(frame.columns):
        try:
            codes, values = pd.factorize(frame.iloc[:, index])
        except TypeError:
            raise InputError(
                f"{name}, column '{heading}': its cells hold lists or records; leave it out"
            ) from None
        texts = ["", *_texts(values, f"{name}, column '{heading}'", options)]
        digest.update(repr((heading, texts)).encode() + codes.astype("<i8").tobytes())
        cells = (codes + 1).astype(np.int32)
        columns.append(Column(cell_text(heading).strip(), cells, Texts.of(texts)))
    rows = np.arange(1, len(frame) + 1)
    return Table(name, tuple(columns), rows, options, "", digest.hexdigest(), tuple(unused))


def _from_series(series: pd.Series, date: str, count: str) -> pd.DataFrame:
    import pandas as pd

    index = series.index
    if series.dtype.kind in "iuf" and index.dtype.kind in "iuf" and index.name is None:
        if (np.diff(index) != 1).any():
            raise InputError(
                "the Series has an unnamed index of numbers with gaps, which may be days or the "
                'rows of a larger frame; name it with .rename_axis("day") if they are days, or '
                "else use .reset_index(drop=True)"
            )
        if len(index) and index[0] != 0:
            series = series.rename_axis(date)
    are_dates = series.dtype.kind == "M" or isinstance(series.dtype, pd.PeriodDtype)
    heading = series.name if series.name is not None else date if are_dates else count
    return _with_index(series.to_frame(heading), date)


def _with_index(frame: pd.DataFrame, date: str) -> pd.DataFrame:
    """An index is data if it has a name or holds dates. Otherwise it only numbers the rows."""
    index = frame.index
    if not len(index):
        return frame
    are_dates = (_is_date(index.get_level_values(at)[0]) for at in range(index.nlevels))
    if not any(index.names) and not any(are_dates):
        return frame
    if index.names == [None] and date not in frame.columns:
        frame = frame.rename_axis(date)
    return frame.reset_index(allow_duplicates=True)


def _is_date(value: object) -> bool:
    import pandas as pd

    if isinstance(value, str):
        return not value.isdecimal() and looks_like_date(value)
    return isinstance(value, datetime.date | pd.Period)


def _from_polars(source: Any) -> pd.DataFrame:
    """Polars' own `to_pandas` needs PyArrow, which may be absent."""
    import pandas as pd

    polars = sys.modules["polars"]
    frame = source.to_frame(source.name or "count") if isinstance(source, polars.Series) else source
    columns = {}
    for column in frame.lazy().collect().iter_columns():
        if isinstance(column.dtype, polars.Datetime):
            # NumPy would get the time in UTC, which may be on another day.
            column = column.dt.replace_time_zone(None)
        elif column.dtype.is_integer() and column.null_count():
            # NumPy would get floats, in which long ids run together.
            column = column.cast(polars.String)
        columns[column.name] = column.to_list() if column.dtype.is_nested() else column.to_numpy()
    return pd.DataFrame(columns)


def _texts(values: Any, place: str, options: ReadOptions) -> list[str]:
    import pandas as pd

    texts = []
    for value in values.tolist():
        if isinstance(value, pd.Period):
            value = _period_text(value, place, years=options.in_model_file)
        elif isinstance(value, datetime.timedelta):
            value = value / datetime.timedelta(days=1)
        texts.append(cell_text(value))
    return texts


def _period_text(period: pd.Period, place: str, *, years: bool) -> str:
    """As a file would give it, so that a week or a month is known for what it is."""
    first, last = period.start_time.date(), period.end_time.date()
    days = (last - first).days + 1
    if days == 1:
        return str(first)
    if days == 7:
        return f"{first}/{last}"
    if first.day == 1 and period.freqstr == "M":
        return f"{first:%Y-%m}"
    if years and (first.month, first.day) == (1, 1) and days in (365, 366):
        return str(last)
    raise InputError(
        f"{place}: periods of {period.freqstr} cannot be read; give days, weeks or months"
        f"{', or calendar years' * years}"
    )
