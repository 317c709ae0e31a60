import io
import sys
from pathlib import Path

import pandas as pd
import pytest

from firstwave import InputError
from firstwave.cli import main
from firstwave.tables.cells.table import ReadOptions
from firstwave.tables.files.reader import read_table


def read(content, wanted=(), **options):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table("t.csv", ReadOptions(**options), wanted)


def cells(table):
    return {c.name: [c.cell(row) for row in range(len(table.rows))] for c in table.columns}


def of_places(names):
    return "date,place,cases\n" + "".join(f"2025-01-01,{name},3\n" for name in names.split())


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp932", "突首表ケセシオ South"),
        ("cp932", "新宿区 八王子市 さいたま市"),
        ("big5", "板橋區 中壢區 鳳山區"),
        ("cp949", "강남구 수원시 해운대구"),
        ("gb18030", "武汉 黄冈 孝感"),
        ("cp1250", "Łódź Gdańsk Białystok"),
        ("cp1250", "Plzeň Děčín Třebíč"),
        ("cp1251", "Москва Казань Тверь"),
        ("cp1254", "Şanlıurfa Muğla İzmir"),
        ("cp1252", "Zürich Genève Neuchâtel"),
        ("cp1252", "Bogotá Nariño Maranhão"),
        ("mac_roman", "Zürich Genève Neuchâtel"),
    ],
)
def test_code_pages(encoding, names):
    table = read(of_places(names).encode(encoding))
    assert cells(table)["place"] == names.split()
    assert [(x.level, x.topic) for x in table.notices] == [("note", "read as")]


def test_a_doubtful_code_page_shows_both_readings_and_the_flag_settles_it():
    content = of_places("Emőd").encode("cp1250")
    (notice,) = read(content).notices
    assert notice.level == "warning"
    assert all(word in notice.text for word in ("Emőd", "Emõd", "--encoding cp1250"))
    for table in (read(content, encoding="cp1250"), read(content, ["Emőd", "date", "cases"])):
        assert cells(table)["place"] == ["Emőd"]


def test_one_line_pasted_into_utf8():
    content = of_places("Łódź Gdańsk Zürich").encode() + "2025-01-02,Zürich,1\n".encode("cp1252")
    table = read(content)
    assert cells(table)["place"] == ["Łódź", "Gdańsk", "Zürich", "Zürich"]
    assert "line 5" in table.notices[0].text


def test_a_code_page_stated_for_utf8_is_doubted():
    assert "looks like UTF-8" in read(of_places("Zürich"), encoding="cp1252").notices[0].text


def test_options_that_do_not_apply_are_refused_but_only_warn_in_a_model_file():
    with pytest.raises(InputError, match='--sheet "a" does not apply'):
        read("a,b\n1,2\n", sheet="a")
    with pytest.raises(InputError, match="--encoding big5 does not apply"):
        read_table(pd.DataFrame({"a": [1]}), ReadOptions(encoding="big5"))
    (notice,) = read("a,b\n1,2\n", sheet="a", in_model_file=True).notices
    assert notice.level == "warning"
    assert 'sheet = "a"' in notice.text


def test_spaces_separate_only_what_cannot_be_one_cell():
    assert cells(read("day share\n0  0.25\n1  0.75\n"))["share"] == ["0.25", "0.75"]
    assert cells(read('"date" "n"\n2020-01-05 3\n2020-01-06 4\n'))["n"] == ["3", "4"]
    for cell in ("2020-01-05 10:00", "5 Jan 2020", "2020 05", "05 01 2020"):
        assert cells(read(f"onset date\n{cell}\n{cell}\n")) == {"onset date": [cell, cell]}


@pytest.mark.parametrize(
    "header",
    [
        "date,Cases,,Deaths,\n,new,total,new,total",
        ",Cases,,Deaths,\ndate,new,total,new,total",
        "date,Cases,Cases,Deaths,Deaths\ndate,new,total,new,total",
    ],
)
@pytest.mark.parametrize("wanted", [(), ("date",), ("date", "Cases new")])
def test_two_rows_of_headings_are_joined(header, wanted):
    table = read(f"A title\n{header}\n2020-01-01,1,2,3,4\n2020-01-02,5,6,7,8\n", wanted)
    assert list(cells(table)) == ["date", "Cases new", "Cases total", "Deaths new", "Deaths total"]
    assert cells(table)["Deaths new"] == ["3", "7"]
    assert "joined rows 2 and 3" in table.notices[0].text


@pytest.mark.parametrize(
    "text",
    [
        "Country,Kenya,\nplace,date,n\nA,2020-01-01,1\nB,2020-01-02,2\n",
        "place,date,n\nA,,NA\nB,2020-01-02,2\n",
    ],
)
def test_neither_a_title_nor_a_row_without_figures_is_joined(text):
    assert cells(read(text, ["date"]))["place"] == ["A", "B"]


def test_csv_on_standard_output_is_utf8(monkeypatch):
    rows = "".join(f"2025-01-{day:02},武汉,20\n" for day in range(1, 21))
    Path("t.csv").write_text("date,place,cases\n" + rows, encoding="utf-8")
    written = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written, "cp1252"))
    assert main(["growth", "t.csv", "--by", "place", "--format", "csv"]) == 0
    assert "武汉" in written.getvalue().decode("utf-8")
