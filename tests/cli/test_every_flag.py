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

import pytest
from flag_inputs import write_inputs
from matplotlib.figure import Figure
from test_promises import commands

from firstwave.cli import main
from firstwave.cli.app import build_app

CANNOT_CHANGE_A_RESULT = {
    "--workers": "says how many processes share the work",
    "--scheduler": "says which cluster does the work",
    "--data-dir": "says where else to look for the files that the model names",
    "--download": "allows a fetch of the very bytes that the model pins",
}

BASES = {
    "report": "counts.csv --seed 1 --out out",
    "describe": "people.csv",
    "growth": "counts.csv",
    "rt": 'counts.csv --serial-interval "gamma(mean=5, sd=3)" --seed 1',
    "delay": "people.csv --from onset --to reported",
    "nowcast": 'counts.csv --delay "gamma(mean=3, sd=2)" --seed 1',
    "cfr": "counts.csv --cases cases --deaths deaths",
    "diseases": "ebola",
    "score": "quantiles.csv --truth counts.csv --count cases --target a",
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

RAMP = "--reporting-from 2024-03-05 --reporting-until 2024-03-20 --reporting-fold 1"

# The commands, a colon, and the case that holds for each.
CHANGES = """
report, describe, growth, rt, delay, nowcast, cfr: --out elsewhere
describe, growth, rt, delay, nowcast, cfr: --format json
report, growth, rt, delay, nowcast, cfr: --level 0.5
check, report, growth, rt, nowcast, cfr: --where region=Été | regions.csv --add-up
check, report, growth, rt, nowcast, cfr: --by region | regions.csv --add-up
check, report, growth, rt, nowcast, cfr: --encoding cp1251 | regions.csv --by region
check, report, growth, rt, nowcast, cfr: --sheet second | counts.xlsx --sheet first
check, report, growth, rt, nowcast, cfr: --cumulative | rising.csv
report, growth, rt, nowcast: --zeros missing | zeros.csv
check: --zeros accumulated | zeros.csv
cfr: --zeros accumulated | zeros.csv --delay "gamma(mean=5, sd=3)"
check, report, growth, rt, nowcast: --count other | counts.csv
check, report, rt, nowcast: --date second | two-dates.csv --date date
check, report, rt: --date-is start | weekly.csv
check, report, rt: --interval 1 | weekly.csv --gaps missing
report, growth, rt, nowcast: --gaps zero | gap.csv --gaps missing
check: --gaps accumulated | gap.csv --gaps missing
cfr: --gaps accumulated | gap.csv --gaps missing --delay "gamma(mean=5, sd=3)"
check, report, growth, rt, nowcast: --drop-repeats | people.csv --date onset
cfr: --drop-repeats | people.csv --cases onset --deaths died
describe, delay: --drop-repeats
check, report, growth, rt, nowcast: --keep-far-dates | mistyped.csv --date onset
cfr: --keep-far-dates | mistyped.csv --cases onset --deaths died
delay: --keep-far-dates | mistyped.csv
describe, delay: --where sex=f
describe, delay: --by sex
describe, delay: --sheet second | people.xlsx --sheet first
describe, delay: --encoding cp1251 | --by region
describe: --columns age
describe: --decimal , | --columns weight
describe: --seed 2 | --by group
growth: --since 2024-03-10
growth: --until 2024-03-20
growth, report, rt: --serial-interval "gamma(mean=7, sd=3)"
growth, rt: --serial-mean-error 1 | --serial-interval "gamma(mean=7, sd=3)"
growth, rt: --serial-sd-error 2 | rising.csv --serial-interval "gamma(mean=7, sd=3)"
growth: --reporting-from 2024-03-08 | RAMP
growth: --reporting-until 2024-03-25 | RAMP
growth: --reporting-fold 2 | RAMP
growth: --poisson
growth: --interval 1 | weekly.csv --gaps accumulated
growth: --date-is start | weekly.csv --until 2024-06-03
growth: --date second | two-dates.csv --date date --until 2024-03-20
rt: --imported other | --count cases
rt: --count-is local | --imported other
rt: --imported-share share.csv
rt: --seed 2 | --imported-share share.csv
rt: --window 5
rt: --method renewal
rt: --incubation "gamma(mean=3, sd=2)" | --method renewal
report, growth: --dispersion 0.05 | --serial-interval "gamma(mean=7, sd=3)"
rt: --dispersion 0.05 | --overdispersion
rt: --disease sars | --method renewal
report, growth, cfr: --disease ebola
nowcast: --method chain-ladder
nowcast: --totals 7
forecast, backtest: --totals 3 | counts.csv --horizon 6
forecast, backtest: --count other | counts.csv
forecast, backtest: --by region | regions.csv --add-up
forecast, backtest: --where region=Été | regions.csv --add-up
forecast, backtest: --reported sampled | people.csv --date onset
forecast, backtest: --delay "gamma(mean=3, sd=2)" | counts.csv
forecast, backtest: --zeros missing | zeros.csv
forecast: --hub tasks.json | counts.csv
forecast: --reference-date 2024-03-20 | counts.csv --hub tasks.json
forecast: --model-id a-b | counts.csv --hub tasks.json
score: --out elsewhere
score: --format csv
score: --truth rising.csv
score: --target b
score: --count other
score: --date second | --truth two-dates.csv --date date
score: --totals 2
score: --sheet second | --truth counts.xlsx --sheet first
score: --decimal , | --truth thousands.csv
rt: --overdispersion
rt: --delay "gamma(mean=2, sd=1)" | --delay "gamma(mean=3, sd=2)" --dated-by onset
rt: --dated-by report | --delay "gamma(mean=3, sd=2)" --dated-by onset
rt: --against share.csv
rt: --against-column deaths | --against counts.csv --against-column cases
check, report, rt: --reported sampled | people.csv --date onset
report, rt: --recent 5 | people.csv
report, rt, nowcast, cfr: --observed-until 2024-03-20
report, nowcast: --seed 2 | --delay "gamma(mean=3, sd=2)" --level 0.999
report, nowcast: --delay "gamma(mean=2, sd=1)"
cfr: --death-delay "gamma(mean=2, sd=1)"
check, report, cfr: --deaths other | counts.csv
check: --imported other | counts.csv
report: --imported other | --serial-interval "gamma(mean=7, sd=3)"
report: --death-delay "gamma(mean=7, sd=3)"
delay: --from sampled
delay: --to sampled
delay: --from-until sampled
delay: --count age
delay: --family lognormal
delay: --observed-until 2024-03-25
delay: --growth-rate 0.5
diseases: --format csv
cfr: --cases other
cfr: --exclude Été | regions.csv --by region
cfr: --largest 2 | regions.csv --by region
cfr: --against beds.csv | regions.csv --by region
cfr: --against-column doctors | regions.csv --by region --against more.csv --against-column beds
cfr: --date second | two-dates.csv --date date --observed-until 2024-03-20
cfr: --date-is start | weekly.csv --out out
cfr: --interval 1 | weekly.csv --gaps missing --out out
new, simulate, fit, run, compare, forecast, backtest, batch, priors, calibrate: --out elsewhere
simulate, fit, run, forecast, backtest, batch, priors, calibrate: --seed 2
check, simulate, fit, run, compare, forecast, backtest, batch, priors: --set "a=~ uniform(10, 21)"
fit, run, compare, forecast, backtest: --simulated-data
fit, run, forecast, backtest, batch, calibrate: --sampler metropolis
fit, run, forecast, backtest, batch, calibrate: --ess 5000
fit, run, compare, forecast, backtest, batch, calibrate: --engine binomial
fit, run, forecast, backtest, batch, calibrate: --max-runs 1 | --ess 5000
fit, run, forecast, backtest, batch, calibrate: --max-time 1e-6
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
check, report, growth, rt, nowcast: --cumulative | people.csv -> each row of a line list
check, report, growth, rt, nowcast: --line-list | counts.csv --count cases -> not both
report, growth, rt, nowcast: --sheet first -> sheet
forecast, backtest: --date-format day-first -> says how its own tables
forecast, backtest: --decimal , -> says how its own tables
forecast, backtest: --encoding big5 -> says how its own tables
forecast, backtest: --sheet first -> says how its own tables
forecast, backtest: --drop-repeats -> says how its own tables
forecast, backtest: --keep-far-dates -> says how its own tables
forecast, backtest: --cumulative -> says how its own tables
forecast, backtest: --incident -> says how its own tables
forecast, backtest: --date day -> says how its own tables
forecast, backtest: --repair -> says how its own tables
forecast, backtest: --gaps zero -> says how its own tables
forecast, backtest: --date-is start -> says how its own tables
forecast, backtest: --interval 7 -> says how its own tables
forecast, backtest: --line-list -> says how its own tables
forecast, backtest: --add-up -> says how its own tables
forecast, backtest: --ess 500 | counts.csv -> a table and not a model
forecast, backtest: --set k=2 | counts.csv -> a table and not a model
forecast: --target cases -> no --hub
forecast: --location AA -> no --hub
rt: --incubation "gamma(mean=3, sd=2)" -> --method renewal
rt: --window 5 | --method renewal -> no windows
nowcast: --totals 7 | --method chain-ladder -> each day alone
score: --by region | --truth regions.csv -> no value for any forecast
score: --encoding utf-16 -> utf-16
score: --date-format day-first | --truth unclear.csv -> no value for any forecast
growth: --serial-sd-error 1 -> --serial-interval
report, rt, nowcast: --recent 7 -> no use here
rt: --count-is local -> --imported
rt, cfr: --against-column x -> --against
report: --death-delay "gamma(mean=7, sd=3)" | gap.csv --gaps zero --count deaths -> --deaths
nowcast: --reported date -> give either
nowcast: --date-is start | people.csv -> not dated by a day of their week
nowcast: --interval 7 | people.csv -> each row of a line list
describe: --keep-far-dates -> dates are not described
delay: --cumulative -> no counts by two dates
delay: --incident -> no counts by two dates
delay: --durations age -> have no dates
delay: --infector id -> the infector's
cfr: --line-list | numbered.csv --gaps missing -> each row of a line list
cfr: --date reported | people.csv --cases onset --deaths died -> leave out --date
check, simulate, fit, run, compare, forecast, backtest, batch, priors: --set k=1 --set k=2 -> twice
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


# Flags that answer a question: the command stops without them, and works with them.
ANSWERS = """
check, report, growth, rt, nowcast, cfr: --incident | totals.csv
check, report, growth, rt, nowcast, cfr: --date-format day-first | unclear.csv
check, report, growth, rt, nowcast, cfr: --decimal , | thousands.csv
growth, rt, nowcast, cfr: --repair | corrected.csv
growth, rt, nowcast, cfr: --add-up | regions.csv
check, report: --add-up | unlabelled.csv
check, report, growth, rt, nowcast: --line-list | weights.csv
delay: --date-format day-first | pairs.csv
score: --where region=Nord | --truth regions.csv
delay: --decimal , | --count weight
"""

# Flags that change no number of this command, each with the reason.
CHANGE_NO_NUMBER = {
    ("check", "--repair"): "an overview always repairs, with a warning",
    ("report", "--repair"): "an overview always repairs, with a warning",
    ("report", "--title"): "it heads the page, and is no number",
    ("describe", "--date-format"): "dates are not described",
    ("app", "--port"): "it says where the page is",
    ("app", "--no-browser"): "the page is the same",
}


def cases(text):
    for line in text.strip().splitlines():
        names, _, case = line.replace("RAMP", RAMP).partition(": ")
        for name in names.split(", "):
            yield name, case


def flags_of(app):
    return [x for x in app.assemble_argument_collection() if x.show and x.name.startswith("--")]


FLAGS = {" ".join(words): flags_of(app) for words, app in commands(build_app())}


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


def marks_of(name):
    """The other commands take minutes together."""
    return () if name in ("fit", "rt") else pytest.mark.slow


def test_every_flag_has_a_case():
    covered = {
        (name, case.split()[0])
        for name, case in (*cases(CHANGES), *cases(REFUSED), *cases(ANSWERS))
    }
    flags = {
        (name, flag.name)
        for name in FLAGS
        for flag in FLAGS[name]
        if flag.name not in CANNOT_CHANGE_A_RESULT and (name, flag.name) not in CHANGE_NO_NUMBER
    }
    assert covered == flags


@pytest.mark.parametrize("name", [pytest.param(x, marks=marks_of(x)) for x in BASES])
def test_the_same_line_gives_the_same_result(outcome, name):
    """Otherwise a difference would show nothing."""
    assert outcome(*line_of(name))[1] == outcome.__wrapped__(*line_of(name))[1]


@pytest.mark.parametrize(
    ("name", "case"),
    [pytest.param(name, case, marks=marks_of(name)) for name, case in cases(CHANGES)],
)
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


@pytest.mark.parametrize(("name", "case"), list(cases(ANSWERS)))
def test_a_flag_answers_a_question(outcome, name, case):
    flag, _, both = case.partition(" | ")
    status, _, said = outcome(*line_of(name, both))
    assert status == 2 and flag.split()[0] in said
    assert outcome(*line_of(name, both, flag))[0] == 0


@pytest.mark.parametrize(
    "name",
    [pytest.param(x, marks=marks_of(x)) for x in BASES],
)
def test_a_flag_of_one_value_cannot_be_given_twice(command, name):
    for flag in FLAGS[name]:
        takes, repeats = flag.token_count()
        if takes and not repeats:
            twice = f"{flag.name} 1 {flag.name} 2"
            status, _, said = command(*line_of(name, twice))
            assert status == 2 and f"{flag.name} specified multiple times" in said


@pytest.mark.parametrize(
    ("name", "older", "flag", "value"),
    [
        ("cfr", "--delay", "--death-delay", "pmf(0,0,1)"),
        ("growth", "--from", "--since", "2024-03-10"),
    ],
)
def test_an_older_spelling_gives_the_same_result(outcome, name, older, flag, value):
    expected = outcome(*line_of(name, f"{flag} {value}"))[:2]
    assert (
        outcome(*line_of(name, f"{older} {value}"))[:2] == expected != outcome(*line_of(name))[:2]
    )
    status, _, said = outcome(*line_of(name, f"{flag} {value} {older} {value}"))
    assert status == 2 and f"{older} is an older name for {flag}" in said
