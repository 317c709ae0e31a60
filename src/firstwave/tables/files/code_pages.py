"""The likeliest code page of text that is not Unicode.

General detectors need prose, and a table has only a few names among its digits. So each reading
is scored by how well its pairs of letters match the names of places in a language that uses
that code page, as pycountry translates them.
"""

import functools
import gettext
import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence

# For each code page, how rare it is in bits, and the languages written in it.
CODE_PAGES = {
    "cp1252": (0, "fr de es pt_BR it sv da is"),
    "gb18030": (1, "zh_CN"),
    "cp932": (2, "ja"),
    "cp950": (2, "zh_TW"),
    "cp949": (2, "ko"),
    "cp1251": (2, "ru uk"),
    "cp1250": (3, "pl cs hu hr ro"),
    "cp1254": (3, "tr"),
    "cp1253": (5, "el"),
    "cp1255": (5, "he"),
    "cp1256": (5, "ar"),
    "cp874": (5, "th"),
    "cp1257": (6, "lt"),
    "mac_roman": (7, "fr de es pt_BR"),
    "cp850": (7, "fr de es pt_BR"),
    "iso8859_2": (8, "pl cs"),
    "big5hkscs": (8, "zh_TW"),
    "euc_jp": (8, "ja"),
    "koi8_r": (8, "ru"),
    "cp866": (8, "ru"),
}
# The national standards of East Asia put the characters in daily use in one block.
_EVERYDAY = {
    "zh_CN": ("gb2312", b"\xb0\xa1", b"\xd7\xf9"),
    "zh_TW": ("big5", b"\xa4\x40", b"\xc6\x7e"),
    "ja": ("cp932", b"\x82\x9f", b"\x98\x72"),
    "ko": ("euc_kr", b"\xb0\xa1", b"\xc8\xfe"),
}
_COUNTRIES = {"sv": "SE", "da": "DK", "cs": "CZ", "pt_BR": "BR", "es": "ES MX CO", "de": "DE AT"}
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_SIGNS = re.compile("[\xa0°±²³µ·«»–—‘’“”„…€£§ºª×†•№\u3000-\u3002・（），：]")
# Two alphabets in one word, or a sign that is half of a character in another code page.
_ODD = re.compile(r"[A-Za-z][\u0370-\u0e7f]|[\u0370-\u0e7f][A-Za-z]|[@\[-`{-~]")
# Italian towns often end in an accent, which its few regions do not show.
_ALSO = {"it": "Cantù Cefalù Paternò Nardò Salò Forlì Città Donà Canicattì Cirié Almè Santhià"}
_MOST_WORDS = 150
_MOST_NAMES = 1500
_BITS_TO_BE_SURE = 5
_BITS_TO_SWITCH = 4
# Any Korean text is also everyday Chinese characters, so these two take more telling apart.
_ALIKE = {"gb18030", "cp949"}


def likeliest(sample: bytes, possible: Sequence[str]) -> tuple[str, str | None]:
    """The best of the `possible` code pages, and any that fits almost as well with other text."""
    texts = {encoding: sample.decode(encoding, "ignore") for encoding in possible}
    bits = {encoding: _bits(text, encoding) for encoding, text in texts.items()}
    best, *others = sorted(possible, key=bits.__getitem__)
    margins = {other: _BITS_TO_BE_SURE * (2 if {best, other} == _ALIKE else 1) for other in others}
    close = (other for other in others if bits[other] < bits[best] + margins[other])
    return best, next((other for other in close if texts[other] != texts[best]), None)


def telling_cells(content: bytes) -> bytes:
    """The first different stretches of text that are not ASCII."""
    # No code page uses these separators as the second byte of a character.
    cells: dict[bytes, None] = {}
    for line in itertools.islice(re.finditer(rb"[\x80-\xff][^\r\n]*", content), 20_000):
        before = re.split(rb"[^A-Za-z]", content[max(line.start() - 20, 0) : line.start()])[-1]
        for cell in re.split(rb'[,;\t" ]', before + line[0][:2000]):
            if not cell.isascii():
                cells[cell[:60]] = None
        if len(cells) >= _MOST_WORDS:
            break
    return b" ".join(itertools.islice(cells, _MOST_WORDS))


def _bits(text: str, encoding: str) -> float:
    """How surprising the text is, in the language of this code page that suits it best."""
    rarity, languages = CODE_PAGES[encoding]
    text, signs = _SIGNS.subn(" ", text)
    words = _WORD.findall(text)
    capitals = sum(
        8 * (first.islower() and second.isupper())
        + (first.isupper() and second.isupper()) * (1 if word.isupper() else 6)
        for word in words
        for first, second in itertools.pairwise(word)
    )
    by_word = [[_spelling(word, language) for language in languages.split()] for word in words]
    # A table may have names from several countries, so a word can be in another language.
    spelling = min(
        sum(min(bits[at], min(bits) + _BITS_TO_SWITCH) for bits in by_word)
        for at in range(len(languages.split()))
    )
    return rarity + 10 * (signs + len(_ODD.findall(text))) + capitals + spelling


def _spelling(word: str, language: str) -> float:
    pairs = itertools.pairwise(f" {_lower(word)} ")
    return -sum(math.log2(_chance(language, *pair)) for pair in pairs)


def _lower(text: str) -> str:
    return text.replace("İ", "i").lower()


@functools.lru_cache(maxsize=20_000)
def _chance(language: str, first: str, second: str) -> float:
    """The chance that `second` follows `first`, leaning on its own frequency if `first` is rare."""
    letters, pairs, total = _names_in(language)
    alone = 0.7 * letters[second] / total + 0.3 * _chance_unseen(language, second)
    weight = 10 if language in _EVERYDAY else 25
    return (pairs[first, second] + weight * alone) / (letters[first] + weight)


def _chance_unseen(language: str, letter: str) -> float:
    if letter.isascii():
        return 1e-2
    if language in _EVERYDAY:
        encoding, first, last = _EVERYDAY[language]
        return 3e-4 if first <= letter.encode(encoding, "ignore") <= last else 1e-5
    return 1e-4 if letter.isalpha() else 1e-6


@functools.cache
def _names_in(language: str) -> tuple[Counter[str], Counter[tuple[str, str]], int]:
    """How often each letter and each pair occurs in this language's names of places."""
    import pycountry

    countries = _COUNTRIES.get(language, language.upper()).split()
    regions, by_domain = _untranslated()
    names = [name for country, name in regions if country in countries] * 3
    names += [_ALSO.get(language, "")] * 3
    for domain, originals in by_domain.items():
        catalogue = gettext.translation(domain, pycountry.LOCALES_DIR, [language], fallback=True)
        translated = [name for name in originals if catalogue.gettext(name) != name]
        names += map(catalogue.gettext, translated[:: len(translated) // _MOST_NAMES + 1])
    text = f" {' '.join(_WORD.findall(_lower(' '.join(names))))} "
    return Counter(text), Counter(itertools.pairwise(text)), len(text)


@functools.cache
def _untranslated() -> tuple[list[tuple[str, str]], dict[str, list[str]]]:
    """Each region with its country, and the names that each catalogue translates."""
    import pycountry

    regions = [(region.country_code, region.name) for region in pycountry.subdivisions]
    return regions, {
        "iso3166-1": [country.name for country in pycountry.countries],
        "iso3166-2": [name for _, name in regions],
        "iso4217": [currency.name for currency in pycountry.currencies],
    }
