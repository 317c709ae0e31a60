"""Between the page and plain functions: JSON in, and JSON or an error out."""

import dataclasses
import datetime
import json
import math
import os
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from firstwave.messages import InputError
from firstwave.public.spelling import naming_flags
from firstwave.results.result import Result, contents_of

_LARGEST_BODY = 8 * 1024**2


def post(path: str, handler: Callable[[dict[str, Any], Any], object]) -> Route:
    """`handler` gets the request's JSON and the app's state, in a thread of its own."""

    async def endpoint(request: Request) -> Response:
        if int(request.headers.get("content-length", _LARGEST_BODY)) >= _LARGEST_BODY:
            raise InputError("the request is too large; give a smaller model")
        try:
            body = await request.json()
        except ValueError:
            body = None
        if not isinstance(body, dict):
            raise InputError("the request is not a JSON object; reload the page")
        with naming_flags():
            return await run_in_threadpool(lambda: reply(request, handler(body, request.app.state)))

    return Route(path, endpoint, methods=["POST"])


def plain(value: Any) -> Any:
    """As JSON can hold it. A table becomes a list for each column."""
    if isinstance(value, float | np.floating):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, Mapping | pd.DataFrame):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | pd.Series | pd.Index):
        return _column(value)
    if isinstance(value, list | tuple | set | range):
        return [plain(item) for item in value]
    if isinstance(value, np.datetime64 | datetime.date):
        return plain(None if pd.isna(value) else pd.Timestamp(value).date().isoformat())
    if isinstance(value, np.generic):
        return value.item()
    if dataclasses.is_dataclass(value):
        return {x.name: plain(getattr(value, x.name)) for x in dataclasses.fields(value)}
    return str(value)


def _column(values: Any) -> list[Any]:
    array = np.asarray(values)
    if array.dtype.kind == "M":
        days = np.datetime_as_string(array, "D").astype(object)
        return np.where(np.isnat(array), None, days).tolist()  # type: ignore[call-overload]
    if array.dtype.kind in "iubU" or (array.dtype.kind == "f" and np.isfinite(array).all()):
        return array.tolist()
    return plain(array.tolist())


def notices_of(result: Result[Any]) -> list[dict[str, str]]:
    return plain(contents_of(result).notices)


def failure_of(error: BaseException) -> dict[str, Any]:
    if isinstance(error, MemoryError):
        error = InputError("there is not enough memory; ask for fewer runs, days or draws")
    elif not isinstance(error, InputError):
        error = InputError(
            f"firstwave met a fault of its own ({type(error).__name__}: {error}); try the same "
            "with the `firstwave` command, and report it if it happens there too"
        )
    assert isinstance(error, InputError)
    return plain({"message": str(error), "problems": error.problems, "choices": error.choices})


def reply(request: Request, value: object, status: int = 200) -> Response:
    return reply_plain(request, plain(value), status)


def reply_plain(request: Request, value: object, status: int = 200) -> Response:
    """A dropped file goes by its name, since its temporary folder means nothing to the user."""
    root, separator = (
        re.escape(json.dumps(x)[1:-1]) for x in (str(request.app.state.files.temporary), os.sep)
    )
    text = re.sub(
        f"{root}{separator}[0-9a-f]{{16}}({separator})?",
        lambda found: "" if found[1] else "the dropped files",
        json.dumps(value),
    )
    return Response(text, status, media_type="application/json")
