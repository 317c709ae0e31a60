"""Rows of cells from one sheet of a workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from firstwave.messages import InputError, Notice, listing, note, suggest, warning
from firstwave.tables.cells.questions import each_of
from firstwave.tables.cells.table import ReadOptions
from firstwave.tables.files.grid import Grid, cell_text
from firstwave.tables.files.xlsx import DAMAGE, Findings, column_number, inspect_sheet

_RECALCULATE = "open the workbook in a spreadsheet program, recalculate it and save it"


def read_workbook(content: bytes, name: str, options: ReadOptions) -> Grid:
    _refuse_far_ods_row(content, name)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        shown, hidden = _sheets_to_try(book, name, options)
        filled = _filled(book, content, name, shown)
        passed_over = hidden if filled else []
        filled = filled or _filled(book, content, name, hidden)
    except CalamineError as error:
        advice = "open it and save it again, or save it as CSV"
        raise InputError(f"{name} cannot be read as a spreadsheet ({error}); {advice}") from error
    if not filled:
        return Grid(iter(()))
    if len(filled) > 1:
        names = listing(f"'{sheet.name}'" for sheet, _ in filled)
        choice = options.setting("sheet", filled[0][0].name)
        raise InputError(
            f"{name} has the sheets {names}; choose one, as in {choice}",
            choices=each_of("sheet", (sheet.name for sheet, _ in filled)),
        )
    sheet, found = filled[0]
    # A model file names each column that it needs, so none can be missed for being empty.
    if not options.in_model_file:
        _refuse_column_of_unsaved(sheet, found, name)
    notices = _cell_warnings(found, name)
    if passed_over:
        names = listing(f"'{title}'" for title in passed_over)
        text = f"{name}: took the sheet '{sheet.name}', and passed over the hidden {names}."
        notices.append(note("reading", text))
    return Grid(([cell_text(cell) for cell in row] for row in _rows(sheet)), notices=notices)


def _sheets_to_try(
    book: CalamineWorkbook, name: str, options: ReadOptions
) -> tuple[list[str], list[str]]:
    """The sheets that show, or the one asked for; and the hidden ones."""
    if options.sheet is not None:
        if options.sheet not in book.sheet_names:
            hint = suggest(options.sheet, book.sheet_names)
            choices = each_of("sheet", book.sheet_names)
            raise InputError(f"{name} has no sheet '{options.sheet}'; {hint}", choices=choices)
        return [options.sheet], []
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    shown = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    return shown, [sheet.name for sheet in sheets if sheet.name not in shown]


def _filled(
    book: CalamineWorkbook, content: bytes, name: str, titles: list[str]
) -> list[tuple[CalamineSheet, Findings]]:
    sheets = []
    for title in titles:
        found = inspect_sheet(content, name, title)
        source = CalamineWorkbook.from_filelike(io.BytesIO(found.content)) if found.strays else book
        sheets.append((source.get_sheet_by_name(title), found))
    return [(sheet, found) for sheet, found in sheets if sheet.height]


def _rows(sheet: CalamineSheet) -> Iterator[list[Any]]:
    """From A1 on. A name or date that is merged down several rows belongs to each of them."""
    margin = [""] * (sheet.start or (0, 0))[1]
    starting: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right:
            starting.setdefault(top, []).append((left, bottom))
    merged: list[tuple[int, int, Any]] = []
    for at, cells in enumerate(sheet.iter_rows()):
        row = [*margin, *cells]
        merged = [entry for entry in merged if entry[1] >= at]
        for column, _, value in merged:
            row[column] = value
        # A number is not repeated, since a count would then be added several times.
        merged += [
            (column, bottom, row[column])
            for column, bottom in starting.get(at, ())
            if column < len(row) and not isinstance(row[column], int | float)
        ]
        yield row


def _refuse_column_of_unsaved(sheet: CalamineSheet, found: Findings, name: str) -> None:
    """With its counts gone, a table would pass for a line list."""
    if found.zeros:
        cells = listing(found.zeros, most=3)
        raise InputError(f"{name}: the formulas in {cells} were never calculated; {_RECALCULATE}")
    columns = {column_number(cell.rstrip("0123456789")) - 1: cell for cell in found.unsaved[::-1]}
    if not columns:
        return
    first = {column: int(re.sub(r"\D", "", cell)) - 1 for column, cell in columns.items()}
    has_value = {
        column
        for at, row in enumerate(_rows(sheet))
        for column in columns
        if at > first[column] and column < len(row) and row[column] != ""
    }
    for column in sorted(columns.keys() - has_value):
        if (sheet.end or (0, 0))[0] > first[column]:
            cause = f"the formulas from {columns[column]} down have no saved values"
            raise InputError(f"{name}: {cause}; {_RECALCULATE}")


def _cell_warnings(found: Findings, name: str) -> list[Notice]:
    kinds = (
        (found.strays, "left out {}, far from the table; delete what is there"),
        (found.errors, "read {} as empty, for an error such as #DIV/0!; correct or clear it"),
        (found.unsaved, f"read {{}} as empty, for a formula with no saved value; {_RECALCULATE}"),
        (found.zeros, f"read {{}} as 0, for a formula that was never calculated; {_RECALCULATE}"),
    )
    return [
        warning("reading", f"{name}: {text.format(_cells(cells))}.")
        for cells, text in kinds
        if cells
    ]


def _cells(names: list[str]) -> str:
    return f"cell{'s' if len(names) > 1 else ''} {listing(names)}"


def _refuse_far_ods_row(content: bytes, name: str) -> None:
    """The library fills in every empty row of an ODS file as it opens it."""
    if b"opendocument.spreadsheet" not in content[:200]:
        return
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open("content.xml") as part:
            xml = part.read(1 << 28)
    except DAMAGE:
        return
    for sheet in xml.split(b"</table:table>"):
        before_last_value = sheet[: max(sheet.rfind(b"office:value-type"), 0)]
        repeats = re.findall(rb'number-rows-repeated="(\d{1,9})"', before_last_value)
        if max(map(int, repeats), default=0) > 100_000:
            rows = before_last_value.count(b"<table:table-row ")
            rows += before_last_value.count(b"<table:table-row>")
            row = rows + sum(int(count) - 1 for count in repeats)
            raise InputError(f"{name} has a cell in row {row:,}, far below its table; delete it")
