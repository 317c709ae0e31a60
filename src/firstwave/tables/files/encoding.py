"""Which encoding a text file was saved in."""

import codecs
import io

from firstwave.messages import Choice, InputError, Notice, note, warning
from firstwave.tables.cells.questions import offering
from firstwave.tables.cells.table import ReadOptions
from firstwave.tables.files.code_pages import CODE_PAGES, likeliest, telling_cells

# UTF-32 comes first, since its little-endian mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PIECE = 1 << 20
STRAY_BYTES = "firstwave.stray_bytes"
"""Names the handler for bytes in UTF-8 that were pasted in from Western text."""


def _as_western(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _as_western)


def decodes(content: bytes, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for start in range(0, len(content), _PIECE):
            decoder.decode(content[start : start + _PIECE])
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True


def as_utf8(content: bytes, encoding: str) -> bytes:
    """A piece at a time, since the whole as a string may take four bytes a letter."""
    text = io.TextIOWrapper(io.BytesIO(content), encoding, STRAY_BYTES, newline="")
    encoded = io.BytesIO()
    while piece := text.read(_PIECE):
        encoded.write(piece.encode())
    return encoded.getvalue()


def find_encoding(content: bytes, name: str) -> tuple[str, bool]:
    """The encoding, and whether the bytes prove it."""
    proven = unicode_encoding(content, name)
    return (proven, True) if proven else (guess_code_page(content, ())[0], False)


def table_encoding(
    content: bytes, name: str, options: ReadOptions, wanted: tuple[str, ...]
) -> tuple[str, list[Notice]]:
    """The encoding, and what the user should know of it. `wanted` are words near the top."""
    if options.encoding:
        return options.encoding, _check_stated(content, name, options.encoding, options)
    if proven := unicode_encoding(content, name):
        return proven, []
    if line := _odd_line_in_utf8(content):
        text = f"{name} is UTF-8, but line {line} is not, so check the names in it."
        return "utf-8", [warning("read as", text)]
    encoding, rival = guess_code_page(content, wanted)
    read_as = f"{name} is not UTF-8 and was read as {encoding}"
    if rival is None:
        remedy = f"if names look wrong, name another, as in {options.setting('encoding', 'big5')}"
        return encoding, [note("read as", f"{read_as}; {remedy}.")]
    readings = (
        (cell.decode(encoding, "ignore"), cell.decode(rival, "ignore"))
        for cell in telling_cells(content).split(b" ")
    )
    taken, other = next(pair for pair in readings if pair[0] != pair[1])
    text = (
        f"{read_as}, which gives '{taken}'. If that should be '{other}', add "
        f"{options.setting('encoding', rival)}; if it is right, "
        f"{options.setting('encoding', encoding)} settles it."
    )
    choices = Choice(taken, {"encoding": encoding}), Choice(other, {"encoding": rival})
    return encoding, [offering(warning("read as", text), *choices)]


def unicode_encoding(content: bytes, name: str) -> str | None:
    head = content[:4096]
    for mark, encoding in _MARKS:
        if head.startswith(mark) and decodes(content, encoding):
            return encoding
    if b"\0" in head:
        encoding = "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
        if (
            decodes(content, encoding)
            and "\0" not in head.decode(encoding, "ignore")
            and head.count(0) > len(head) / 50
        ):
            return encoding
        raise InputError(f"{name} is not a text file or a spreadsheet; save it as UTF-8 text")
    if content.isascii() or decodes(content, "utf-8"):
        return "utf-8"
    return None


def guess_code_page(content: bytes, wanted: tuple[str, ...]) -> tuple[str, str | None]:
    """The likeliest code page, and any other that is nearly as likely."""
    sample = telling_cells(content)
    possible = [encoding for encoding in CODE_PAGES if decodes(content, encoding)]
    if words := [word for word in wanted if not word.isascii()]:
        tops = {encoding: content[:_PIECE].decode(encoding, "ignore") for encoding in possible}
        found = {encoding: sum(word in top for word in words) for encoding, top in tops.items()}
        possible = [encoding for encoding in possible if found[encoding] == max(found.values())]
    return likeliest(sample, possible)


def _check_stated(content: bytes, name: str, encoding: str, options: ReadOptions) -> list[Notice]:
    try:
        "".encode(encoding)
        fits = decodes(content, encoding)
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'; try utf-8, cp1252 or gb18030") from None
    if not fits:
        raise InputError(f"{name} is not in the encoding {encoding}; name another, or none")
    is_code_page = not codecs.lookup(encoding).name.startswith("utf")
    if is_code_page and not content.isascii() and decodes(content, "utf-8"):
        advice = f"if names look wrong, remove {options.setting('encoding', encoding)}"
        return [warning("read as", f"{name} looks like UTF-8, not {encoding}; {advice}.")]
    return []


def _odd_line_in_utf8(content: bytes) -> int | None:
    """The first line that is not UTF-8, if nearly all of the other letters are."""
    text = telling_cells(content).decode("utf-8", "replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if text.count("\ufffd") <= beyond_ascii / 4:
        try:
            content.decode("utf-8")
        except UnicodeDecodeError as error:
            return content.count(b"\n", 0, error.start) + 1
    return None
