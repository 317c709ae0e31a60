from pathlib import Path

import pytest

from firstwave import InputError
from firstwave.tables.parameters.by_level import ArraySource, read_array


def read(text, levels=("child", "adult"), column=None):
    Path("m.csv").write_text(text, encoding="utf-8")
    return read_array(Path("m.csv"), ArraySource((("age", levels),), column=column)).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "9,4.125\n1.5,7\n",
        "Contacts a day\n\n9,4.125\n1.5,7\nSource: a survey, 2008\n",
        "Contacts by age, Kenya\n9,4.125\n1.5,7\n",
        "Survey, 2008\n,child,adult\nchild,9,4.125\nadult,1.5,7\n",
        "sep=;\n9;4,125\n1,5;7\n",
        "9 4.125\n1.5 7\n",
        "Contact matrix\n  9.0   4.125\n  1.5   7.0\n",
        "# by age\n9 4,125\n1,5 7\n",
        '"adult" "child"\n"adult" 7 1.5\n"child" 4.125 9\n',
        " Child , Adult \n 9 , 4.125 \n 1.5 , 7 \n",
        "adult,7,1.5\nchild,4.125,9\n",
        "child,adult,age\n9,4.125,child\n1.5,7,adult\n",
        ",,child,adult,Total\n,child,9,4.125,13.125\n,adult,1.5,7,8.5\n,Total,10.5,11.125,21.625\n",
    ],
)
def test_a_matrix_as_people_save_it(text):
    assert read(text) == [[9, 4.125], [1.5, 7]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5,6\n7,8,9\n", "2 rows of 2 numbers"),
        ("1,2\n3,4\n5,6\n", "2 rows of 2 numbers"),
        ("1,2\n3,4\n5,x\n", "2 rows of 2 numbers"),
        ("old,young\n1,2\n3,4\n", "names old and young"),
        ("contacts old,contacts young\n1,2\n3,4\n", "names contacts old"),
        ("1,2\n3,x\n", "row 2.*'x' is not a number"),
        ("1,2\n3,-4\n", "row 2.*below zero"),
        ("1;2.345\n3;4\n", "a fourth decimal"),
    ],
)
def test_a_wrong_matrix_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_levels_that_are_numbers():
    assert read("18,0\n7,1\n4,9\n", ("0", "18")) == [[9, 4], [1, 7]]
    assert read("0,1\n1,0\n", ("0", "1")) == [[0, 1], [1, 0]]
    with pytest.raises(InputError, match="2 rows"):
        read("0,18\n9,4\n", ("0", "18"))


def test_levels_in_another_case_or_with_another_dash():
    text = "age,n\n14,3\n1–4,2\nINFANT,1\n"
    assert read(text, ("infant", "1-4", "14"), "n") == [1, 2, 3]
