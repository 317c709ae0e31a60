"""What the checks of a model and of a table share: a summary to print."""

import html
from collections.abc import Mapping, Sequence

from firstwave.results.result import Contents, Result


class Summary(Result[Contents]):
    def __str__(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>{self._warnings_html()}"


def laid_out(title: str, sections: Mapping[str, Sequence[str]]) -> str:
    """Each section's lines, beside its heading."""
    width = max(map(len, sections)) + 2
    lines = [
        f"  {'' if index else heading:<{width}}{line}"
        for heading, entries in sections.items()
        for index, line in enumerate(entries)
    ]
    return "\n".join([title, *lines])
