"""In Python, advice names arguments."""

import ast
import inspect
import re
import typing
from pathlib import Path

import pandas as pd
import pytest
from examples import counts, sir

import firstwave as fw
from firstwave.cli.app import build_app
from firstwave.public.keywords import keywords_of
from firstwave.public.spelling import CHOICES, SWITCHES, with_arguments

SERIAL = "gamma(mean=5, sd=3)"
SOURCE = Path(fw.__file__).parent


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("--window is 0; give a --window", "`window` is 0; give a `window`"),
        ("use --method renewal.", 'use method="renewal".'),
        ("say --date-is start, or --date-is", 'say date_is="start", or `date_is`'),
        ("Say --cumulative to confirm", "Say cumulative=True to confirm"),
        ("say --encoding cp1250, or --encoding with", 'say encoding="cp1250", or `encoding` with'),
        ("try --workers 1.", "try workers=1."),
        ("say --reference-date 2025-01-04", 'say reference_date="2025-01-04"'),
        ("as in --deaths COLUMN=VALUE", 'as in deaths="COLUMN=VALUE"'),
        ('say --where "a=b --c"', 'say where="a=b --c"'),
        ("with --from and --to (--from-until)", "with `from_` and `to` (`from_until`)"),
        ("the user's column '--count' of --x.csv; a--b", None),
        ("m.toml:3: bad\n    rate = a --b\n           ^^^", None),
    ],
)
def test_flags_become_arguments_and_users_text_stays(flags, arguments):
    assert with_arguments(flags) == (arguments or flags)


def flags_of(app):
    for name in app:
        if not name.startswith("-"):
            yield from app[name].assemble_argument_collection() if app[name].default_command else ()
            yield from flags_of(app[name])


def test_switches_and_choices_are_those_of_the_commands():
    flags = [x for x in flags_of(build_app()) if x.show and x.name.startswith("--")]
    assert {x.name[2:] for x in flags if x.hint is bool} - {"no-browser"} == SWITCHES
    for flag in (x for x in flags if x.name != "--format"):
        for hint in (flag.hint, *typing.get_args(flag.hint)):
            if typing.get_origin(hint) is typing.Literal:
                assert set(typing.get_args(hint)) <= set(CHOICES[flag.name[2:]])


def test_every_flag_in_a_message_has_an_argument():
    functions = [getattr(fw, name) for name in fw.__all__ if name.islower()]
    known = {"with_values"}
    for function in [*functions, fw.Simulation.save]:
        known |= {*inspect.signature(function).parameters, *keywords_of(function)}
    for path in SOURCE.rglob("*.py"):
        if path.relative_to(SOURCE).parts[0] not in ("cli", "app", "__init__.py", "public"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Constant) and isinstance(node.value, str):
                    for flag in re.findall(r"(?<![^\s(])--[a-z][a-z-]*", node.value):
                        assert set(re.findall(r"\w+", with_arguments(flag))) & known, (path, flag)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: fw.rt(counts([5] * 20)), 'serial_interval="gamma(mean=5, sd=3)"'),
        (lambda: fw.rt(counts([5] * 20), serial_interval="gama(1)"), 'serial_interval="gama(1)"'),
        (lambda: fw.rt(counts([5] * 20), serial_interval=SERIAL, window=0), "`window` is 0"),
        (lambda: fw.forecast(counts([5] * 20)), "horizon=28"),
        (
            lambda: fw.growth(counts([5] * 3, ["01/02/2025", "01/03/2025", "01/04/2025"])),
            "date_format=",
        ),
        (lambda: fw.fit("wuhan-saphire"), "download=True"),
        (lambda: fw.check(sir(), by="place"), "`by` has no use"),
    ],
)
def test_errors_name_arguments(call, named):
    with pytest.raises(fw.InputError) as caught:
        call()
    assert named in str(caught.value)
    assert "--" not in str(caught.value) + repr(caught.value.problems)


def test_warnings_name_arguments_in_python_and_flags_in_a_terminal(command, caplog):
    table = pd.DataFrame({"day": range(1, 31), "cases": [10, 90, 4] * 10})
    result = fw.rt(table, serial_interval=SERIAL)
    for said in " ".join(result.warnings), caplog.text, repr(result):
        assert "overdispersion=True" in said and "--" not in said
    table.to_csv("cases.csv", index=False)
    assert "--overdispersion" in command("rt", "cases.csv", "--serial-interval", SERIAL)[2]
