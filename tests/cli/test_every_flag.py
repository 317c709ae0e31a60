"""Every flag of every command changes the result, or is refused with the reason.

A case is a line of CHANGES or REFUSED: the flag with its value, after the command. It is added to
that command's line in BASES, where it takes the place of the same flag. Words after ` | ` are
given both with and without it, and may begin with another input file.
"""

import io
import shlex
import shutil
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import pytest
from examples import STEADY_COUNTS, counts, steady
from matplotlib.figure import Figure
from test_promises import commands

import firstwave as fw
from firstwave.cli import main
from firstwave.cli.app import build_app

PENDING = {"report", "describe", "growth", "rt", "delay", "nowcast", "cfr"}

CANNOT_CHANGE_A_RESULT = {
    "--workers": "says how many processes share the work",
    "--scheduler": "says which cluster does the work",
    "--data-dir": "says where else to look for the files that the model names",
    "--download": "allows a fetch of the very bytes that the model pins",
}

BASES = {
    "new": "sir",
    "check": "m.toml",
    "simulate": "m.toml --runs 5 --seed 1 --out out",
    "fit": "m.toml --seed 1 --out out",
    "run": "m.toml --workers 1 --seed 1 --out out",
    "compare": "m.toml --seed 1",
    "forecast": "m.toml --horizon 3 --seed 1 --out out",
    "backtest": "m.toml --every 14 --workers 1 --seed 1",
    "batch": "units.toml --by town --workers 1 --seed 1 --out out",
    "priors": "m.toml --seed 1 --out out",
    "calibrate": "m.toml --refits 20 --workers 1 --seed 1 --out out",
    "imports expected": "places.csv --place place --volume air --cases cases --seed 1",
    "imports assess": "reports.csv --travel places.csv --place place --date date --cases cases"
    " --volume air --days 10 --runs 40 --seed 1 --out out",
}

# The commands, a colon, and the case that holds for each.
CHANGES = """
new, simulate, fit, run, compare, forecast, backtest, batch, priors, calibrate: --out elsewhere
simulate, fit, run, forecast, backtest, batch, priors, calibrate: --seed 2
check, simulate, fit, run, forecast, backtest, batch, priors: --set "a=~ uniform(10, 21)"
fit, run, compare, forecast, backtest: --simulated-data
fit, run, forecast, backtest, batch, calibrate: --sampler metropolis
fit, run, forecast, backtest, batch, calibrate: --ess 5000
fit, run, forecast, backtest, batch, calibrate: --max-runs 1 | --ess 5000
fit, run, batch, priors, imports expected, imports assess: --level 0.5
compare, backtest, calibrate, imports expected: --format csv
simulate, forecast: --scenario doubled
forecast, backtest, batch, imports assess: --horizon 2
simulate: --engine binomial
simulate: --runs 6
simulate: --end 20
simulate: --summary
simulate: --level 0.5 | --summary
simulate: --fit saved
compare: --loo
compare: --seed 2 | --loo
backtest: --every 20
backtest: --first-origin 30
batch: --by pair
batch: --constants constants.csv
batch: --decimal , | --constants constants.csv
calibrate: --refits 21
calibrate: --fit-with narrow.toml
calibrate: --set k=3 | --fit-with narrow.toml
imports expected, imports assess: --out elsewhere
imports expected, imports assess: --seed 2
imports expected, imports assess: --place other_name
imports expected, imports assess: --volume sea
imports expected, imports assess: --cases confirmed
imports expected, imports assess: --where coast=yes
imports expected, imports assess: --decimal ,
imports expected, imports assess: --encoding cp1251
imports expected, imports assess: --reference Alder --reference Birch
imports expected, imports assess: --reference-scores scores.csv
imports expected, imports assess: --reference-quantile 0.1 | --reference-scores scores.csv
imports expected, imports assess: --floor 500
imports expected, imports assess: --exclude Cedar
imports expected, imports assess: --aliases aliases.csv | --reference-scores scores.csv
imports expected: --sheet second | places.xlsx --sheet first
imports assess: --sheet second | reports.xlsx --sheet first
imports expected: --date date
imports expected: --date-format month-first | --date published --date-format day-first
imports assess: --date published | --date-format day-first
imports assess: --date-format month-first | --date published --date-format day-first
imports assess: --travel other-travel.csv
imports assess: --onward scores.csv
imports assess: --destination Alder | --onward scores.csv
imports assess: --arrivals sea | --onward places.csv --arrivals air
imports assess: --local confirmed
imports assess: --start 2025-02-20
imports assess: --days 12
imports assess: --model faster.toml
imports assess: --set R0=5
imports assess: --runs 41
"""

