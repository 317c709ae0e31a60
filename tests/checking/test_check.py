from pathlib import Path

import pytest

import firstwave as fw

TABLE = "date,region,cases,tests\n" + "".join(
    f"2024-03-{day:02},{region},{5 + day % 3},40\n" for day in range(1, 11) for region in "AB"
)


@pytest.mark.parametrize("name", ["x.csv", "x.txt", "x"])
def test_a_table_is_shown_as_it_is_read(command, name):
    Path(name).write_text(TABLE)
    status, out, _ = command("check", name)
    shown = " ".join(out.split())
    assert status == 0
    for words in ("counts, 20 rows", "region places", "tests not used", "120 cases", "2 places"):
        assert words in shown


def test_a_model_is_known_by_its_contents(command):
    Path("model.txt").write_text(fw.load_model("school-closure").text)
    assert "compartments" in command("check", "model.txt")[1]


def test_flags_of_the_other_kind_are_refused(command):
    Path("x.csv").write_text(TABLE)
    assert command("check", "x.csv", "--set", "a=1")[0] == 2
    assert command("check", "sars-2003", "--by", "region")[0] == 2


def test_every_public_function_tracks_its_inputs():
    """Otherwise saving its result could replace a file that it read."""
    untracked = [
        name
        for name in fw.__all__
        if name.islower() and getattr(fw, name).__code__.co_name != "users_call"
    ]
    assert untracked == ["model_schema", "watching"]
