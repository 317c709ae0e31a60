"""Matching the names that different sources give to one place.

Only whole names match. A near miss is listed, never guessed: Niger is not Nigeria.
"""

import re
import unicodedata
from collections.abc import Mapping
from functools import cache

from firstwave.tables.cells.table import fold

_FILLERS = frozenset(["the", "of", "and"])
_SHORT_FORMS = {"rep": "republic", "st": "saint", "dem": "democratic", "is": "islands"}
# Everyday names that ISO 3166 does not list.
_EVERYDAY = {
    "GB": "UK|Great Britain|Britain",
    "AE": "UAE",
    "RU": "Russia",
    "TR": "Turkey",
    "BN": "Brunei",
    "CI": "Ivory Coast",
    "CV": "Cape Verde",
    "CD": "DRC|DR Congo|Congo Kinshasa",
    "CG": "Congo Brazzaville",
    "FM": "Micronesia",
    "MO": "Macau",
    "MM": "Burma",
    "LA": "Lao PDR",
    "PS": "Palestine",
    "SZ": "Swaziland|Eswatini Swaziland",
    "TL": "East Timor",
    "CN": "Mainland China",
}
_AGGREGATE = re.compile(
    r"(grand |sub-?)?(totals?|others?|all|sum|world|global|rest of|unknown|not stated)\b|.* total$",
    re.I,
)


def is_aggregate(name: str) -> bool:
    return bool(_AGGREGATE.match(name))


def _words(name: str) -> frozenset[str]:
    plain = "".join(
        x for x in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(x)
    )
    return (
        frozenset(
            _SHORT_FORMS.get(word, word) for word in re.findall(r"\w+", re.sub(r"[.'’]", "", plain))
        )
        - _FILLERS
    )


@cache
def _countries() -> tuple[dict[frozenset[str], str], dict[str, str]]:
    import pycountry

    by_words: dict[frozenset[str], str] = {}
    by_code: dict[str, str] = {}
    for country in pycountry.countries:
        names = [getattr(country, key, "") for key in ("name", "official_name", "common_name")]
        by_words |= {
            _words(name): country.name
            for name in (*names, *_EVERYDAY.get(country.alpha_2, "").split("|"))
            if name
        }
        by_code |= dict.fromkeys((country.alpha_2, country.alpha_3), country.name)
    return by_words, by_code


def identify(name: str, aliases: Mapping[str, str]) -> tuple[str, str]:
    """A key that is equal for the same place, and how it was found. `aliases` has folded keys."""
    how, name = ("alias", aliases[fold(name)]) if fold(name) in aliases else ("", name)
    by_words, by_code = _countries()
    if country := by_words.get(_words(name)) or by_code.get(name.replace(".", "")):
        return country, how or "country"
    return fold(name), how or "as typed"
