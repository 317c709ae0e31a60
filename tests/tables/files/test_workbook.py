import zipfile

import openpyxl
import pytest

from firstwave import InputError
from firstwave.tables.cells.table import ReadOptions
from firstwave.tables.files.reader import read_table


@pytest.fixture
def sheet():
    sheet = openpyxl.Workbook().active
    for row in (["place", "cases"], ["North", 1], ["South", 2], ["East", 3]):
        sheet.append(row)
    return sheet


def read(sheet, /, **options):
    sheet.parent.save("t.xlsx")
    table = read_table("t.xlsx", ReadOptions(**options))
    rows = [[column.cell(row) for column in table.columns] for row in range(len(table.rows))]
    return rows, " ".join(f"{x.level}: {x.text}" for x in table.notices)


ROWS = [["North", "1"], ["South", "2"], ["East", "3"]]


@pytest.mark.parametrize("cell", ["XFD1048576", "A1048576", "XFD2"])
def test_a_far_cell_is_left_out_and_named(sheet, cell):
    sheet[cell] = "x"
    rows, said = read(sheet)
    assert rows == ROWS
    assert f"warning: t.xlsx: left out cell {cell}" in said


def test_a_remark_in_the_margin_is_no_row(sheet):
    sheet["H9"] = "x"
    rows, said = read(sheet)
    assert [row[:2] for row in rows] == ROWS
    assert "row 9" in said


def test_many_far_cells_are_refused(sheet):
    for row in range(900_000, 900_020):
        sheet[f"XFD{row}"] = 1
    with pytest.raises(InputError, match="XFD900000"):
        read(sheet)


def test_a_far_row_of_an_ods_file_is_refused():
    row = '<table:table-row><table:table-cell office:value-type="float"/></table:table-row>'
    with zipfile.ZipFile("t.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        gap = '<table:table-row table:number-rows-repeated="999998"/>'
        archive.writestr("content.xml", row + gap + row)
    with pytest.raises(InputError, match="row 1,000,000"):
        read_table("t.ods")


def test_a_hidden_sheet_is_read_only_when_named(sheet):
    hidden = sheet.parent.create_sheet("lists")
    hidden.sheet_state = "hidden"
    hidden["A1"], hidden["A2"] = "sex", "F"
    rows, said = read(sheet)
    assert rows == ROWS
    assert "hidden 'lists'" in said
    assert read(sheet, sheet="lists") == ([["F"]], "")


@pytest.mark.parametrize(("value", "cause"), [("=1+1", "no saved value"), ("#REF!", "an error")])
@pytest.mark.parametrize("cell", ["B3", "B4"])
def test_a_cell_without_a_value_is_named(sheet, cell, value, cause):
    sheet[cell] = value
    said = read(sheet)[1]
    assert f"warning: t.xlsx: read cell {cell} as empty" in said
    assert cause in said


def test_a_column_of_unsaved_formulas_is_refused(sheet):
    for row in (2, 3, 4):
        sheet[f"B{row}"] = "=1+1"
    with pytest.raises(InputError, match="from B2 down"):
        read(sheet)
    assert "B2, B3 and B4" in read(sheet, in_model_file=True)[1]


def test_a_merged_name_fills_its_rows_and_a_merged_count_does_not(sheet):
    sheet.merge_cells("A2:A3")
    sheet.merge_cells("B3:B4")
    assert read(sheet)[0] == [["North", "1"], ["North", "2"], ["East", ""]]


def test_a_table_away_from_the_corner_keeps_its_row_numbers(sheet):
    sheet.move_range("A1:B4", rows=3, cols=2)
    sheet.merge_cells("C5:C6")
    assert read(sheet)[0][1] == ["North", "2"]
    assert read_table("t.xlsx").rows.tolist() == [5, 6, 7]


def test_an_encoding_is_refused(sheet):
    with pytest.raises(InputError, match="--encoding big5 does not apply"):
        read(sheet, encoding="big5")
