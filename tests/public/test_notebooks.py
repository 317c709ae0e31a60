"""A warning is on the screen once: from the log, or else with the result."""

import logging
import pickle
import subprocess
import sys

import pytest
from examples import STEADY_COUNTS, counts, steady

import firstwave as fw

SIMULATED = "The data are simulated"
TABLE = counts(STEADY_COUNTS).assign(data="simulated")


@pytest.fixture
def screen(capsys, monkeypatch):
    """Standard error, with the handler that Python uses where nobody has set up logging."""
    monkeypatch.setattr(logging.getLogger("firstwave"), "handlers", [logging.lastResort])
    return lambda: capsys.readouterr().err


@pytest.mark.parametrize(
    "make",
    [
        lambda: fw.growth(TABLE),
        lambda: fw.check(TABLE),
        lambda: fw.report(TABLE, seed=1),
        lambda: fw.run(steady(), data=TABLE, ess=200, seed=1),
    ],
)
def test_a_displayed_result_does_not_repeat_the_log(screen, make):
    result = make()
    assert (screen() + result._repr_html_() + repr(result)).count(SIMULATED) == 1
    assert "above; see `.warnings`" in result._repr_html_()
    assert SIMULATED in result.warnings[0]


def test_further_questions_of_a_fit_do_not_repeat_its_warnings(screen):
    fit = fw.fit(steady(), data=TABLE, ess=200, seed=1)
    later = fw.forecast(fit, horizon=3), fw.run(fit)
    assert screen().count(SIMULATED) == 1
    assert all(SIMULATED in " ".join(result.warnings) for result in later)
    fw.fit(steady(), data=TABLE, ess=200, seed=1)
    assert screen().count(SIMULATED) == 1


def test_a_log_that_the_user_set_up_counts_if_it_is_on_the_screen(screen, monkeypatch):
    log = logging.getLogger("firstwave")
    monkeypatch.setattr(log, "handlers", [logging.StreamHandler(sys.stderr)])
    assert SIMULATED not in fw.growth(TABLE)._repr_html_()
    monkeypatch.setattr(log, "handlers", [logging.NullHandler()])
    assert SIMULATED in fw.growth(TABLE)._repr_html_()


def test_a_result_from_elsewhere_shows_its_warnings(screen):
    assert SIMULATED in pickle.loads(pickle.dumps(fw.growth(TABLE)))._repr_html_()


def test_so_it_is_where_logging_was_never_set_up():
    TABLE.to_csv("cases.csv", index=False)
    code = "import firstwave; print(firstwave.check('cases.csv')._repr_html_())"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (done.stderr.count(SIMULATED), done.stdout.count(SIMULATED)) == (1, 0)
