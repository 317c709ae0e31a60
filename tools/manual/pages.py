"""The blocks and pictures of a page, each with the comment that directs it."""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
_PART = re.compile(
    r"^(?:<!-- (?P<direction>[^\n]*?) -->\n)?"
    r"(?:```(?P<language>\w*)[^\n]*\n(?P<body>.*?)^```$|!\[[^\]]*\]\((?P<picture>[^)]+)\))",
    re.M | re.S,
)


class ExampleError(Exception):
    """An example did not do what its page says."""


@dataclass(frozen=True)
class Part:
    direction: str
    language: str
    body: str
    picture: str
    line: int
    span: tuple[int, int]
    """Where its body stands in the page."""


def all_pages() -> list[Path]:
    return [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def parts_of(text: str) -> list[Part]:
    return [
        Part(
            found["direction"] or "",
            found["language"] or "",
            found["body"] or "",
            found["picture"] or "",
            text.count("\n", 0, found.start()) + 1,
            found.span("body"),
        )
        for found in _PART.finditer(text)
    ]
