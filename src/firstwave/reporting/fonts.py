"""Fonts of this computer for the letters that Matplotlib's own font lacks."""

import functools
import logging
from pathlib import Path

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def supply_fonts(figure: Figure) -> str:
    """Give each text the fonts that it needs. Returns the letters that no font has."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    lacking = {text: letters for text in texts if (letters := _lacking(text))}
    families, unknown = _families_with(frozenset().union(*lacking.values()))
    for text in lacking:
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
    return "".join(sorted(unknown))


def _lacking(text: Text) -> set[str]:
    own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
    return {x for x in text.get_text() if x.isprintable() and not own.get_char_index(ord(x))}


def _families_with(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """As few families as have the letters, and the letters that none has."""
    families = []
    while letters:
        has = {path: _letters_in(path, letters) for path in _system_fonts()}
        best = max(has, key=lambda path: len(has[path]), default=None)
        if best is None or not has[best]:
            break
        families.append(_registered(best))
        letters -= has[best]
    return families, letters


def _letters_in(path: str, letters: frozenset[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return set()
    return {x for x in letters if font.get_char_index(ord(x))} if font.scalable else set()


@functools.cache
def _system_fonts() -> list[str]:
    """Looked for afresh, since Matplotlib's list lacks fonts installed after its first run."""
    paths = [path for path in font_manager.findSystemFonts() if "lastresort" not in path.lower()]
    return sorted(paths, key=lambda path: ("regular" not in Path(path).name.lower(), path))


@functools.cache
def _registered(path: str) -> str:
    font_manager.fontManager.addfont(path)
    family = str(FT2Font(path).family_name)
    # Many such fonts have no bold face, which Matplotlib would remark on for each title.
    logging.getLogger(font_manager.__name__).addFilter(lambda x: family not in x.getMessage())
    return family
