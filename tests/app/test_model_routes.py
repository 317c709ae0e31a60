"""The model view's answers, set against the commands and the Python that it shows for them."""

import shlex
from pathlib import Path

import pandas as pd
import pytest

import firstwave as fw
from firstwave.app.model.fitting import concerns
from firstwave.model.loading import bundled


def finished(app, path, **body):
    job = app.post(f"api/model/{path}", body)["job"]
    ending = app.finished(job)
    assert ending["state"] == "done", ending
    return job, ending["result"]


def opened(app, name, change=str):
    files = app.post("api/examples", {"name": name})["files"]
    ref = next(file["ref"] for file in files if file["kind"] == "model")
    text = change(app.post("api/model/text", {"ref": ref})["text"])
    job, model = finished(app, "check", ref=ref, text=text)
    return job, model, text


def repeated(result, command):
    """Run the commands and the Python, and give the variables of the Python."""
    for line in filter(None, result["repeat"]["command"].splitlines()):
        assert command(*shlex.split(line)[1:])[0] == 0
    variables = {}
    exec(result["repeat"]["python"], variables)
    return variables


def saved(path, column):
    return pytest.approx(list(pd.read_csv(path)[column]), rel=1e-5)


def column(records, key):
    return [record[key] for record in records]


def test_curves_are_those_of_their_command(app, command):
    job, _, _ = opened(app, "seir")
    values = {"b[open]": 0.8, "b[lockdown]": 0.2, "seeds": 30, "size": 9, "lockdown": "2025-02-05"}
    reply = app.post("api/model/curves", {"opened": job, "values": values, "shown": ["I"]})
    fw.new_model("seir")
    python = repeated(reply, command)
    infected, expected = reply["totals"]["I"], reply["expected"]["cases"]["expected"]
    assert infected == list(python["curves"]["I"]) == saved("curves/trajectories.csv", "I")
    assert expected == list(python["expected"]["expected"])
    assert expected == saved("expected/predictions.csv", "expected")
    assert "2025-02-04" <= reply["date"][infected.index(max(infected))] <= "2025-02-08"


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["euler", "binomial"])
def test_a_fit_and_its_scenario_are_those_of_their_commands(app, command, engine):
    job, model, text = opened(app, "seir", lambda text: text.replace('"binomial"', f'"{engine}"'))
    fw.new_model("seir")
    Path(model["name"]).write_text(text)
    asked = {"opened": job, "values": {"latent": 4.5}, "options": {"seed": 7, "ess": 200}}
    fit_job, fit = finished(app, "fit", **asked)
    python, medians = repeated(fit, command), column(fit["parameters"], "median")
    assert medians == list(python["estimates"]["median"]) == saved("fit/parameters.csv", "median")
    assert fit["predictions"]["cases"]["upper"] == saved("report/predictions.csv", "upper")

    keys = {"changes": [{"from": "2025-02-01", "scale": {"b": 0.5}}]}
    _, answer = finished(app, "what-if", **asked, fit=fit_job, name="masks", keys=keys)
    Path(answer["file"]).write_text(answer["text"])
    python = repeated(answer, command)
    for table in (python["averted"], pd.read_csv("what-if/averted.csv")):
        rows = table[table["scenario"] == "masks"]
        for key in ("lower", "median", "upper"):
            assert column(answer["averted"], key) == pytest.approx(list(rows[key]), rel=1e-5)
    assert answer["averted"][0]["lower"] > 0
    comments = [line[line.index("#") :] for line in text.splitlines() if "#" in line]
    assert [comment for comment in comments if comment not in answer["text"]] == []
    assert "from = 2025-02-01" in answer["text"]


def test_a_fit_that_did_not_converge_gives_no_bands_and_no_scenario(app):
    job, _, _ = opened(app, "seir", lambda text: text.replace('"binomial"', '"euler"'))
    asked = {"opened": job, "options": {"seed": 1, "max_runs": 500}}
    fit_job, fit = finished(app, "fit", **asked)
    assert (fit["converged"], fit["predictions"]) == (False, {})
    reply = app.post("api/model/what-if", {**asked, "fit": fit_job, "name": "no_lockdown"})
    assert "did not converge" in app.finished(reply["job"])["error"]["message"]