# The same, with words of the reason after the arrow.
REFUSED = """
check, simulate, fit, run, forecast, backtest, batch, priors: --set k=1 --set k=2 -> twice
simulate: --set X=1 --set "X(0)=2" -> twice
simulate: --set k[late]=1 --set k=2 -> would undo
simulate: --set k=3 | --scenario doubled -> the scenario 'doubled' sets it
simulate: --set "a=~ uniform(0, 1)" | --fit saved -> whatever its prior
simulate: --fit saved | --set a=3 -> no unknowns
simulate: --level 0.5 -> add --summary
batch: --decimal , -> --constants
batch: --set k=2 | --constants constants.csv -> each unit takes it
imports expected, imports assess: --reference-quantile 0.5 -> --reference-scores
imports expected, imports assess: --reference Alder | --exclude alder -> both
imports assess: --arrivals air -> --onward
imports assess: --arrivals air --arrivals air | --onward places.csv -> twice
imports assess: --set detection=0.9 -> estimated for each place
"""


def cases(text):
    for line in text.strip().splitlines():
        names, _, case = line.partition(": ")
        for name in names.split(", "):
            yield name, case


def flags_of(app):
    return [x for x in app.assemble_argument_collection() if x.show and x.name.startswith("--")]


FLAGS = {" ".join(words): flags_of(app) for words, app in commands(build_app())}


def write_inputs():
    model = steady().replace(
        periods={"early": 1, "late": 30},
        parameters={"k": 1},
        flows={"arrival": {"total": "a * k"}},
        scenarios={"doubled": {"set": {"k": 2}}},
        fit={"ess": 200},
    )
    model.save("m.toml")
    model.with_values({"a": "~ uniform(5, 30)"}).save("narrow.toml")
    model.replace(data={"cases": {"file": "towns.csv"}}).save("units.toml")
    fw.load_model(fw.new_model("importation")).with_values({"R0": 4}).save("faster.toml")
    counts(STEADY_COUNTS).to_csv("cases.csv", index=False)
    towns = [counts(STEADY_COUNTS + i, town=x, pair=x * 2) for i, x in enumerate("xy")]
    pd.concat(towns).to_csv("towns.csv", index=False)
    Path("constants.csv").write_text("town,k\nx,1.500\ny,2.250\n")
    fw.fit("m.toml", seed=1).save("saved")

    names = ["Alder", "Birch", "Cedar", "Elm", "Fir", "Frêne"]
    places = pd.DataFrame({"place": names, "other_name": [f"{name} Bay" for name in names]})
    places = places.assign(cases=[9, 5, 6, 2, 1, 1], confirmed=[7, 5, 2, 2, 1, 0])
    places = places.assign(coast=["yes", "yes", "yes", "no", "yes", "no"])
    travel = places.assign(air=["900", "620", "410", "300", "1.200", "80"], sea=range(10, 70, 10))
    travel = travel.assign(date="2025-03-10", published="03/04/2025")
    travel.to_csv("places.csv", index=False)
    travel.assign(air=travel["sea"]).to_csv("other-travel.csv", index=False)
    first = places.assign(date="2025-03-03", published="03/04/2025", cases=1, confirmed=0)
    last = places.assign(date="2025-03-10", published="04/04/2025")
    reports = pd.concat([first, last])
    reports.to_csv("reports.csv", index=False)
    for name, table in (("places", travel), ("reports", reports)):
        with pd.ExcelWriter(f"{name}.xlsx") as book:
            table.to_excel(book, sheet_name="first", index=False)
            table.assign(cases=table["confirmed"]).to_excel(book, sheet_name="second", index=False)
    scores = pd.DataFrame(
        {"place": [*names[2:], "Alder", "Birchwood"], "score": [7, 1, 2, 3, 9, 8]}
    )
    scores = pd.concat([scores, pd.DataFrame({"place": list("PQRSTU"), "score": 0})])
    scores.to_csv("scores.csv", index=False)
    Path("aliases.csv").write_text("name,place\nBirchwood,Birch\n")


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    """Run a command line among fresh inputs: its status, its result, and standard error."""
    root = tmp_path_factory.mktemp("flags")
    inputs = root / "inputs"
    inputs.mkdir()
    with chdir(inputs):
        write_inputs()

    @cache
    def run(*words):
        folder = shutil.copytree(inputs, Path(tempfile.mkdtemp(dir=root)) / "work")
        out, err = io.StringIO(), io.StringIO()
        plotted = []

        # Drawing would take most of the time, so only the numbers of each line are kept.
        def keep_lines(figure, target, **_):
            plotted.extend(x.get_xydata().tobytes() for axes in figure.axes for x in axes.lines)
            if isinstance(target, io.StringIO):
                target.write("<svg/>")

        with (
            chdir(folder),
            redirect_stdout(out),
            redirect_stderr(err),
            patch.object(Figure, "savefig", keep_lines),
        ):
            status = main(words)
        # Records and pages repeat the flags, so they would differ even if no number did.
        written = {
            str(path.relative_to(folder)): path.read_bytes()
            for path in folder.rglob("*")
            if path.suffix in (".csv", ".toml")
        }
        return status, (out.getvalue(), written, plotted), err.getvalue()

    return run


