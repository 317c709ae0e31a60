"""Cells that say something of each case: yes or no, imported or local, died or recovered."""

import re

import numpy as np

from firstwave.arrays import Flags
from firstwave.messages import Choice, InputError, Notice, listing, note, plural, suggest, warning
from firstwave.tables.cases.columns import Profile, profiles_of
from firstwave.tables.cases.headings import meanings, remainder
from firstwave.tables.cells.questions import MOST_CHOICES, offering, without
from firstwave.tables.cells.selection import rows_labelled, spelling_key
from firstwave.tables.cells.table import MISSING, Column, Table, plain

_YES = frozenset(
    ["1", "1.0", "y", "yes", "true", "t", "x", "ja", "oui", "si", "sim", "да", "是", "はい", "예"]
)
_NO = frozenset(
    ["0", "0.0", "n", "no", "false", "f", "nein", "non", "nao", "нет", "否", "いいえ", "아니오"]
)
_UNKNOWN = MISSING | {"unknown", "unk", "?", "missing", "pending", "under investigation"}
_NEGATED = re.compile(r"\b(not|non|no|nao|nicht)\b|[非未無无不]")
_LOCAL = re.compile(
    r"link|contact|relat|relacion|as+ocia|epidemiolog|secondary|community|domestic|关联|關聯|関連"
)
_NOT_A_CASE = re.compile(
    r"discard\w*|descartad[oa]|not? (a )?case|non[- ]?cas[eo]?|ruled out|excluded|denotified|排除"
)
_RECOVERED = re.compile(
    r"recover|discharg|cured?\b|surviv|released|recuper|curad|\bcura\b|\balta\b|gueri|genesen|"
    r"guarit|dimess|выздор|治愈|治癒|出院|退院|回復|완치"
)


def marked_column(table: Table, given: str) -> tuple[Column, str | None]:
    """COLUMN, or COLUMN=VALUE."""
    if table.has(given) or "=" not in given:
        return table.column(given), None
    heading, _, value = given.partition("=")
    return table.column(heading.strip()), value.strip()


def _word(text: str) -> str:
    return spelling_key(plain(text))


def _says(word: str, meaning: str) -> bool | None:
    """Whether a cell says "imported" or "deaths" of its case. None if that cannot be told."""
    if word in _YES or word in _NO:
        return word in _YES
    said = meanings(word)
    if meaning == "imported" and ("local" in said or _LOCAL.search(word)):
        return False
    if meaning in said:
        return not _NEGATED.search(word)
    return False if meaning == "deaths" and _is_alive(word) else None


def _is_alive(word: str) -> bool:
    return bool(_RECOVERED.search(word) or re.search(r"alive|vivo|vivant|hospital|active", word))


def _has_survived(word: str) -> bool:
    return bool(_RECOVERED.search(word)) or word == "alive"


def non_case_warnings(table: Table) -> list[Notice]:
    """A line list often keeps those who were suspected, and turned out not to be cases."""
    warnings = []
    for profile in profiles_of(table):
        if profile.kind != "text" or len(set(profile.sample)) > 12:
            continue
        # "Negative" may be of some other test, so it needs a heading about the case itself.
        of_the_case = not remainder(profile.name, "outcome", "result", "patient")
        for text in dict.fromkeys(profile.sample):
            word = _word(text)
            if _NOT_A_CASE.fullmatch(word) or (of_the_case and word.startswith("negati")):
                rows = plural(int(rows_labelled(table, profile.name, text).sum()), "row")
                advice = f'to leave them out, say --where "{profile.name}!={text}"'
                problem = f"{rows} with '{text}' in column '{profile.name}', counted as cases"
                found = warning("not cases", f"{table.name} has {problem}; {advice}.")
                warnings.append(offering(found, without(profile.name, text)))
    return warnings


def says_imported(profile: Profile) -> bool:
    if profile.kind == "date" or not 0 < len(profile.sample) <= 20:
        return False
    words = {_word(text) for text in profile.sample} - _UNKNOWN
    named = "imported" in profile.said or any("imported" in meanings(word) for word in words)
    return named and all(_says(word, "imported") is not None for word in words)


def says_yes_or_no(profile: Profile) -> bool:
    return {_word(text) for text in profile.sample} <= _YES | _NO | _UNKNOWN


def says_outcome(profile: Profile) -> bool:
    """Whether its cells are words such as died and recovered."""
    if profile.kind != "text" or len(profile.sample) > 30:
        return False
    words = {_word(text) for text in profile.sample}
    told = [word for word in words if "deaths" in meanings(word) or _has_survived(word)]
    return len(told) >= (1 if profile.said & {"outcome", "deaths"} else 2)


def read_marks(table: Table, given: str, meaning: str, notices: list[Notice]) -> Flags:
    """The rows that are "imported", or "deaths". An empty cell counts as no."""
    column, value = marked_column(table, given)
    texts, codes = column.distinct()
    if value is not None:
        rows = rows_labelled(table, column.name, value)
        if not rows.any():
            hint = suggest(value, filter(None, texts))
            raise InputError(
                f"{table.name}: no row has '{value}' in column '{column.name}'; {hint}"
            )
        return rows
    words = [_word(text) for text in texts]
    said = [_says(word, meaning) for word in words]
    odd = [at for at, word in enumerate(words) if said[at] is None and word not in _UNKNOWN]
    # Beside "died", any other word is some outcome short of death.
    if odd and not (meaning == "deaths" and any("deaths" in meanings(word) for word in words)):
        raise table.fault(
            column,
            np.isin(codes, odd),
            f"is neither yes nor no; say which of {listing(filter(None, texts), most=8)} to count, "
            f'as in --{meaning} "{column.name}=VALUE"',
            *counting(column, meaning),
        )
    if odd:
        text = (
            f"{table.name}, column '{column.name}': {listing(repr(texts[at]) for at in odd)} "
            "taken as neither death nor recovery."
        )
        notices.append(warning("outcomes", text))
    counted = [text for text, yes in zip(texts, said, strict=True) if yes]
    text = f"In column '{column.name}', {meaning} are the rows with {listing(counted) or 'yes'}."
    if empty := int(np.array([word in _UNKNOWN for word in words])[codes].sum()):
        text += f" {plural(empty, 'empty cell')} taken as no."
    notices.append(note("reading", text))
    return np.array([bool(yes) for yes in said])[codes]


def counting(column: Column, meaning: str) -> list[Choice]:
    """A choice for each label that could mark the "deaths", or the "imported"."""
    labels = [text for text in column.distinct()[0] if text]
    choices = [Choice(f"Count {text}", {meaning: f"{column.name}={text}"}) for text in labels]
    return choices if len(choices) <= MOST_CHOICES else []


def says_death(column: Column) -> Flags:
    """In a column of dates of death, the cells that are a date, however wrong, or a word for it."""
    texts, codes = column.distinct()
    words = map(_word, texts)
    return np.array([bool(re.search(r"\d.*\d", x) or _says(x, "deaths")) for x in words])[codes]


def read_recoveries(column: Column) -> Flags:
    texts, codes = column.distinct()
    words = map(_word, texts)
    return np.array([bool(_RECOVERED.search(x) and not _NEGATED.search(x)) for x in words])[codes]
