"""Which encoding a text file was saved in."""

import codecs
import re

from firstwave.messages import InputError

# UTF-32 comes first, since its little-endian mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PIECE = 1 << 20


def decodes(content: bytes, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for start in range(0, len(content), _PIECE):
            decoder.decode(content[start : start + _PIECE])
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True


def find_encoding(content: bytes, name: str, wanted: tuple[str, ...] = ()) -> tuple[str, bool]:
    """The encoding, and whether the bytes prove it. `wanted` are words expected near the top."""
    head = content[:4096]
    for mark, encoding in _MARKS:
        if head.startswith(mark) and decodes(content, encoding):
            return encoding, True
    if b"\0" in head:
        encoding = "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
        if (
            decodes(content, encoding)
            and "\0" not in head.decode(encoding, "ignore")
            and head.count(0) > len(head) / 50
        ):
            return encoding, True
        raise InputError(f"{name} is not a text file or a spreadsheet; save it as UTF-8 text")
    if decodes(content, "utf-8"):
        return "utf-8", True
    return _code_page(content, [word for word in wanted if not word.isascii()]), False


def _code_page(content: bytes, wanted: list[str]) -> str:
    common = ("gb18030", "cp1252", "big5", "cp932", "cp949", "cp1250", "cp1251")
    possible = [encoding for encoding in common if decodes(content, encoding)]
    for encoding in possible:
        if any(word in content[:_PIECE].decode(encoding, "ignore") for word in wanted):
            return encoding
    # A detector needs prose; tables are mostly digits. These two rules settle the usual cases.
    first = re.search(rb"[\x80-\xff]", content)
    start = content.rfind(b"\n", 0, first.start()) + 1 if first else 0
    sample = content[start : start + _PIECE]
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if "cp1252" in possible and sum(len(run) == 1 for run in runs) > 0.6 * len(runs):
        return "cp1252"
    chinese = re.findall(rb"(?:[\xa1-\xa3\xb0-\xd7][\xa1-\xfe])", b"".join(runs))
    if "gb18030" in possible and 2 * len(chinese) > 0.9 * sum(map(len, runs)):
        return "gb18030"
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(runs[:2000]), cp_isolation=possible or None).best()
    return best.encoding if best and decodes(content, best.encoding) else "latin-1"
