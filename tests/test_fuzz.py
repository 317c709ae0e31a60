"""Damaged input gives a result or an InputError, and nothing else. `make test-slow` tries more."""

import contextlib
import random
import re

import pandas as pd
import pytest

import firstwave as fw
from firstwave.model.files import Files
from firstwave.model.loading import bundled
from firstwave.model.lowering.build import build_system
from firstwave.model.model import model_from_text
from firstwave.tables.cells.dates import read_days
from firstwave.tables.files.reader import read_table

EFFORT = pytest.mark.parametrize("rounds", [300, pytest.param(15_000, marks=pytest.mark.slow)])
VALUES = [
    *[
        "0",
        "-1",
        "1e308",
        "nan",
        "inf",
        "0.5",
        "99999999999",
        "true",
        "[]",
        "{}",
        "[[]]",
        '[1,"a"]',
        '""',
        '"x"',
        '"~"',
        '"t"',
        '"I"',
        '"1/0"',
        '"0^-1"',
    ],
    *[
        "0001-01-01",
        "9999-12-31",
        "12:00:00",
        "2020-01-01T00:00:00Z",
        "{a={b=1}}",
        '"I[child]"',
        '"I[x]"',
        '"sum(I)"',
        '"school"',
    ],
    '"~ normal(0, 1e-320)"',
    '"~ uniform(1, 0)"',
    '"mix(I, I)"',
    '"at(I, I)"',
    '"cumulative(N)"',
    '"\\u0000"',
    '{ over = "age" }',
    '{ over = "age", each = "~ beta(1, 1)" }',
    "{ drift = 1 }",
    "{ start = 1, drift = 1, every = 1 }",
    '{ file = "x", column = "y" }',
    '"gamma(mean=1e9, sd=1e-9)"',
]
WORDS = [
    *[
        "+",
        "-",
        "*",
        "/",
        "^",
        "**",
        "(",
        ")",
        "(",
        ")",
        ",",
        ",",
        "<",
        ">=",
        "==",
        "=",
        "[",
        "]",
        "~",
        ".",
        "and",
        "or",
        "0",
        "1",
        "2.5",
        "1e400",
        "1_0",
        "t",
        "pi",
        "β",
    ],
    *[
        "I",
        "I",
        "N",
        "school",
        "infection",
        "child",
        "age",
        "I[child]",
        "exp(",
        "log(",
        "min(",
        "ifelse(",
        "sum(",
        "mix(",
        "choose(",
        "at(",
        "beats(",
        "cumulative(",
    ],
]
DATES = [
    "2020-01-05",
    "5/1/2020",
    "13.01.20",
    "2020年1月5日",
    "5 Jan 2020",
    "43835",
    "2020-W05",
    "2020-01-05T23:00+02:00",
    "20200105",
    "17",
]
MARKS = [*"0123456789-/.:, TWZ+年²٣", "\0", "Feb", "9999", "00", "e9", "9" * 30]


def damaged_model(rng, text):
    for _ in range(rng.randint(1, 2)):
        kind = rng.random()
        pattern = (
            r'(?<== )("[^"\n]*"|\{[^{}\n]*\}|[\w.-]+)'
            if kind < 0.7
            else r"\w+(?= = )|(?<=\[)\w+"
            if kind < 0.9
            else r".*\n"
        )
        found = list(re.finditer(pattern, text))
        chosen = rng.choice(found)
        new = rng.choice(VALUES) if kind < 0.5 else rng.choice(found)[0]
        text = text[: chosen.start()] + new + text[chosen.end() :]
    return text


def survives(text, folder):
    """Whether the model is accepted."""
    try:
        model = model_from_text(text, "m.toml", Files(folder))
        for scenario in (None, *model.scenarios.values()):
            build_system(model, *filter(None, [scenario]))
    except fw.InputError:
        return False
    except Exception as error:
        raise AssertionError(text) from error
    return True


@EFFORT
def test_model_files(rounds):
    rng, paths = (
        random.Random(rounds),
        [*bundled("studies").values(), *bundled("starters").values()],
    )
    accepted = [
        survives(damaged_model(rng, x.read_text(encoding="utf-8")), x.parent)
        for x in rng.choices(paths, k=rounds)
    ]
    assert 0 < sum(accepted) < rounds


@EFFORT
def test_expressions(rounds):
    rng, path = random.Random(rounds), bundled("studies")["school-closure"]
    text, accepted = path.read_text(encoding="utf-8"), 0
    for _ in range(rounds):
        words = " ".join(rng.choices(WORDS, k=rng.randint(1, 6)))
        words += ")" * (words.count("(") - words.count(")"))
        accepted += survives(
            text.replace(
                rng.choice(['"1 / 3"', '"sum(admitted * onset)"', '"N - I"', '"infection[child]"']),
                f'"{words}"',
            ),
            path.parent,
        )
    assert 0 < accepted < rounds


@EFFORT
def test_dates(rounds):
    rng, accepted = random.Random(rounds), 0
    for _ in range(rounds):
        cells = [rng.choice(DATES)] * 2
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(cells[1]) + 1)
            cells[1] = cells[1][:at] + rng.choice(MARKS) + cells[1][at + rng.randint(0, 2) :]
        with contextlib.suppress(fw.InputError):
            table = read_table(pd.DataFrame({"date": cells[rng.randint(0, 1) :]}))
            accepted += bool(read_days(table, table.columns[0]).known.all())
    assert 0 < accepted < rounds


@pytest.mark.parametrize(
    ("start", "said"), [("school", "uses a matrix outside"), ("exp(N)", "starts at inf")]
)
def test_starts_that_fuzzing_found(start, said):
    with pytest.raises(fw.InputError, match=said):
        fw.check(fw.load_model("school-closure").with_values({"S": start}))