def line_of(name, *additions):
    """The command's base line. Each addition takes the place of the same flags before it."""
    words = shlex.split(BASES[name])
    for addition in map(shlex.split, additions):
        if addition and not addition[0].startswith("--"):
            words[0] = addition.pop(0)
        for flag in {word for word in addition if word.startswith("--")} & set(words):
            del words[words.index(flag) : words.index(flag) + 2]
        words += addition
    return (*name.split(), *words)


def test_every_flag_has_a_case():
    covered = {(name, case.split()[0]) for name, case in (*cases(CHANGES), *cases(REFUSED))}
    flags = {
        (name, flag.name)
        for name in FLAGS.keys() - PENDING
        for flag in FLAGS[name]
        if flag.name not in CANNOT_CHANGE_A_RESULT
    }
    assert covered == flags


@pytest.mark.parametrize("name", BASES)
def test_the_same_line_gives_the_same_result(outcome, name):
    """Otherwise a difference would show nothing."""
    assert outcome(*line_of(name))[1] == outcome.__wrapped__(*line_of(name))[1]


@pytest.mark.parametrize(("name", "case"), list(cases(CHANGES)))
def test_a_flag_changes_the_result(outcome, name, case):
    flag, _, both = case.partition(" | ")
    status, without, said = outcome(*line_of(name, both))
    assert status in (0, 3), said
    status, result, said = outcome(*line_of(name, both, flag))
    assert status in (0, 3), said
    assert result != without


@pytest.mark.parametrize(("name", "case"), list(cases(REFUSED)))
def test_a_flag_that_would_mislead_is_refused(outcome, name, case):
    words, _, reason = case.partition(" -> ")
    flag, _, both = words.partition(" | ")
    status, (printed, written, _), said = outcome(*line_of(name, both, flag))
    assert (status, printed) == (2, "")
    assert reason in said
    assert not any(path.startswith("out") for path in written)


@pytest.mark.parametrize("name", BASES)
def test_a_flag_of_one_value_cannot_be_given_twice(command, name):
    for flag in FLAGS[name]:
        takes, repeats = flag.token_count()
        if takes and not repeats:
            twice = f"{flag.name} 1 {flag.name} 2"
            status, _, said = command(*line_of(name, twice))
            assert status == 2 and f"{flag.name} specified multiple times" in said
