import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import firstwave as fw


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(
            name, marks=[pytest.mark.slow] * name.startswith(("wuhan", "wenzhou", "school"))
        )
        for name in ("sir", "seir", *fw.list_studies())
    ],
)
def test_every_starter_and_study_can_be_copied_and_checked(command, name):
    assert command("new", name, "--out", "mine")[0] == 0
    status, out, err = command("check", f"mine/{name}.toml")
    assert (status, "unused" in err) == (0, False)
    assert "compartments" in out
    assert [
        x
        for x in err.splitlines()
        if x.startswith("warning") and "--download" not in x and "simulated" not in x
    ] == []
    status, _, err = command("new", name, "--out", "mine")
    assert (status, "already exists" in err) == (2, True)


def test_studies_are_listed(command):
    assert {"sars-2003", "wuhan-saphire"} <= set(command("studies")[1].split())


def test_simulate_writes_the_documented_columns(command):
    command("new", "seir")
    flags = (
        "--set",
        "b[open]=0.8",
        "--set",
        "latent=2 + 1",
        "--scenario",
        "no_lockdown",
        "--engine",
        "euler",
    )
    status, out, err = command(
        "simulate", "seir.toml", *flags, "--runs", 3, "--seed", 4, "--out", "out"
    )
    table = pd.read_csv("out/trajectories.csv")
    assert (status, out) == (0, "")
    assert "drawn from the priors" in err
    assert ",".join(table) == "run,date,S,E,I,R,infection,onset,recovery,active"
    assert (len(table), table.date[0], table.run.max()) == (3 * 84, "2025-01-06", 3)
    # In two half days, a sixth of those who are left fall ill each time.
    assert table.onset[0] == pytest.approx(pd.read_csv("out/inputs.csv").seeds[0] * 11 / 36)
    assert json.loads(Path("out/simulation.json").read_text())["seed"] == 4


def test_fit_writes_the_documented_files_and_simulate_draws_from_them(command, short_fits):
    assert command("fit", "sars-2003", "--seed", 1, "--out", "out")[0] == 0
    table = pd.read_csv("out/parameters.csv")
    assert ",".join(table) == "name,mean,sd,lower,median,upper,ess_bulk,rhat"
    (doubt,) = fw.load_fit("out").warnings
    assert "leaves out chance" in doubt
    assert command("simulate", "sars-2003", "--fit", "out", "--runs", 200, "--out", "out")[0] == 0
    assert pd.read_csv("out/trajectories.csv").onset.sum() / 200 == pytest.approx(1467, rel=0.05)


def test_a_fit_that_gives_up_has_status_3_and_says_why(command):
    flags = ("--simulated-data", "--ess", 100_000, "--max-runs", 20_000, "--engine", "euler")
    status, _, err = command("run", fw.new_model("sir"), *flags, "--out", "out")
    assert status == 3
    assert "did not converge" in err
    assert "--max-runs" in err
    assert "Do not use its numbers" in Path("out/report.html").read_text()


@pytest.mark.slow
def test_simulated_data_are_marked_everywhere_and_the_truth_is_found(command):
    fw.load_model("wuhan-saphire").replace(
        variants={f"Di_{n}": None for n in (5, 7, 9, 13)}, projection={"runs": 99}
    ).save("m.toml")
    status, out, err = command("run", "m.toml", "--simulated-data", "--seed", 1, "--out", "out")
    assert status == 0
    assert "SIMULATED" in out
    assert "b[early] = 1.3" in err
    for path in Path("out").iterdir():
        assert b"simulated" in path.read_bytes(), path
    table = pd.read_csv("out/parameters.csv")
    assert (abs(table["mean"] - [1.3, 0.4, 0.17, 0.1, 0.15, 0, -0.3, 0.5]) < 4 * table.sd).all()
    status, _, err = command("fit", "wuhan-saphire", "--simulated-data", "--out", "out")
    assert "still holds" in err
    assert "report.html" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run wuhan-saphire --out out", "--download"),
        ("run wuhan-sapphire --out out", "did you mean 'wuhan-saphire'"),
        ("run sars-2003", "--out"),
        ("run sars-2003 --out taken", "is a file"),
        ("run . --out out", "is a folder"),
        ("fit sars-2003 --out out --ess 0", "ESS"),
        ("fit sars-2003 --out out --ess many", "--ess"),
        ("fit sars-2003 --out out --level 95", "0.95"),
        ("fit sars-2003 --out out --seed -1", "seed"),
        ("fit sars-2003 --out out --data-dir nowhere", "does not exist"),
        ("simulate sars-2003 --out out --runs 0", "runs"),
        ("simulate sars-2003 --out out --engine oed", "did you mean 'ode'"),
        ("simulate sars-2003 --out out --scenario x", "no scenario 'x'"),
        ("simulate sars-2003 --out out --set incubaton=1", "did you mean 'incubation'"),
        ("simulate sars-2003 --out out --set incubation", "NAME=VALUE"),
        ("simulate sars-2003 --out out --fit taken", "damaged"),
        ("check taken", "empty"),
        ("new sier", "did you mean"),
        ("compare", "at least one"),
        ("nonsense", "nonsense"),
    ],
)
def test_bad_input_has_status_2_and_writes_nothing(command, words, message):
    Path("taken").touch()
    status, out, err = command(*words.split())
    assert (status, out) == (2, "")
    assert message in err
    assert not Path("out").exists()


def test_a_fit_does_not_wait_for_heavy_libraries():
    code = (
        "import sys; from firstwave.cli import main; main(['--help']); assert 'numpy' not in "
        "sys.modules;"
        "assert main('fit wuhan-saphire --simulated-data --out out'.split()) == 0;"
        "assert not {'pandas', 'scipy', 'matplotlib'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_long_work_shows_progress(command, monkeypatch):
    monkeypatch.setattr("firstwave.progress.QUIET_SECONDS", 0)
    assert (
        "fitting: searching"
        in command("fit", "wuhan-saphire", "--simulated-data", "--out", "out")[2]
    )
