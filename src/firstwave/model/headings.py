"""Which of a model's values the columns of a table stand for."""

from collections.abc import Iterable

from firstwave.model.definition import Definition
from firstwave.tables.cells.table import fold


def settable_names(model: Definition) -> list[str]:
    entries = [name for name in (*model.formulas, *model.named_unknowns) if name.endswith("]")]
    return [*model.parameters, *model.compartments, *entries]


def matched_names(headings: Iterable[str], names: list[str]) -> dict[str, str]:
    """The name that each heading stands for: itself, or the only one that is spelt much like it."""
    matched = {}
    for heading in headings:
        alike = [name for name in names if fold(name) == fold(heading)]
        if heading in names:
            matched[heading] = heading
        elif len(alike) == 1:
            matched[heading] = alike[0]
    return matched
