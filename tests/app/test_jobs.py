"""Progress, stopping and errors as data, and the jobs that the app builds on them."""

import pickle
import shlex
import time
from pathlib import Path

import app_jobs
import pytest
from examples import STEADY_COUNTS, counts, steady

import firstwave as fw
from firstwave.app import repeat
from firstwave.app.files import Files
from firstwave.app.jobs import Jobs


def until(condition):
    give_up = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.02)


def test_a_crash_and_a_stop_end_only_their_own_job(tmp_path):
    jobs = Jobs(Files(tmp_path, tmp_path))

    def ended(name):
        until(lambda: jobs.job(name).state != "running")
        return jobs.job(name)

    try:
        stuck = jobs.start(app_jobs.never_looks_up)
        assert "without an answer" in ended(jobs.start(app_jobs.crash)).error["message"]
        until((tmp_path / stuck / "begun").exists)
        jobs.stop(stuck)
        assert ended(stuck).state == "stopped"
        assert "TypeError" in ended(jobs.start(app_jobs.adds, 1, "a")).error["message"]
        assert ended(jobs.start(app_jobs.adds, 1, 2)).result == {"sum": 3}
        until(lambda: not (tmp_path / stuck).exists())
    finally:
        jobs.close()


def test_watching_tells_progress_and_changes_no_result(capsys):
    options, lines = {"data": counts(STEADY_COUNTS), "seed": 1, "ess": 400}, []
    with fw.watching(lines.append):
        watched = fw.fit(steady(), **options)
    assert any(line.startswith("fitting: sampling") for line in lines)
    assert watched.draws.equals(fw.fit(steady(), **options).draws)


def test_a_cancelled_report_writes_nothing():
    def cancel_while_drawing(line):
        if "drawing" in line:
            raise fw.Cancelled

    result = fw.report(counts(STEADY_COUNTS), seed=1)
    with pytest.raises(fw.Cancelled), fw.watching(cancel_while_drawing):
        result.save("out")
    assert not list(Path().glob("out*/*"))


def test_every_problem_of_a_model_has_its_line_and_column():
    lines = ["start = 1", "end = 9", "[parameters]", "latent = 2", "[compartments]", "E = 1"]
    lines += [
        "[flows]",
        'a = { from = "E", rate = "1 / latnet" }',
        'b = { from = "E", rate = "q" }',
    ]
    Path("m.toml").write_text("\n".join(lines))
    with pytest.raises(fw.InputError) as caught:
        fw.load_model("m.toml")
    first, second = pickle.loads(pickle.dumps(caught.value)).problems
    assert (first.file, first.line, first.column) == ("m.toml", 8, lines[7].index("latnet") + 1)
    assert first.way_out == "did you mean 'latent'?" and second.line == 9


def test_a_problem_of_a_table_has_its_row_and_way_out():
    Path("c.csv").write_text("date,cases\n2024-03-01,1\n2024-03-02,2\n2024-03-03,a; try\n")
    with pytest.raises(fw.InputError) as caught:
        fw.growth("c.csv", count="cases")
    (problem,) = caught.value.problems
    assert (problem.file, problem.line) == ("c.csv", 4)
    assert "'a; try'" in problem.cause and str(caught.value).endswith(problem.way_out)


def test_a_shown_command_keeps_a_users_text_whole():
    text = repeat.command(
        "rt", "-a b.csv", where=["x=$(y)", "z='1'"], from_=-3, add_up=True, by=None
    )
    assert shlex.split(text)[2:] == [
        *("./-a b.csv", "--where", "x=$(y)", "--where", "z='1'", "--from=-3", "--add-up")
    ]
