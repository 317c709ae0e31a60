"""What happens when files, folders and users do not behave."""

import errno
import gzip
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from examples import arrivals, counts, sir

from firstwave.saving import folder as writer

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and limits")
SERIAL = ("--serial-interval", "gamma(mean=5, sd=2)")
OUT = ("--out", "out")
ON_A_TABLE = [
    ("report", "f", *OUT),
    ("describe", "f"),
    ("growth", "f"),
    ("rt", "f", *SERIAL),
    ("delay", "f", "--from", "date", "--to", "n"),
    ("nowcast", "f", "--delay", "gamma(mean=5, sd=2)"),
    ("cfr", "f", "--cases", "n", "--deaths", "d"),
    ("imports", "expected", "f", "--place", "p", "--volume", "v", "--cases", "n"),
    ("imports", "assess", "f", "--travel", "f", *OUT),
]
ON_A_MODEL = [
    ("check",),
    ("fit", *OUT),
    ("run", *OUT),
    ("compare",),
    ("forecast", "--horizon", 7, *OUT),
    ("backtest",),
    ("batch", "--by", "p", *OUT),
    ("priors", *OUT),
    ("calibrate",),
]
BAD = {
    "empty": b"",
    "cut header": b"date,n",
    "cut workbook": b"PK\x03\x04" + bytes(60),
    "picture": b"\x89PNG\r\n\x1a\n" + bytes(range(256)),
    "compressed": gzip.compress(b"date,n\n1,2\n"),
    "one long line": b"x" * 300_000,
    "folder": None,
    "absent": None,
    "huge": None,
}


def model():
    return arrivals("poisson(arrival)", {"a": "~ uniform(0, 50)"}, file="f")


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("kind", BAD)
def test_every_command_refuses_a_bad_file_and_keeps_earlier_results(command, kind):
    Path("out").mkdir()
    Path("out/parameters.csv").write_text("earlier")
    model().save("m.toml")
    if kind == "folder":
        Path("f").mkdir()
    elif kind != "absent":
        Path("f").write_bytes(BAD[kind] or b"")
    if kind == "huge":
        os.truncate("f", 3 * 1024**3)
    lines = [
        *ON_A_TABLE,
        *((name, "f", *flags) for name, *flags in [*ON_A_MODEL, ("simulate", *OUT)]),
    ]
    lines.append(("simulate", "m.toml", "--fit", "f", *OUT))
    need_no_data = ("check", "priors", "calibrate") if kind == "absent" else ()
    lines += [(name, "m.toml", *flags) for name, *flags in ON_A_MODEL if name not in need_no_data]
    for line in lines:
        status, printed, said = command(*line)
        assert (status, printed) == (2, "") and "error: " in said and len(said) < 1000, line
    assert contents() == {"parameters.csv": b"earlier"}


@posix_only
@pytest.mark.parametrize(
    "words",
    [("fit", "m.toml"), ("batch", "m.toml", "--by", "p"), ("growth", "f")],
    ids=lambda x: x[0],
)
def test_a_full_disk_leaves_earlier_results_whole(command, words):
    import resource

    model().save("m.toml")
    counts(np.arange(30) % 7 + 10, p="a").to_csv("f", index=False)
    assert command(*words, *OUT)[0] == 0
    before = contents()
    counts(np.arange(30) % 7 + 20, p="a").to_csv("f", index=False)
    done = subprocess.run(
        [sys.executable, "-B", "-m", "firstwave", *words, *OUT],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (900, 900)),
    )
    assert done.returncode == 2 and "cannot write" in done.stderr and "Traceback" not in done.stderr
    assert {name: x[: len(before[name])] for name, x in contents().items()} == before


def test_a_read_only_folder_is_refused(command, monkeypatch):
    def refuse(**_):
        raise OSError(errno.EROFS, "Read-only file system")

    sir().save("m.toml")
    monkeypatch.setattr(writer.tempfile, "mkdtemp", refuse)
    status, _, said = command("simulate", "m.toml", *OUT)
    assert status == 2 and "Read-only file system" in said


def test_a_damaged_fit_is_named(command):
    model().save("m.toml")
    command("fit", "m.toml", "--simulated-data", *OUT)
    os.truncate("out/posterior.nc", 5000)
    assert "is damaged" in command("forecast", "out", "--horizon", 3, "--out", "new")[2]


def test_of_two_runs_at_once_one_stands_whole(command):
    sir(parameters={"b": "~ uniform(0, 1)"}).save("m.toml")
    words = [sys.executable, "-m", "firstwave", "simulate", "m.toml", "--runs", "50", *OUT]
    assert [x.wait() for x in [subprocess.Popen(words) for _ in range(2)]] == [0, 0]
    seed = json.loads(contents()["simulation.json"])["seed"]
    command("simulate", "m.toml", "--runs", 50, "--seed", seed, "--out", "alone")
    assert contents() == contents("alone")


def test_ctrl_c_while_files_are_moved_into_place_does_not_mix_them(monkeypatch):
    real = Path.replace

    def interrupted(self, target):
        real(self, target)
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with writer.whole_folder("out") as staging:
        for name in "abc":
            (staging / name).touch()
    assert sorted(contents()) == ["a", "b", "c"]


@posix_only
@pytest.mark.parametrize("engine", ["ode", "euler", "binomial"])
def test_ctrl_c_ends_one_endless_compiled_call(engine):
    """Left alone, each of these single runs would take many minutes."""
    fast = {"back": {"from": "R", "to": "I", "rate": 900}, "recovery": {"rate": 900}}
    step = {} if engine == "ode" else {"step": 0.001}
    sir(
        end=2000,
        strata={"place": [f"p{at}" for at in range(2000)]},
        engine=engine,
        flows=fast,
        **step,
    ).save("m.toml")
    script = (
        "import os, signal, sys, threading\n"
        "from firstwave.cli import main\n"
        "from firstwave.compiler.launch import Program\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "run = Program.run\n"
        "def stopped(*given):\n"
        "    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()\n"
        "    run(*given)\n"
        "Program.run = stopped\n"
        "sys.exit(main(['simulate', 'm.toml', '--out', 'out']))"
    )
    assert subprocess.run([sys.executable, "-c", script], timeout=40).returncode == 130
    assert not Path("out").exists()


@posix_only
def test_workers_start_deaf_to_ctrl_c():
    """In a new process, because only the first pool starts the helpers that lift the hold."""
    script = (
        "import functools, signal\n"
        "from firstwave.workers import Workers\n"
        "held = functools.partial(signal.pthread_sigmask, signal.SIG_BLOCK)\n"
        "print([signal.SIGINT in each for each in [*Workers(2).map(held, [[]] * 2, ''), held([])]])"
    )
    said = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=40)
    assert said.strip() == "[True, True, False]"


@posix_only
@pytest.mark.parametrize("closed", [["stdout"], ["stdout", "stderr"]])
def test_a_closed_pipe_costs_neither_results_nor_status(command, closed):
    command("new", "seir")
    reading, writing = os.pipe()
    os.close(reading)
    words = ["fit", "seir.toml", "--max-runs", "3000", "--seed", "1", *OUT]
    script = f"import sys; from firstwave.cli import main; sys.exit(main({words}))"
    with os.fdopen(writing, "wb") as pipe:
        done = subprocess.run(
            [sys.executable, "-c", script], timeout=40, **dict.fromkeys(closed, pipe)
        )
    assert (done.returncode, Path("out/parameters.csv").exists()) == (3, True)
