"""What the XML of a worksheet shows and the workbook library does not."""

import io
import itertools
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from xml.etree import ElementTree

from firstwave.messages import InputError

# The library keeps every cell of the rectangle round a sheet's values, at 32 bytes each.
_MOST_EMPTY_CELLS = 20_000_000
_MOST_XML_BYTES = 2 * 1024**3
_MOST_STRAYS = 10
# What a damaged archive, or one with other parts, can raise.
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    EOFError,
    OSError,
    LookupError,
    RuntimeError,
    StopIteration,
    ValueError,
)
_FAR_ROWS, _FAR_COLUMNS = 1000, 50
_CELL = re.compile(
    rb'<(?:\w+:)?c(?=\s)(?P<tag>[^<>]*?\sr="(?P<column>[A-Z]{1,3})(?P<row>\d{1,7})"[^<>]*)(?<!/)>'
    rb"(?P<inside>.*?)</(?:\w+:)?c>",
    re.S,
)
_DIMENSION = re.compile(rb'dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,7})"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_VALUE = re.compile(rb"<(?:\w+:)?[vt](?: [^<>]*)?>([^<]+)<")


@dataclass
class Findings:
    """Each list holds names of cells, such as B7."""

    content: bytes
    """The workbook without the stray cells."""
    strays: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    unsaved: list[str] = field(default_factory=list)
    """Formulas without a value."""
    zeros: list[str] = field(default_factory=list)
    """Formulas that a program wrote with 0 for every value."""


def inspect_sheet(content: bytes, name: str, sheet: str) -> Findings:
    """Nothing is found in other kinds of workbook, and damage is left to the library to name."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MOST_XML_BYTES:
                raise InputError(f"{name} unpacks to over 2 GB; save the sheet you need as CSV")
            part = _part_of(archive, sheet)
            xml = archive.read(part)
            found = Findings(content, strays=_strays(xml, name))
            if found.strays:
                xml = _CELL.sub(lambda cell: b"" if _name(cell) in found.strays else cell[0], xml)
                found.content = _with_part(archive, part, xml)
            _check_formulas(xml, b"fullCalcOnLoad" in archive.read("xl/workbook.xml"), found)
            return found
    except InputError:
        raise
    except DAMAGE:
        return Findings(content)


def column_number(letters: str) -> int:
    """A is 1."""
    return sum((ord(letter) - 64) * 26**at for at, letter in enumerate(reversed(letters)))


def _name(cell: re.Match[bytes]) -> str:
    return (cell["column"] + cell["row"]).decode()


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    entry = next(entry for entry in sheets if entry.get("name") == sheet)
    key = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return str(PurePosixPath("/xl", target)).lstrip("/")


def _with_part(archive: zipfile.ZipFile, part: str, xml: bytes) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for entry in dict.fromkeys(archive.namelist()):
            copy.writestr(entry, xml if entry == part else archive.read(entry))
    return buffer.getvalue()


def _strays(xml: bytes, name: str) -> list[str]:
    """A few cells far below or to the right of all the others."""
    stated = _DIMENSION.search(xml, 0, 4096)
    if stated and column_number(stated[1].decode()) * int(stated[2]) < len(xml) / 10:
        return []
    rows, letters, count = set(), set(), 0
    for cell in _CELL.finditer(xml):
        rows.add(int(cell["row"]))
        letters.add(cell["column"])
        count += 1
    if not count:
        return []
    columns = {letter: column_number(letter.decode()) for letter in letters}
    last_row = _before_gap(sorted(rows), _FAR_ROWS)
    last_column = _before_gap(sorted(columns.values()), _FAR_COLUMNS)
    if (last_row, last_column) == (max(rows), max(columns.values())):
        return []
    far = [
        _name(cell)
        for cell in _CELL.finditer(xml)
        if int(cell["row"]) > last_row or columns[cell["column"]] > last_column
    ]
    if len(far) <= min(_MOST_STRAYS, count / 2):
        return far
    if max(rows) * max(columns.values()) - count > _MOST_EMPTY_CELLS:
        raise InputError(
            f"{name} has {len(far):,} cells far from its table, from {far[0]} to {far[-1]}; "
            "delete them, or copy the table to a new workbook"
        )
    return []


def _before_gap(numbers: list[int], gap: int) -> int:
    return next((a for a, b in itertools.pairwise(numbers) if b - a > gap), numbers[-1])


def _check_formulas(xml: bytes, never_calculated: bool, found: Findings) -> None:
    if b't="e"' not in xml and not _FORMULA.search(xml):
        return
    values = {}
    for cell in _CELL.finditer(xml):
        if b't="e"' in cell["tag"]:
            found.errors.append(_name(cell))
        elif _FORMULA.search(cell["inside"]):
            if value := _VALUE.search(cell["inside"]):
                values[_name(cell)] = value[1]
            elif b't="str"' not in cell["tag"]:
                found.unsaved.append(_name(cell))
    if never_calculated and set(values.values()) == {b"0"}:
        found.zeros = list(values)
