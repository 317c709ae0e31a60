"""The text of a model file, and where each key and value stands in it."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from firstwave import messages
from firstwave.expressions.parser import Span
from firstwave.messages import InputError, plural

KeyPath: TypeAlias = tuple[str | int, ...]

_MOST_PROBLEMS_SHOWN = 100
_TOKEN = re.compile(
    r'''(?P<string>"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*')'''
    r"""|(?P<comment>\#[^\n]*)|(?P<sign>[][{}=,.\n])|(?P<word>[^][{}=,.\s#"']+)""",
    re.S,
)
_SYNTAX_HINTS = {
    "Invalid value": "text, expressions and priors go in straight quotation marks",
    "Cannot overwrite": "this key is given twice",
    "Cannot declare": "this section is given twice",
    "Expected newline": "put an expression in quotation marks; write 10_000, not 10,000",
    "Invalid date": "write a real date, like 2020-01-23",
    "Unclosed inline table": "put an expression in quotation marks, and commas between entries",
    "Invalid initial character for a key": "a { table } stays on one line, with no last comma",
}


@dataclass(frozen=True)
class Problem:
    path: KeyPath
    message: str
    hint: str = ""
    within: Span | None = None
    """The characters at fault inside a text value."""
    at_key: bool = False

    @property
    def heading(self) -> str:
        dotted = ".".join(str(key) for key in self.path if isinstance(key, str))
        return f"{dotted}: {self.message}" if dotted else self.message


@dataclass(frozen=True)
class Source:
    name: str
    text: str

    def parse(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self.as_toml())
        except tomllib.TOMLDecodeError as error:
            raise self._syntax_error(str(error)) from None
        except (RecursionError, ValueError):
            raise InputError(f"{self.name} is nested too deeply or holds a huge number") from None

    def as_toml(self) -> str:
        """TOML wants a key like β in quotation marks, which users should not have to know."""

        def quoted(token: re.Match[str]) -> str:
            word = token["word"] or ""
            is_key = re.match(r"[ \t]*[=.\]]", self.text[token.end() : token.end() + 80])
            return (
                f'"{word}"' if is_key and word.isidentifier() and not word.isascii() else token[0]
            )

        return _TOKEN.sub(quoted, self.text)

    def line_of(self, problem: Problem) -> int:
        return self.text.count("\n", 0, self._span(problem)[0]) + 1

    def error(self, *problems: Problem) -> InputError:
        shown = sorted(problems[:_MOST_PROBLEMS_SHOWN], key=self.line_of)
        count = [f"{self.name} has {plural(len(problems), 'problem')}"] * (len(problems) > 1)
        return InputError(
            "\n\n".join([*count, *map(self.render, shown)]),
            problems=[self._placed(x.heading, self._span(x), x.hint) for x in shown],
        )

    def _placed(self, heading: str, span: Span, hint: str) -> messages.Problem:
        if span == (0, 0):
            return messages.Problem(heading, hint, self.name)
        line, column = self.text.count("\n", 0, span[0]), self.text.rfind("\n", 0, span[0])
        return messages.Problem(heading, hint, self.name, line + 1, span[0] - column)

    def render(self, problem: Problem) -> str:
        heading, span = problem.heading, self._span(problem)
        if span == (0, 0):
            return f"{self.name}: {heading}" + (f"; {problem.hint}" if problem.hint else "")
        return self._excerpt(heading, span, problem.hint)

    def _excerpt(self, heading: str, span: Span, hint: str) -> str:
        start = self.text.rfind("\n", 0, span[0]) + 1
        line = self.text[start:].split("\n", 1)[0].replace("\t", " ")
        column = span[0] - start
        shown_from = max(len(line) - len(line.lstrip()), column - 100)
        indent = " " * _width(line[shown_from:column])
        marker = "^" * max(1, min(100, _width(line[column : span[1] - start])))
        number = self.text.count("\n", 0, start) + 1
        shown = line[shown_from : column + 120].rstrip()
        return f"{self.name}:{number}: {heading}\n    {shown}\n    {indent}{marker} {hint}".rstrip()

    def _syntax_error(self, message: str) -> InputError:
        cause, _, place = message.rpartition(" (at ")
        numbers = [int(number) for number in re.findall(r"\d+", place)]
        offset = len(self.text.rstrip()) - 1
        if numbers:
            lines = self.text.split("\n")
            column = min(numbers[1] - 1, len(lines[numbers[0] - 1]))
            offset = sum(len(line) + 1 for line in lines[: numbers[0] - 1]) + column
        hint = next((hint for start, hint in _SYNTAX_HINTS.items() if cause.startswith(start)), "")
        parts = f"not valid TOML: {cause}", (offset, offset + 1), hint
        return InputError(self._excerpt(*parts), problems=[self._placed(*parts)])

    def _span(self, problem: Problem) -> Span:
        path = problem.path
        while path and path not in self._places:
            path = path[:-1]
        if not path:
            return 0, 0
        key, value = self._places[path]
        if problem.at_key or path != problem.path:
            return key
        written = self.text[slice(*value)]
        if problem.within is None or written[0] not in "\"'" or "\\" in written:
            return value
        start = value[0] + 1
        if written[:3] in ('"""', "'''"):
            # TOML drops a line break just after the opening marks.
            start = value[0] + (4 if written[3:4] == "\n" else 3)
        return start + problem.within[0], start + problem.within[1]

    @cached_property
    def _places(self) -> dict[KeyPath, tuple[Span, Span]]:
        return _Locator(self.text).places


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)


