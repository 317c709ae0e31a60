"""A large simulation says its size first."""

import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from examples import sir

from firstwave.modelling.simulation import api


def disk_with(monkeypatch, free):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=10**15, free=free))


@pytest.mark.parametrize("engine", ["ode", "binomial"])
def test_a_disk_without_room_is_refused_with_the_right_size(command, monkeypatch, engine):
    sir(engine=engine, parameters={"b": "~ uniform(0, 1)"}).save("m.toml")
    words = ("simulate", "m.toml", "--runs", 1500, "--seed", 1, "--out")
    assert "will take" not in command(*words, "whole")[2]
    disk_with(monkeypatch, 50_000)
    status, _, said = command(*words, "out")
    assert status == 2 and "50 kB free" in said and not Path("out").exists()
    stated = float(re.search(r"about (\S+) MB", said)[1]) * 1e6
    assert stated == pytest.approx(Path("whole/trajectories.csv").stat().st_size, rel=0.1)
    assert command(*words, "out", "--summary")[0] == 0


def test_over_a_gigabyte_is_stated_before_it_is_written(command, monkeypatch):
    def stop(*_, **__):
        raise KeyboardInterrupt

    sir().save("m.toml")
    disk_with(monkeypatch, 10**12)
    monkeypatch.setattr(api, "write_csv", stop)
    status, _, said = command("simulate", "m.toml", "--runs", 300_000, "--out", "out")
    assert status == 130 and re.search(r"warning: Writing 300,000 runs .* about 1\.\d GB", said)
