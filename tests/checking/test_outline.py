"""What `check` tells of a model beyond its summary."""

import datetime
from pathlib import Path

import numpy as np
import pytest

import firstwave as fw

TEXT = """
start = 2025-01-01
end = 2025-01-28
engine = "euler"

[periods]
open = 2025-01-01
shut = 2025-01-10   # as announced
b = 2025-01-20

[parameters]
b = { open = "~ uniform(0, 4)", shut = 3 }
share = "1 / 4"
twice = "2 * share"

[compartments]
I = "~ lognormal(meanlog=2, sdlog=1)"

[flows]
arrival = { to = "I", total = "b" }
ship = { to = "I", total = 100, on = [2025-01-15, 2025-01-05] }

[data.cases]
file = "cases.csv"
date = "date"
count = "count"
likelihood = "poisson(share * arrival)"
"""


@pytest.fixture
def model():
    Path("model.toml").write_text(TEXT)
    Path("cases.csv").write_text("date,count\n2025-01-07,3\n2025-01-14,5\n2025-01-21,4\n")
    return fw.load_model("model.toml")


def test_values_and_dates_come_with_ranges(model):
    tables = fw.check(model).tables
    values = tables["values"].set_index("name")
    assert set(values.index) == {"b[open]", "b[shut]", "share", "I(0)"}
    assert list(values.loc["b[open]", ["value", "lower", "upper"]]) == [2, 0, 4]
    assert values.loc["share", "value"] == 0.25
    assert values.loc["I(0)", "value"] == pytest.approx(np.exp(2))
    days = {x.name: (x.value.day, x.lower.day, x.upper.day) for x in tables["dates"].itertuples()}
    assert days == {
        "shut": (10, 2, 19),
        "periods.b": (20, 11, 28),
        "ship[1]": (5, 1, 28),
        "ship[2]": (15, 1, 28),
    }
    assert list(tables["observed"]["observed"]) == [3, 5, 4]


def test_dates_are_set_like_values_and_give_the_expected_counts(model):
    values = {"b[open]": 2, "I(0)": 0, "shut": "2025-01-12", "ship[2]": datetime.date(2025, 1, 3)}
    changed = model.with_values(values)
    assert "shut = 2025-01-12   # as announced" in changed.text
    simulation = fw.simulate(changed)
    assert list(np.flatnonzero(simulation.trajectories["ship"]) + 1) == [3, 5]
    weeks = [7 * 2, 4 * 2 + 3 * 3, 7 * 3, 7 * 3]
    expected = fw.check(model).expected(simulation)["expected"]
    assert list(expected) == pytest.approx([count / 4 for count in weeks])


def test_expected_counts_need_no_data_but_the_same_series(model):
    Path("cases.csv").unlink()
    checked = fw.check(model)
    assert not checked.tables["files"]["found"].any()
    assert list(checked.expected(fw.simulate(model))["expected"])[-2:] == [0.75, 0.75]
    with pytest.raises(fw.InputError, match="another start, end or series"):
        checked.expected(fw.simulate(model.replace(end="2025-02-28")))


def test_a_fit_answers_new_questions_but_not_those_of_another_model(model):
    fit = fw.fit(model, seed=1, ess=100)
    asked = model.replace(scenarios={"never": {"hold": "open"}})
    again = fw.run(asked, seed=1, ess=100).tables["averted"]
    assert fw.run(asked, fit=fit).tables["averted"].equals(again)
    with pytest.raises(fw.InputError, match="differs from the fitted model in parameters"):
        fw.run(asked.with_values({"share": 0.5}), fit=fit)
    with pytest.raises(fw.InputError, match="two fits"):
        fw.run(fit, fit=fit)


@pytest.mark.slow
def test_the_manual_s_notebook_example_runs(short_fits):
    page = (Path(__file__).parents[2] / "docs/app/model.md").read_text(encoding="utf-8")
    variables = {}
    exec(page.split("```python")[1].split("```")[0], variables)
    assert list(variables["sooner"].scenarios) == ["no_lockdown", "sooner"]
