"""The short cuts for long files must give what reading cell by cell gives."""

import csv
import io
import itertools
import random
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from firstwave import InputError
from firstwave.tables.cases import rows as case_rows
from firstwave.tables.cells import calendar, clocks, factorize, texts
from firstwave.tables.cells.table import Coded, Column, ReadOptions, Table, build_columns
from firstwave.tables.cells.texts import Texts
from firstwave.tables.files import delimited, reader
from firstwave.tables.files.regular_lines import split_regular

PLAIN = ["", "1", "17", " 3", "4 ", "  ", "Zürich", "武汉", "2020-01-02 10:11:12", "abcdefgh"]
PLAIN += ["abcdefghi", '""', '"a,b;c\td"', '"say ""no"""', '""""', '" x"', '"17"', "\x0b", "\u2028"]
ODD = ['"a\nb"', '"a\r\nb"', '"\r"', 'a"b', '"a"b', '"a" ', ' "a,b"', '"', "\0", "a\0", "\ufeff"]
ODD += ["Total", "Source: us", "x" * 900, "y" * 1100, 'a""b', f'"{"é" * 80}""\n"']
ENDINGS = ["\n", "\r\n", "\r"]


def messy_text(rng):
    width, delimiter, ending = rng.randint(1, 4), rng.choice(",;\t|"), rng.choice(ENDINGS)
    mess = rng.choice([0, 0.002, 0.01, 0.05])
    header = delimiter.join("abcd"[:width])
    lines = [header + ending]
    for _ in range(rng.randint(60, 260)):
        count = rng.randint(0, width + 1) if rng.random() < mess else width
        cells = [rng.choice(ODD if rng.random() < mess else PLAIN) for _ in range(count)]
        line = rng.choice([header, "\ufeff"]) if rng.random() < mess else delimiter.join(cells)
        lines.append(line + (rng.choice(ENDINGS) if rng.random() < mess else ending))
    return "".join(lines).removesuffix(rng.choice(["", ending]))


def all_that_is_read():
    try:
        table = reader.read_table("t.csv", wanted=("a",))
    except InputError as error:
        return str(error)
    columns = [(x.name, x.codes.tolist(), x.texts.tolist()) for x in table.columns]
    return columns, table.rows.tolist(), table.notices


@pytest.fixture
def short_cells():
    before = csv.field_size_limit(1000)
    yield
    csv.field_size_limit(before)


@pytest.mark.usefixtures("short_cells")
def test_messy_files_are_read_as_the_csv_module_reads_them(monkeypatch):
    rng, was_split, errors = random.Random(1), [], []

    def watched(*arguments):
        columns = split_regular(*arguments)
        was_split.append(columns is not None)
        return columns

    monkeypatch.setattr(delimited, "split_regular", watched)
    monkeypatch.setattr(delimited, "_HEAD_LINES", 20)
    monkeypatch.setattr(texts, "_TEXTS_AT_ONCE", 30)
    for _ in range(200):
        text = messy_text(rng)
        Path("t.csv").write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
        monkeypatch.setattr(reader, "_CELLS_A_CHUNK", rng.randint(10, 80))
        monkeypatch.setattr(reader, "_FEWEST_ROWS_BY_COLUMN", 10**9)
        expected = all_that_is_read()
        monkeypatch.setattr(reader, "_FEWEST_ROWS_BY_COLUMN", 1)
        assert all_that_is_read() == expected, text
        errors += [expected] if isinstance(expected, str) else []
    assert 0.5 < np.mean(was_split) < 0.95
    assert any(", line " in x for x in errors) and any(", row " in x for x in errors)


def test_any_jumble_that_is_split_is_split_as_by_the_csv_module():
    rng, split = random.Random(2), 0
    for _ in range(3000):
        text = "".join(rng.choices('a,"\n\r é', [3, 3, 4, 1, 0.5, 1, 1], k=rng.randint(1, 9)))
        lines = text.splitlines(keepends=True)
        rows = [row or [""] for row in csv.reader(lines, skipinitialspace=True)]
        count, likely_size = rng.randint(1, 3), rng.randint(1, 9)
        if found := split_regular(text.encode(), 0, likely_size, ",", count, len(rows[0])):
            split += 1
            cells = [Texts([x.texts])[x.codes].tolist() for x in found.columns]
            assert list(map(list, zip(*cells, strict=True))) == rows[:count], text
            taken = csv.reader(lines, skipinitialspace=True)
            list(itertools.islice(taken, count))
            assert found.lines == taken.line_num, text
            assert found.size == len("".join(lines[: found.lines]).encode()) or (
                found.lines == len(lines) and found.size == len(text.encode()) + 1
            )
    assert split > 500


def test_line_breaks_and_long_remarks_in_quotes_need_no_slow_reading():
    rows = [[f"P{at}", "one\r\ntwo" * (at % 3), 'say "no", ' * 50 * (at == 7)] for at in range(99)]
    csv.writer(text := io.StringIO(newline="")).writerows(rows)
    found = split_regular(text.getvalue().encode(), 0, 500, ",", 99, 3)
    cells = [Texts([x.texts])[x.codes].tolist() for x in found.columns]
    assert list(map(list, zip(*cells, strict=True))) == rows


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_rows_below_the_head_keep_their_letters(encoding, monkeypatch):
    monkeypatch.setattr(reader, "_FEWEST_ROWS_BY_COLUMN", 1)
    monkeypatch.setattr(reader, "_CELLS_A_CHUNK", 100)
    names = [f"Zürich {at}" + '5"' * (at == 400) for at in range(500)]
    text = "place,n\n" + "".join(f"{name},1\n" for name in names)
    Path("t.csv").write_bytes(text.encode(encoding))
    table = reader.read_table("t.csv", ReadOptions(encoding=encoding))
    assert table.column("place").cells() == names


