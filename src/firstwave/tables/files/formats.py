"""Which kind of file some bytes are, and which options apply to it."""

from firstwave.messages import InputError, Notice, warning
from firstwave.tables.cells.table import ReadOptions
from firstwave.tables.files.delimited import read_delimited
from firstwave.tables.files.grid import Grid

_SPREADSHEET_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_KINDS = {b"%PDF": "a PDF", b"\x89PNG": "a picture", b"\xff\xd8\xff": "a picture"}
_OTHER_KINDS |= {b"\x1f\x8b": "compressed", b"\x89HDF": "a NetCDF file"}


def open_grid(content: bytes, name: str, options: ReadOptions, wanted: tuple[str, ...]) -> Grid:
    """The kind of file is told by its first bytes, since names often mislead."""
    for mark, kind in _OTHER_KINDS.items():
        if content.startswith(mark):
            raise InputError(f"{name} is {kind}, not a table; give a CSV file or a spreadsheet")
    if content.startswith(_SPREADSHEET_MARKS):
        from firstwave.tables.files.workbook import read_workbook

        unused = refuse_unused(options, f"{name} is a workbook", "encoding")
        grid = read_workbook(content, name, options)
    else:
        unused = refuse_unused(options, f"{name} is a text file", "sheet")
        grid = read_delimited(content, name, options, wanted)
    grid.notices += unused
    return grid


def refuse_unused(options: ReadOptions, reason: str, *names: str) -> list[Notice]:
    """A model file only gets a warning, since it may be kept while its data change form."""
    given = [options.setting(name, value) for name in names if (value := getattr(options, name))]
    texts = [f"{reason}, so {setting} does not apply; remove it" for setting in given]
    if texts and not options.in_model_file:
        raise InputError(texts[0])
    return [warning("reading", f"{text}.") for text in texts]
