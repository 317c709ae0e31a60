"""Only what an earlier run recorded is replaced. Other files are kept under new names."""

import json
import os
import time
from pathlib import Path

import pytest
from examples import arrivals, sir

import firstwave as fw
from firstwave.saving.folder import whole_folder


def kept(files, folder="."):
    return {name: text for name, text in files(folder).items() if ".kept-" in name}


@pytest.fixture
def simulation():
    return fw.simulate(sir(), seed=1)


def test_files_in_the_way_are_kept_under_names_that_never_collide(command, files):
    sir().save("m.toml")
    Path("simulation.json").write_text('{"version": 1, "files": ["trajectories.csv"]}')
    for number in (1, 2):
        Path("trajectories.csv").write_text(f"mine {number}")
        status, _, said = command("simulate", "m.toml", "--out", ".")
        assert status == 0 and "warning: trajectories.csv " in said
        assert f"kept as trajectories.kept-{number}.csv" in said
    assert "warning" not in command("simulate", "m.toml", "--out", ".")[2]
    assert kept(files) == {
        "trajectories.kept-1.csv": b"mine 1",
        "trajectories.kept-2.csv": b"mine 2",
        "simulation.kept-1.json": b'{"version": 1, "files": ["trajectories.csv"]}',
    }


def test_an_edited_record_is_kept_and_still_vouches_for_its_files(simulation, files):
    simulation.save(".")
    record = Path("simulation.json")
    record.write_text(json.dumps({**json.loads(record.read_text()), "remark": "mine"}))
    simulation.save(".")
    assert list(kept(files)) == ["simulation.kept-1.json"]


def test_files_left_by_a_run_before_the_last_are_still_ours(simulation, files):
    for summary in (False, True, True, False):
        simulation.save(".", summary=summary)
    assert kept(files) == {}


@pytest.mark.parametrize(("later", "expected"), [(0, []), (3600, ["trajectories.kept-1.csv"])])
def test_a_record_without_checksums_vouches_for_files_as_old_as_itself(
    simulation, files, later, expected
):
    record = {"version": "0.1.0", "files": ["trajectories.csv"], "earlier_files": []}
    Path("simulation.json").write_text(json.dumps(record))
    Path("trajectories.csv").write_text("old")
    os.utime("trajectories.csv", (time.time() + later,) * 2)
    simulation.save(".")
    assert list(kept(files)) == expected


def test_a_batch_knows_its_journal_and_the_files_of_other_commands(table, files):
    model = arrivals("poisson(arrival)", {"a": "~ uniform(0, 50)"})
    fw.fit(model, data=table, seed=1).save(".")
    Path("finished-units.jsonl").write_text('{"mine": 1}\n')
    for shift in (0, 1):
        fw.batch(model, by="p", data=table.assign(n=table.n + shift), out=".", workers=1)
    assert kept(files) == {"finished-units.kept-1.jsonl": b'{"mine": 1}\n'}


def test_a_link_in_the_way_is_kept_as_a_link():
    Path("a").symlink_to("absent")
    with whole_folder(".") as staging:
        (staging / "a").write_text("new")
    assert Path("a.kept-1").readlink() == Path("absent") and Path("a").read_text() == "new"