class _Locator:
    """The spans of keys and values in text that is known to be valid; tomllib keeps none."""

    def __init__(self, text: str) -> None:
        self.places: dict[KeyPath, tuple[Span, Span]] = {}
        self._tokens: Iterator[re.Match[str]] = (
            token for token in _TOKEN.finditer(text + "\n\n") if not token["comment"]
        )
        self._end = 0
        self._token = next(self._tokens)
        self._arrays: dict[KeyPath, int] = {}
        table: KeyPath = ()
        try:
            while True:
                self._skip("\n")
                if self._token[0] == "[":
                    table = self._header()
                else:
                    self._pair(table)
        except StopIteration:
            pass

    def _advance(self) -> re.Match[str]:
        token, self._token = self._token, next(self._tokens)
        self._end = token.end()
        return token

    def _skip(self, *signs: str) -> int:
        count = 0
        while self._token[0] in signs:
            self._advance()
            count += 1
        return count

    def _header(self) -> KeyPath:
        repeated = self._skip("[") == 2
        path = self._key(())
        self._skip("]")
        if not repeated:
            return path
        index = self._arrays[path] = self._arrays.get(path, -1) + 1
        self.places[(*path, index)] = self.places[path]
        return (*path, index)

    def _key(self, path: KeyPath) -> KeyPath:
        while True:
            token = self._advance()
            path = (*path, token[0].strip("\"'"))
            self.places.setdefault(path, (token.span(), token.span()))
            if not self._skip("."):
                return path
            if path in self._arrays:
                path = (*path, self._arrays[path])

    def _pair(self, table: KeyPath) -> None:
        path = self._key(table)
        self._skip("=")
        self.places[path] = (self.places[path][0], self._value(path))

    def _value(self, path: KeyPath) -> Span:
        first = self._advance()
        closing = {"{": "}", "[": "]"}.get(first[0])
        if closing is None:
            while self._token[0] not in (",", "}", "]", "\n"):
                self._advance()
            return first.start(), self._end
        index = 0
        while self._skip(",", "\n") or self._token[0] != closing:
            if self._token[0] == closing:
                break
            if closing == "}":
                self._pair(path)
            else:
                span = self._value((*path, index))
                self.places[(*path, index)] = (span, span)
                index += 1
        self._advance()
        return first.start(), self._end