def test_a_model_deep_in_the_folder_finds_its_data_and_is_left_alone(app):
    path = fw.new_model("sir", app.folder / "sir")
    deep = app.folder / "sir/a/b/c/deep.toml"
    deep.parent.mkdir(parents=True)
    deep.write_text(text := path.read_text().replace('"sir-sim', '"../../../sir-sim'))
    ref = "folder/sir/a/b/c/deep.toml"
    _, model = finished(app, "check", ref=ref, text=f"{text}# edited\n")
    assert len(model["observed"]["cases"]["date"]) == 70
    assert model["name"] == "sir/a/b/c/deep-edited.toml"
    assert (list(deep.parent.iterdir()), deep.read_text()) == ([deep], text)


@pytest.mark.parametrize("path", ["text", "check", "curves", "file", "fit", "what-if"])
def test_a_request_that_lacks_its_parts_is_refused(app, path):
    assert "reload the page" in app.post(f"api/model/{path}", {"opened": 3})["error"]["message"]


@pytest.mark.parametrize(
    ("topic", "text", "unknowns", "series"),
    [
        ("not separated", "The data do not separate b[x] and I(0): a change", ["b[x]", "I(0)"], []),
        ("bound", "The posterior of b is piled at the bound. Unless it is a limit", ["b"], []),
        ("peaks", "Separate answers: 60% lie near a 0.5. Narrow a prior", ["a"], []),
        ("misfit", "The fit to 'cases' runs above the data at a time", [], ["cases"]),
    ],
)
def test_a_warning_goes_to_what_it_names(topic, text, unknowns, series):
    found = concerns({"topic": topic, "text": text}, ["a", "b", "b[x]", "I", "I(0)"], ["cases"])
    assert found == {"unknowns": unknowns, "series": series}


@pytest.mark.slow
@pytest.mark.parametrize("name", [*bundled("starters"), *bundled("studies")])
def test_every_slider_of_a_bundled_model_begins_at_the_model_as_written(app, name):
    job, model, _ = opened(app, name)
    shown = [x["name"] for x in model["names"] if x["kind"] == "compartment"]
    entries = [*model["values"], *model["dates"]]
    unknowns = {x["name"]: x["value"] for x in entries if x.get("prior")}
    everything = {x["name"]: int(x["value"]) if x.get("whole") else x["value"] for x in entries}
    first, second = (
        app.post("api/model/curves", {"opened": job, "values": values, "shown": shown})["totals"]
        for values in (unknowns, everything)
    )
    assert first == second
    assert all(x["lower"] <= x["value"] <= x["upper"] for x in entries)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["euler", "binomial"])
def test_the_curves_of_a_fitted_walk_follow_the_fit(app, command, engine):
    def drifting(text):
        walk = 'R0 = { start = "~ lognormal(mean=2, sd=1)", drift = 0.1, every = 14 }'
        return text.replace('R0 = "~ lognormal(mean=2, sd=1)"', walk).replace("binomial", engine)

    job, model, text = opened(app, "sir", drifting)
    fit_job, fit = finished(app, "fit", opened=job, options={"seed": 1, "ess": 200})
    reply = app.post("api/model/curves", {"opened": job, "fit": fit_job, "shown": ["I"]})
    peak = max(fit["predictions"]["cases"]["expected"])
    assert max(reply["expected"]["cases"]["expected"]) == pytest.approx(peak, rel=0.2)
    fw.new_model("sir")
    Path(model["name"]).write_text(text)
    assert command(*shlex.split(fit["repeat"]["command"].splitlines()[0])[1:])[0] == 0
    repeated(reply, command)
    runs = pd.read_csv("curves/trajectories.csv")
    assert reply["totals"]["I"] == pytest.approx(list(runs.groupby("date")["I"].mean()), rel=1e-5)
