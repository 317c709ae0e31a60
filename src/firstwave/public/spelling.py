"""Advice names flags on the command line, and arguments in Python.

Messages are written once, with flags. They are reworded as they leave a public function.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from firstwave.catalogue import ENGINES, SAMPLER_CHOICES

SWITCHES = {
    *("add-up", "cumulative", "download", "drop-repeats", "incident", "keep-far-dates"),
    *("line-list", "loo", "overdispersion", "poisson", "repair", "simulated-data", "summary"),
}
# These tell a flag's value from the next word of the sentence.
CHOICES = {
    "by": ("place",),
    "count-is": ("total", "local"),
    "date-format": ("day-first", "month-first", "year-first", "iso-week", "mmwr-week"),
    "date-is": ("end", "start"),
    "dated-by": ("onset", "report"),
    "decimal": (".", ","),
    "engine": tuple(ENGINES),
    "family": ("gamma", "lognormal", "weibull", "normal", "best"),
    "gaps": ("missing", "zero", "accumulated"),
    "method": ("cori", "renewal", "borrowing", "chain-ladder"),
    "sampler": SAMPLER_CHOICES,
    "zeros": ("real", "missing", "accumulated"),
}
_VALUE = (
    r"""(?P<quoted>"[^"\n]*"|'[^'\n]*')|(?P<date>\d{4}-\d\d-\d\d)|(?P<number>\d+(?:\.\d+)?\b)"""
    r"|(?P<placeholder>[A-Z]{2,}(?:=[A-Z]+)?\b)"
)
# Indented lines show a user's file, and quotation marks hold a user's text. Both stay as they are.
_FLAG_OR_USERS_TEXT = re.compile(
    r"""^ {4}.*|(?<!\w)'[^'\n]*'|"[^"\n]*"|"""
    rf"(?<![^\s(])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?![\w-]|\.\w)(?: (?:{_VALUE}))?",
    re.M,
)
_NAMING_FLAGS = ContextVar("naming flags", default=False)


@contextmanager
def naming_flags() -> Iterator[None]:
    """For the command and the app, whose users write no Python."""
    token = _NAMING_FLAGS.set(True)
    try:
        yield
    finally:
        _NAMING_FLAGS.reset(token)


def for_caller(text: str) -> str:
    return text if _NAMING_FLAGS.get() else with_arguments(text)


def with_arguments(text: str) -> str:
    """`--method renewal` becomes `method="renewal"`, and `--cumulative` `cumulative=True`."""
    if "--" not in text:
        return text
    # `save` takes its folder by position.
    text = text.replace("folder for --out", "folder")
    text = re.sub(r"(--encoding) (\w*[\d_-][\w-]*)", r'\1 "\2"', text)
    for flag, choices in CHOICES.items():
        words = "|".join(map(re.escape, choices))
        text = re.sub(rf"(--{flag}) ({words})(?![\w-])", r'\1 "\2"', text)
    return _FLAG_OR_USERS_TEXT.sub(_as_argument, text)


def _as_argument(found: re.Match[str]) -> str:
    if not (flag := found["flag"]):
        return found[0]
    name, after = flag.replace("-", "_"), found[0].removeprefix(f"--{flag}")
    name = "from_" if name == "from" else name
    if flag == "set":
        return "the model's `with_values`"
    if flag in SWITCHES:
        return f"{name}=True{after}"
    if found["date"] or found["placeholder"]:
        return f'{name}="{after.strip()}"'
    return f"{name}={after.strip()}" if after else f"`{name}`"
