"""Lines of Python that open a model as the page has it."""

from collections.abc import Mapping
from typing import Any

from firstwave.app import repeat

MODEL = repeat.Name("model")


def loading(name: str, values: Mapping[str, Any]) -> str:
    line = f"model = {repeat.python('load_model', name)}"
    return f"{line}\nmodel = model.with_values({dict(values)!r})" if values else line


def script(*lines: str) -> str:
    return "\n".join(["import firstwave", *filter(None, lines)])