def in_pieces(rng, cells):
    """As a long file has them: some chunks as bytes, and some as strings."""
    chunks = []
    for start in range(0, len(cells), 40):
        codes, distinct = Coded.of(cells[start : start + 40])
        if rng.random() < 0.7 and "\0" not in "".join(distinct.tolist()):
            distinct = np.array([text.encode() for text in distinct.tolist()])
        chunks.append([Coded(codes, distinct)])
    return build_columns(["id"], chunks)[0]


def test_texts_in_pieces_are_indexed_as_one_array_is(monkeypatch):
    monkeypatch.setattr(texts, "_TEXTS_AT_ONCE", 25)
    cells = [f"{at}" + "é" * (at % 7) for at in range(200)]
    held, rng = in_pieces(random.Random(1), cells).texts, np.random.default_rng(1)
    assert len(held.pieces) > 1 and held.tolist() == cells
    for index in (rng.integers(200, size=90), rng.random(200) < 0.1, np.zeros(200, bool)):
        assert held[index].tolist() == np.array(cells)[index].tolist()


def test_repeated_ids_are_found_by_hashes_as_by_comparing_all(monkeypatch):
    rng, warned = random.Random(4), 0
    monkeypatch.setattr(texts, "_TEXTS_AT_ONCE", 25)
    forms = ["P{}", "P{} ", "\xa0P{}", "é{}", "e\u0301{}", "x" * 63 + "{}", "x" * 70 + "é{}"]
    forms += ["P{}" + " " * 70, "{}\0", "", "NA"]
    for _ in range(60):
        most, used = rng.choice([30, 3000, 10**6]), rng.sample(forms, 3)
        column = in_pieces(rng, [rng.choice(used).format(rng.randrange(most)) for _ in range(120)])
        places = Column.of("place", [str(rng.randrange(200)) for _ in range(120)])
        table = Table("t", (column, places), np.arange(120), ReadOptions())
        drop = rng.random() < 0.5
        found = case_rows.without_repeated_cases(table, "id", drop=drop)
        with monkeypatch.context() as patch:
            patch.setattr(case_rows, "_may_share_an_id", lambda column: np.arange(120))
            expected = case_rows.without_repeated_cases(table, "id", drop=drop)
        assert (found.notices, found.rows.tolist()) == (expected.notices, expected.rows.tolist())
        warned += bool(found.notices)
    assert 15 < warned < 55


@pytest.mark.parametrize("days", [[], [7, -3, 7, 0], [5, 2**62, -(2**62), 5]])
def test_days_are_tallied_as_by_sorting(days, monkeypatch):
    monkeypatch.setattr(calendar, "_ROWS_AT_ONCE", 3)
    found = calendar.tally(np.array([*days, 9]), np.arange(len(days) + 1) < len(days))
    assert list(zip(*found, strict=True)) == sorted(Counter(days).items())


@pytest.mark.parametrize("mixer", [factorize._MIXER, np.uint64(0)], ids=["usual", "all collide"])
def test_rows_are_told_apart_whatever_their_hashes(mixer, monkeypatch):
    monkeypatch.setattr(factorize, "_MIXER", mixer)
    rows = np.random.default_rng(1).integers(6, size=(500, 3), dtype=np.uint64)
    firsts, places = factorize.factorize(rows.view(np.uint8))
    assert places.tolist() == Coded.of(list(map(str, rows))).codes.tolist()
    assert firsts.tolist() == np.unique(places, return_index=True)[1].tolist()


def test_timestamps_by_the_hour_give_the_dates_that_they_give_one_by_one(monkeypatch):
    rng = random.Random(3)
    odd = ["", "NA", ":", "2020-01-01", "2020-01-01 1:xx:00", "2020-01-01 1:00:00\0", "1:30"]
    odd += ["2020年1月1日 1:00", "x" * 40 + "1 1:00", "x" * 40 + "2 1:00", "2020-01-02 1:00 or so"]
    odd += ["x" * 70 + "1 1:00", "x" * 70 + "2 1:00", "2020-01-01 1:00é", "2020-01-01 1:00:é"]
    monkeypatch.setattr(clocks, "_MANY_TEXTS", 1)
    monkeypatch.setattr(texts, "_TEXTS_AT_ONCE", 25)
    for _ in range(50):
        cells = [
            rng.choice(odd)
            if rng.random() < 0.03
            else f"2020-01-0{rng.randint(1, 3)}{rng.choice(' T')}1:{rng.randint(10, 59)}"
            + rng.choice(["", ":00", ":59", " PM", "+01:00"])
            for _ in range(200)
        ]
        found = clocks.without_clocks(column := in_pieces(rng, cells))
        with monkeypatch.context() as patch:
            patch.setattr(clocks, "_same_hours", lambda texts: [np.arange(len(texts))] * 2)
            expected = clocks.without_clocks(column)
        assert found.texts.tolist() == expected.texts.tolist()
        assert found.codes.tolist() == expected.codes.tolist()


@pytest.mark.parametrize(
    "aside", ["Total", "\xa0Grand total: ", "合计", "# 3 more", "Source: 2020"]
)
def test_one_total_or_footnote_is_found_among_many_ids(aside, monkeypatch):
    monkeypatch.setattr(reader, "_TEXTS_A_SEARCH", 16)
    ids = [f"T{at}" for at in range(100)]
    Path("t.csv").write_text("\n".join(["id", *ids[:80], aside, *ids[80:]]), encoding="utf-8")
    table = reader.read_table("t.csv")
    assert table.column("id").cells() == ids
    assert "left out row 82 as" in table.notices[0].text
