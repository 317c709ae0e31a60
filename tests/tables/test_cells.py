import contextlib
import datetime
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firstwave import InputError
from firstwave.saving.csv_file import write_csv
from firstwave.saving.folder import whole_folder
from firstwave.tables.cells.dates import read_complete_days
from firstwave.tables.cells.numbers import read_numbers
from firstwave.tables.cells.table import ReadOptions
from firstwave.tables.files.reader import read_table


def table(content, **options):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table("t.csv", ReadOptions(**options))


def dates(*cells, **options):
    found = table("date\tn\n" + "".join(f"{cell}\t1\n" for cell in cells), **options)
    return [
        str(datetime.date.fromordinal(x))
        for x in read_complete_days(found, found.column("date")).numbers
    ]


def contents(found):
    days = read_complete_days(found, found.column("Onset date")).numbers
    return (
        (days - days[0]).tolist(),
        read_numbers(found, found.column("cases"), counts=True).tolist(),
        found.column("place").cell(0),
    )


CLEAN = "onset_date,cases,place\n2020-01-30,7,Zürich\n2020-01-31,1200,NA\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace("1200", "1.200,0"),
        CLEAN.replace(",", "\t").replace("1200", "1\u202f200"),
        CLEAN.replace("1200", '"1,200"').replace(",7", ", 7 "),
        "Cases by day, Zürich\nAs of today\n\n" + CLEAN + ",,\nTotal,1207,\nSource: a ministry\n",
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("onset_date,cases", " ONSET  DATE ,Cases").replace("\n", ",,\n"),
    ],
)
def test_files_as_people_save_them_read_like_the_clean_one(content):
    assert contents(table(content)) == ([0, 1], [7, 1200], "Zürich")


def test_chinese_code_page_and_codes_that_look_like_other_things():
    found = table(
        "日期,地区,code\n2020年1月5日,武汉,01001\n2020年1月6日,温州,NA\n".encode("gb18030")
    )
    assert found.column("地区").distinct()[0] == ["武汉", "温州"]
    assert found.column("code").distinct()[0] == ["01001", "NA"]


def test_spreadsheets_and_frames():
    frame = pd.read_csv(io.StringIO(CLEAN), parse_dates=["onset_date"])
    frame.to_excel("t.xlsx", index=False, startrow=2, startcol=1)
    assert (
        contents(read_table("t.xlsx"))
        == contents(read_table(frame.set_index("onset_date")))
        == contents(table(CLEAN))
    )
    with pd.ExcelWriter("two.xlsx") as book:
        frame.to_excel(book, sheet_name="a")
        frame.to_excel(book, sheet_name="b")
    with pytest.raises(InputError, match='--sheet "a"'):
        read_table("two.xlsx")


@pytest.mark.parametrize(
    "cell",
    [
        "2020-01-25",
        "2020/1/25",
        "25/01/2020",
        "1/25/20",
        "25.01.2020",
        "20200125",
        "43855",
        "43855.6",
        "25 Jan 2020",
        "25-Jan-20",
        "January 25th, 2020",
        "Sat, 25 January 2020",
        "25. Januar 2020",
        "2020年1月25日",
        "2020-01-25T23:30:00+08:00",
        "1/25/2020 3:00 PM",
        "2020-W04-6",
    ],
)
def test_spellings_of_a_date(cell):
    assert dates(cell) == ["2020-01-25"]


def test_weeks_stand_for_their_last_day():
    assert dates("2020-W01", "2020-W53") == ["2020-01-05", "2021-01-03"]
    assert dates("202001", "2020-53", date_format="mmwr-week") == ["2020-01-04", "2021-01-02"]


def test_ambiguity_stops_and_names_the_flag():
    with pytest.raises(InputError, match=r"'03/04/2020'.*--date-format day-first"):
        dates("03/04/2020")
    assert dates("03/04/2020", date_format="month-first") == ["2020-03-04"]
    assert dates("03/04/2020", "13/04/2020") == ["2020-04-03", "2020-04-13"]
    with pytest.raises(InputError, match="another order"):
        dates("13/04/2020", "04/13/2020")
    found = table("a;b\n1;1.234\n")
    with pytest.raises(InputError, match="--decimal"):
        read_numbers(found, found.column("b"))


@pytest.mark.parametrize("cell", ["0220-01-01", "2020-02-30", "1820-01-01", "soon", "5 Jan"])
def test_impossible_dates_name_their_row(cell):
    with pytest.raises(InputError, match=f"row 4, column 'date': '{cell}'"):
        dates("2020-01-01", "2020-01-02", cell)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"a,b\n", "no rows"),
        (b"%PDF-1.4", "a PDF"),
        (b"PK\x03\x04xx", "spreadsheet"),
        (b"\0\0\1\0\0", "not a text file"),
        (b"a,b\n1,2\n1,2\n1,2,3\n", "row 4"),
    ],
)
def test_wrong_files_are_refused(content, message):
    with pytest.raises(InputError, match=message):
        table(content)


@given(st.binary(max_size=40) | st.text('0123456789-/.,;"\nWT: jan', max_size=60))
def test_any_bytes_are_read_or_refused_cleanly(content):
    with contextlib.suppress(InputError):
        found = table(content)
        assert len(found.rows) > 0
        for read in (read_numbers, read_complete_days):
            with contextlib.suppress(InputError):
                read(found, found.columns[0])


def test_text_stays_text_in_a_spreadsheet():
    file = io.StringIO()
    write_csv(file, {"place": ["=1+1", "a,b"], "x": np.array([-1.5, np.nan])})
    assert file.getvalue() == 'place,x\n\'=1+1,-1.5\n"a,b",\n'


def test_a_failed_write_leaves_earlier_results_whole():
    Path("out").mkdir()
    Path("out/a.csv").write_text("old")
    with pytest.raises(InputError, match="No space"), whole_folder("out") as staging:
        (staging / "a.csv").write_text("new")
        raise OSError(28, "No space left on device")
    assert [(path.name, path.read_text()) for path in Path("out").iterdir()] == [("a.csv", "old")]


def test_a_point_before_an_exponent_is_a_decimal_point():
    table = read_table(pd.DataFrame({"n": ["1.208E+03", "2.500E+03"]}))
    assert read_numbers(table, table.columns[0], counts=True).tolist() == [1208, 2500]
