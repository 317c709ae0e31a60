"""The ways in which a delay or a serial interval can be given."""

import json
import math
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from firstwave.arrays import Floats
from firstwave.distributions.continuous import from_moments, parse_distribution
from firstwave.distributions.lags import MAX_LAG, StatedLag
from firstwave.expressions.evaluate import evaluate
from firstwave.expressions.parser import ExpressionError, parse_call
from firstwave.messages import InputError
from firstwave.results.estimate import Estimate
from firstwave.results.result import contents_of
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.table import Table
from firstwave.tables.files.frames import Frame
from firstwave.tables.files.kinds import is_frame
from firstwave.tables.files.reader import read_bytes, read_table

LagSource: TypeAlias = str | os.PathLike[str] | Sequence[float] | Floats | Frame | Estimate
DELAY_FORMAT = 1


def stated_lag(source: LagSource, flag: str) -> StatedLag:
    try:
        if isinstance(source, Estimate):
            return fitted_lag(contents_of(source).record)
        if is_frame(source):
            return _from_frame(source)
        if not isinstance(source, str | os.PathLike):
            return _shares(_listed(source), "given by day")
        if isinstance(source, str) and "(" in source and not os.path.exists(source):  # noqa: PTH110
            return _written(source)
        return _from_file(Path(source))
    except ExpressionError as error:
        raise InputError(f'{flag} "{source}": {error}') from None
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def _listed(source: object) -> Floats:
    with suppress(TypeError, ValueError):
        if (shares := np.asarray(source, float)).ndim:
            return shares
    raise InputError(
        f"a {type(source).__name__} is no distribution; give a text like "
        '"gamma(mean=5, sd=2)", or the shares of day 0, day 1 and so on'
    )


def _written(text: str) -> StatedLag:
    call = parse_call(text)
    if call.name != "pmf":
        distribution = parse_distribution(text)
        return StatedLag(distribution.text, distribution)
    if any(argument.keyword or argument.formula.mentions for argument in call.arguments):
        raise InputError("pmf takes plain numbers: the shares of day 0, day 1 and so on")
    return _shares(
        np.array([evaluate(argument.formula.tree, {}) for argument in call.arguments]),
        "given by day",
    )


def _shares(shares: Floats, text: str) -> StatedLag:
    if shares.ndim != 1 or len(shares) > MAX_LAG or not (shares >= 0).all():
        raise InputError(
            f"expected up to {MAX_LAG:,} shares of 0 or more, for day 0, day 1 and so on"
        )
    if not math.isclose(shares.sum(), 1, abs_tol=0.02):
        raise InputError(
            f"the shares of the days add up to {shares.sum():.4g}; they must add up to 1"
        )
    return StatedLag(text, shares)


def _from_file(path: Path) -> StatedLag:
    record = path / "delay.json" if os.path.isdir(path) else path  # noqa: PTH112
    if not os.path.exists(record):  # noqa: PTH110
        raise InputError(
            f"'{path}' is not a distribution, a table of days and shares, or a folder that "
            '`delay` saved; write it like "gamma(mean=5, sd=2)"'
        )
    if record.suffix == ".json":
        try:
            return fitted_lag(json.loads(read_bytes(record)))
        except (OSError, ValueError, TypeError, ArithmeticError) as error:
            raise InputError(f"{record} cannot be used ({error}); fit the delay again") from None
    return _from_table(read_table(path))


def _from_frame(frame: Any) -> StatedLag:
    """The index of a Series has its days, which need not begin at 0."""
    if len(frame.shape) == 2:
        return _from_table(read_table(frame))
    if hasattr(frame, "rename_axis"):
        return _from_table(read_table(frame.rename_axis("day")))
    return _shares(np.asarray(frame, float), "given by day")


def _from_table(table: Table) -> StatedLag:
    if len(table.columns) != 2:
        raise InputError(f"{table.name} must have two columns: the day, and its share")
    days, values = (read_numbers(table, column) for column in table.columns)
    if (wrong := ~((days >= 0) & (days < MAX_LAG) & (days % 1 == 0))).any():
        raise table.fault(
            table.columns[0], wrong, "is not a whole day from 0 on; correct it or remove the row"
        )
    stated = _shares(np.bincount(days.astype(int), values).astype(float), f"in {table.name}")
    return replace(stated, notices=table.notices)


def fitted_lag(record: object) -> StatedLag:
    if not isinstance(record, dict) or not {"family", "mean", "sd", "alternatives"} <= set(record):
        raise InputError("that is not a fitted delay; get one from `delay`, without --by")
    if record.get("format", DELAY_FORMAT) > DELAY_FORMAT:
        raise InputError("it is from a later version of firstwave; upgrade to use it")
    central = from_moments(record["family"], record["mean"], record["sd"])
    return StatedLag(
        central.text,
        central,
        [from_moments(record["family"], *moments) for moments in record["alternatives"]],
    )
