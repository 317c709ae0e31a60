"""A key without effect gets a warning at its line, and the file still opens."""

import pickle

import pytest
from examples import series, sir, steady

import firstwave as fw
from firstwave.model.loading import bundled

PERIODS = {"periods": {"open": 1, "closed": 20}}
DATA = {"data": series("poisson(infection)")}
UNKNOWN = {"parameters": {"b": "~ uniform(0, 1)"}}

UNUSED = [
    ("step", {"step": 0.5}),
    ("step", {"step": 0.5, "projection": {"engine": "gillespie"}}),
    ("variants.fine.step", {"variants": {"fine": {"step": 0.5}}}),
    ("variants.v.sweeps", {"variants": {"v": {"sweeps": {"s": {"over": {"b": [1, 2]}}}}}}),
    ("fit", {"fit": {"ess": 400}, **DATA}),
    ("fit", {"fit": {"ess": 400}, **UNKNOWN}),
    ("simulated_data", {"simulated_data": {"b": 1}, **UNKNOWN}),
    ("simulated_data.g", {"simulated_data": {"b": 1, "g": 1}, **UNKNOWN, **DATA}),
    ("projection.runs", {"projection": {"runs": 50}}),
    ("events.late.from", {"events": {"late": {"when": "I > 5", "from": 61}}}),
    ("scenarios.s.hold", {"scenarios": {"s": {"hold": "closed"}}, **PERIODS}),
    (
        "scenarios.s.changes",
        {"scenarios": {"s": {"changes": [{"from": -9, "until": 0, "set": {"b": 0}}]}}},
    ),
    ("measures.m.from", {"measures": {"m": {"value": "I", "from": 5}}}),
    ("measures.m.until", {"measures": {"m": {"value": "I", "on": 5, "until": 9}}}),
    (
        "measures.m.during",
        {"measures": {"m": {"value": "I", "on": 5, "during": "open"}}, **PERIODS},
    ),
    (
        "sensitivity.vary.b",
        {
            "scenarios": {"s": {"set": {"b": 0.3}}},
            "sensitivity": {"scenario": "s", "vary": {"b": "~ uniform(0, 1)"}},
        },
    ),
]
USED = [
    {"step": 0.5, "engine": "euler"},
    {"step": 0.5, "projection": {"engine": "binomial"}},
    {"step": 0.5, "variants": {"stepped": {"engine": "euler"}}},
    {"fit": {"ess": 400}, **DATA, "variants": {"free": UNKNOWN}},
    {"projection": {"runs": 50, "engine": "binomial"}},
    {"scenarios": {"s": {"hold": "open"}}, **PERIODS},
    {"measures": {"m": {"total": "I", "from": 5, "during": "open"}}, **PERIODS},
    {
        "scenarios": {"s": {"set": {"b": "b / 2"}}},
        "sensitivity": {"scenario": "s", "vary": {"b": "~ uniform(0, 1)"}},
    },
]


def opened(changes):
    sir(**changes).save("m.toml")
    return fw.load_model("m.toml")


@pytest.mark.parametrize(("key", "changes"), UNUSED)
def test_a_key_without_effect_is_warned_of_at_its_line(key, changes):
    model = opened(changes)
    (notice,) = model.notices
    _, line, rest = notice.text.split(":", 2)
    assert rest.startswith(f" {key}: this has no effect")
    assert key.split(".")[-1] in model.text.splitlines()[int(line) - 1]


@pytest.mark.parametrize("changes", USED)
def test_a_key_that_some_part_of_the_file_uses_is_not(changes):
    assert opened(changes).notices == ()


def test_no_bundled_model_has_such_a_key():
    for path in (*bundled("studies").values(), *bundled("starters").values()):
        assert not fw.load_model(path).unused_keys


def test_a_change_elsewhere_does_not_blame_the_file():
    model = steady().replace(fit={"ess": 400}, step=0.5)
    changed = model.with_values({"a": 3}).replace(engine="ode")
    assert changed.notices == pickle.loads(pickle.dumps(changed)).notices == ()
    assert len(changed.replace(step=0.25).notices) == 1
