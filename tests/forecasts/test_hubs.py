import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from examples import arrivals

import firstwave as fw

TARGET = "wk inc flu hosp"


def test_a_file_that_flusight_allows(shared, command):
    folder = shared / "hindcasts"
    counts = pd.read_csv(folder / "flusight-2023/counts.csv").query("location < 10")
    counts.to_csv("counts.csv", index=False)
    status, _, said = command(
        *("forecast", "counts.csv", "--by", "location", "--hub", folder / "hub/tasks.json"),
        *(
            "--target",
            TARGET,
            "--reference-date",
            "2024-01-06",
            "--model-id",
            "our-m1",
            "--out",
            "a",
        ),
    )
    assert status == 0 and "Counts after 2024-01-05 are not used" in said
    found = pd.read_csv("a/2024-01-06-our-m1.csv", dtype={"location": str})
    task = json.loads((folder / "hub/tasks.json").read_text())["rounds"][0]["model_tasks"][1]
    assert found.columns.tolist() == [*task["task_ids"], "output_type", "output_type_id", "value"]
    for column, values in task["task_ids"].items():
        assert set(found[column]) <= set(values["optional"])
    levels = task["output_type"]["quantile"]["output_type_id"]["required"]
    assert found.output_type_id.tolist() == levels * 4 * 4
    days = pd.to_datetime(found.target_end_date) - pd.to_datetime(found.reference_date)
    assert (days.dt.days == 7 * found.horizon).all()
    known = counts.query("date <= '2023-12-30'")
    assert found.value.equals(fw.forecast(known, by="location", horizon=28).table.value)


def hub(**changes):
    """Weeks end on 10, 17 and 24 March 2024. Horizon 0 is required, though it is mostly past."""
    task = {
        "task_ids": {
            "origin_date": {"required": None, "optional": ["2024-03-03", "2024-03-10"]},
            "horizon": {"required": [0], "optional": [1, 2]},
            "location": {"required": None, "optional": ["AA", "BB"]},
            "age_group": {"required": ["all"], "optional": ["child"]},
        },
        "output_type": {
            "quantile": {
                "output_type_id": {"required": [0.5], "optional": [0.125, 0.875]},
                "value": {"type": "integer", "minimum": 0},
            }
        },
        "target_metadata": [
            {"target_id": "cases", "target_keys": None, "is_step_ahead": True, "time_unit": "week"}
            | changes
        ],
    }
    round_ = {"round_id_from_variable": True, "round_id": "origin_date", "model_tasks": [task]}
    Path("tasks.json").write_text(json.dumps({"rounds": [round_]}))
    return "tasks.json"


STEADY = pd.DataFrame({"date": pd.date_range(end="2024-03-08", periods=60), "cases": 1000})


@pytest.mark.parametrize("kind", ["table", "model"])
def test_another_hub_gets_its_own_columns_and_levels(kind):
    if kind == "table":
        result = fw.forecast(STEADY, hub=hub(), location="bb")
    else:
        model = arrivals("poisson(arrival)", {"a": "~ uniform(0, 2000)"})
        model = model.replace(start=STEADY.date[0].date(), end=STEADY.date[59].date())
        result = fw.forecast(
            model, data=STEADY.rename(columns={"cases": "n"}), hub=hub(), location="BB", seed=1
        )
    found = result.tables["2024-03-10-firstwave-forecast"]
    assert found.columns.tolist()[:4] == ["origin_date", "horizon", "location", "age_group"]
    assert (set(found.location), set(found.age_group), found.value.dtype) == ({"BB"}, {"all"}, int)
    ranges = found.pivot(index="horizon", columns="output_type_id", values="value")
    assert ranges[0.5].tolist() == pytest.approx([7000] * 3, rel=0.1)
    # Five of the first week's days are known.
    assert np.ptp(ranges.loc[0]) < 0.7 * np.ptp(ranges.loc[1])


@pytest.mark.parametrize(
    ("about", "options", "words"),
    [
        ({}, {"location": None}, "`location`, such as AA"),
        ({}, {"location": "CC"}, "no location 'CC'"),
        ({}, {"target": "case"}, "did you mean 'cases'"),
        ({}, {"reference_date": "2024-03-09"}, 'the nearest is reference_date="2024-03-10"'),
        ({}, {"model_id": "../x-y"}, "TEAM-MODEL"),
        ({"target_units": "rate per 100,000"}, {}, "no count"),
        ({"is_step_ahead": False}, {}, "no quantiles by horizon"),
    ],
)
def test_what_a_hub_would_reject_is_refused(about, options, words):
    with pytest.raises(fw.InputError, match=words):
        fw.forecast(STEADY, hub=hub(**about), **{"location": "AA"} | options)


def test_weeks_that_end_on_another_day_are_refused():
    with pytest.raises(fw.InputError, match="do not add up"):
        fw.forecast(STEADY[3::7], hub=hub(), location="AA")
