import subprocess
import sys

import pytest

SERIAL = ("--serial-interval", "gamma(mean=5, sd=3)")


@pytest.mark.slow
def test_notes_are_short_unless_asked_for_and_warnings_always_show(command):
    command("new", "line-list")
    words = ("report", "simulated-line-list.csv", *SERIAL, "--seed", 1, "--out", "out")
    quiet, verbose = (command(*words, *more)[2].splitlines() for more in ((), ("--verbose",)))

    def starting(kind, lines):
        return [line for line in lines if line.startswith(kind)]

    assert len(starting("note", quiet)) == 2 < len(starting("note", verbose))
    assert "--verbose" in quiet[-1]
    assert starting("warning", quiet) == starting("warning", verbose) != []


def test_the_answer_comes_first(command):
    command("new", "sars-2003")
    shown = subprocess.run(
        [sys.executable, "-m", "firstwave", "growth", "sars-2003-onsets.csv"],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=True,
    ).stdout
    assert shown.startswith("name") and "warning:" in shown
