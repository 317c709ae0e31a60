"""What all results have in common."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from firstwave.arrays import Columns
from firstwave.messages import SIMULATED, Notice, figure
from firstwave.public.functions import shown_for_call
from firstwave.public.spelling import for_caller
from firstwave.results.notices import announce
from firstwave.saving.inputs import InputFile, inputs_of_call

if TYPE_CHECKING:
    import pandas as pd


@dataclass(kw_only=True)
class Contents:
    """What a result holds, as plain data. It is for firstwave's own use, and may change."""

    notices: list[Notice] = field(default_factory=list)
    tables: dict[str, Columns] = field(default_factory=dict)
    """Under the names of their CSV files. The first is the main one."""
    record: dict[str, Any] = field(default_factory=dict)
    """How the result came about."""
    inputs: set[InputFile] = field(default_factory=inputs_of_call)
    """The files read by the call that made it, before it was made or after."""
    shown: set[Notice] = field(default_factory=set)
    """The notices that the log has put on the screen, which a display need not repeat."""

    def __getstate__(self) -> dict[str, Any]:
        # Whoever unpickles it has seen none of them.
        return {**vars(self), "shown": set()}

    @property
    def name(self) -> str:
        return next(iter(self.tables))

    @property
    def main_table(self) -> Columns:
        return self.tables[self.name]

    @property
    def simulated(self) -> bool:
        return any(notice.topic == SIMULATED.topic for notice in self.notices)

    def announce(self, notices: Iterable[Notice]) -> None:
        """Keep and log each notice that is new."""
        for notice in notices:
            if notice not in self.notices:
                self.notices.append(notice)
                if announce(notice):
                    self.shown.add(notice)


ContentsT = TypeVar("ContentsT", bound=Contents)


class Result(Generic[ContentsT]):
    _contents: ContentsT

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt this result, in plain words. They are also logged as they arise."""
        return [for_caller(x.text) for x in self._contents.notices if x.level == "warning"]

    @property
    def notes(self) -> list[str]:
        """How the input was understood."""
        return [for_caller(x.text) for x in self._contents.notices if x.level == "note"]

    def _warnings_to_show(self) -> list[str]:
        """Those not yet on the screen, and a reminder of those that are."""
        contents = self._contents
        warnings = [notice for notice in contents.notices if notice.level == "warning"]
        texts = [for_caller(notice.text) for notice in warnings if notice not in contents.shown]
        if shown := len(warnings) - len(texts):
            which = "warning" if shown == 1 else f"{shown} warnings"
            texts.append(f"Read this with the {which} above; see `.warnings`.")
        return texts

    def _shown(self) -> tuple[str, Sequence[str], pd.DataFrame | None]:
        """A heading, sentences and a table, for a prompt or a notebook."""
        raise NotImplementedError

    def __repr__(self) -> str:
        heading, sentences, table = self._shown()
        lines = [
            heading,
            *(f"- {for_caller(text)}" for text in sentences),
            "" if table is None else repr(table),
            *(f"warning: {text}" for text in self._warnings_to_show()),
        ]
        return "\n".join(filter(None, lines))

    def _warnings_html(self) -> str:
        texts = map(html.escape, self._warnings_to_show())
        return "".join(f"<p><strong>Warning:</strong> {text}</p>" for text in texts)

    def _repr_html_(self) -> str:
        heading, sentences, table = self._shown()
        markup = [f"<p><strong>{html.escape(heading)}</strong></p>"] if heading else []
        markup.append(self._warnings_html())
        markup += [f"<p>{html.escape(for_caller(text))}</p>" for text in sentences]
        if table is not None:
            markup.append(
                table.to_html(
                    max_rows=30,
                    max_cols=16,
                    index=False,
                    na_rep="",
                    float_format=lambda value: figure(value, 4) if value % 1 else f"{value:,.0f}",
                )
            )
        return "".join(markup)


def contents_of(result: Result[ContentsT]) -> ContentsT:
    """The one way into a result from elsewhere in firstwave.

    It is a function and not an attribute, since whatever users see on a result is kept for good.
    What the caller makes of a result rests on that result's inputs too.
    """
    contents = result._contents  # noqa: SLF001
    inputs_of_call().update(contents.inputs)
    shown_for_call().update(contents.shown)
    return contents


def frame(table: Columns, *, copy: bool = True) -> pd.DataFrame:
    """Arrays need no copy if nothing else holds them."""
    import pandas as pd

    return pd.DataFrame(table, copy=copy)
