"""What every later release must keep: the public interface, and the files of earlier releases."""

import inspect
import json
import tomllib
from pathlib import Path

import jsonschema
import pytest
from examples import arrivals, counts, sir

import firstwave as fw
from firstwave.checking.api import CheckOptions
from firstwave.cli.app import build_app
from firstwave.forecasts.api import CountOptions
from firstwave.importation.expected.api import RegressionOptions
from firstwave.model.loading import bundled
from firstwave.tables.cases.options import FileOptions, PairOptions, RowOptions, SeriesOptions

KEPT = Path(__file__).parent / "kept"
ANY_RESULT = "warnings notes seed tables plot save"
MEMBERS = {
    "Model": "title text unknowns replace with_values save",
    "Fit": f"{ANY_RESULT} parameters draws model converged simulated",
    "Run": f"{ANY_RESULT} findings fit converged simulated",
    "Simulation": f"{ANY_RESULT} trajectories summary",
    "Estimate": f"{ANY_RESULT} table converged",
    "Report": f"{ANY_RESULT} findings converged",
}


def commands(app, words=()):
    for name in app:
        if not name.startswith("-"):
            inner = list(commands(app[name], (*words, name)))
            yield from inner or [((*words, name), app[name])]


def interface():
    """A line for each name, argument and flag, with its default."""
    lines = [f"firstwave.{name}" for name in fw.__all__]
    for name in filter(str.islower, fw.__all__):
        for at, x in enumerate(inspect.signature(getattr(fw, name)).parameters.values()):
            place = "" if x.kind in (x.KEYWORD_ONLY, x.VAR_KEYWORD) else f"{at}: "
            lines.append(f"{name}({place}{x.replace(annotation=x.empty)})")
    groups = (FileOptions, RowOptions, PairOptions, SeriesOptions, CheckOptions, RegressionOptions)
    groups += (CountOptions,)
    for options in groups:
        lines += [f"{options.__name__}: {key}" for key in options.__annotations__]
    for words, app in commands(build_app()):
        # An older spelling is left out of the help, but must go on working.
        flags = app.assemble_argument_collection()
        shown = (x for x in flags if x.show or x.hint in (str, str | None))
        lines.append(" ".join(["$", *words]))
        lines += [f"$ {' '.join(words)} {x.name}" for x in shown if x.name.startswith("--")]
    return lines


def test_the_interface_is_the_one_on_record():
    """A line may be added to the record, but never changed or removed.

    An argument that was required may gain a default, since every call that gave it still works.
    """
    now, record = set(interface()), set((KEPT / "interface.txt").read_text().splitlines())
    once_required = {line.partition("=")[0] + ")" for line in now if "=" in line}
    assert now == record - once_required


@pytest.fixture(scope="module")
def results():
    model = arrivals("poisson(arrival)", {"a": "~ uniform(0, 50)"}).replace(title="<i>x</i>")
    table = counts([20, 22, 19, 25, 18] * 4)
    fit = fw.fit(model, data=table, seed=1)
    return {
        "Model": model,
        "Fit": fit,
        "Run": fw.run(fit),
        "Simulation": fw.simulate(model, fit=fit),
        "Estimate": fw.growth(table.assign(p="<i>x</i>"), by="p"),
        "Report": fw.report(table, title="<i>x</i>"),
    }


@pytest.mark.parametrize("name", MEMBERS)
def test_results_keep_their_members_and_show_in_a_notebook(results, name):
    result = results[name]
    assert isinstance(result, getattr(fw, name))
    assert [x for x in MEMBERS[name].split() if not hasattr(result, x)] == []
    assert "<i>x</i>" in repr(result)
    if name != "Model":
        assert "&lt;i&gt;x" in result._repr_html_() and "<i>" not in result._repr_html_()


def test_every_command_has_an_example(command):
    for words, _ in commands(build_app()):
        assert f"Example: firstwave {' '.join(words)}" in " ".join(
            command(*words, "--help")[1].split()
        )


def as_json(text):
    return json.loads(json.dumps(tomllib.loads(text), default=str))


def test_the_schema_takes_every_bundled_model_and_refuses_a_misspelt_key(command):
    validator = jsonschema.Draft7Validator(json.loads(command("schema")[1]))
    validator.check_schema(validator.schema)
    for path in (
        *bundled("studies").values(),
        *bundled("starters").values(),
        KEPT / "format-1" / "model.toml",
    ):
        validator.validate(as_json(path.read_text(encoding="utf-8")))
    assert validator.is_valid(as_json(sir().text))
    assert not validator.is_valid(as_json(sir().text.replace("rate", "rat")))
