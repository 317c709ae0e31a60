import numpy as np
import pytest
from examples import CONTACTS, by_age, flow, run, sir, small

import firstwave as fw


def numbers(model, kind="basic"):
    table = fw.run(model).tables["reproduction"]
    return table[table.kind == kind]["median"].tolist()


def infects(source, target, **amount):
    return flow(source, target, transmission=True, **amount)


CASES = {
    "SEIR with deaths": (
        {"S": 990, "E": 10, "I": 0, "R": 0},
        [
            infects("S", "E", rate="0.6 * I / 1000"),
            flow("E", "I", rate=0.2),
            flow("I", "R", rate=0.25),
            flow("E", None, rate=0.05),
        ],
        0.6 / 0.25 * 0.2 / 0.25,
    ),
    "SIRS, starting half immune": (
        {"S": 500, "I": 10, "R": 490},
        [
            infects("S", "I", total="0.6 * S * I / (S + I + R)"),
            flow("I", "R", rate=0.2),
            flow("R", "S", rate=0.1),
        ],
        3,
    ),
    "spillover and saturation": (
        {"S": 990, "I": 10},
        [
            infects("S", "I", rate="1 - exp(-0.6 * I / 1000) + 0.001"),
            flow("I", None, total="min(0.2 * I, 30)"),
        ],
        3,
    ),
    "branching, with nobody susceptible": (
        {"E": 1, "I": 0},
        [infects(None, "E", total="0.5 * I"), flow("E", "I", rate=1), flow("I", None, rate=0.2)],
        2.5,
    ),
    "shedding into water": (
        {"S": 990, "I": 10, "W": 3},
        [
            infects("S", "I", rate="1e-4 * W"),
            flow("I", None, rate=0.2),
            flow(None, "W", total="2 * I"),
            flow("W", None, rate=0.5),
        ],
        1e-4 * 1000 * 2 / (0.2 * 0.5),
    ),
    "hosts and vectors": (
        {"S": 90, "I": 10, "M": 1000, "V": 0},
        [
            infects("S", "I", rate="0.1 * V / 100"),
            infects("M", "V", rate="0.2 * I / 100"),
            flow("I", "S", rate=0.1),
            flow("V", "M", rate=0.5),
        ],
        np.sqrt((0.1 / 0.5) * (0.2 * 10 / 0.1)),
    ),
    "relapse": (
        {"S": 99, "I": 1, "L": 0},
        [
            infects("S", "I", rate="0.004 * I"),
            flow("I", "L", rate=0.4),
            flow("L", "I", rate=0.1),
            flow("L", None, rate=0.1),
        ],
        2,
    ),
    "leaky vaccine": (
        {"S": 499, "V": 500, "I": 1},
        [
            infects("S", "I", rate="0.001 * I"),
            infects("V", "I", rate="0.0002 * I"),
            flow("I", None, rate=0.2),
        ],
        5,
    ),
}
FORCE, RECOVERY = "0.6 * I / 1000", flow("I", "R", rate=0.2)
REINFECTION = [infects("S", "I", rate=FORCE), infects("R", "I", rate=f"0.1 * {FORCE}"), RECOVERY]
CASES |= {
    "reinfection": ({"S": 599, "I": 1, "R": 400}, REINFECTION, 3),
    "reinfection, listed first": ({"R": 400, "S": 599, "I": 1}, REINFECTION, 3),
    "reinfection and waning": (
        {"S": 599, "I": 1, "R": 400},
        [*REINFECTION, flow("R", "S", rate=0.01)],
        3,
    ),
    "immunity after some infections": (
        {"S": 599, "I": 1, "R": 400},
        [*REINFECTION, flow("I", "S", rate=0.1)],
        2,
    ),
    "waning to part immunity": (
        {"S": 499, "I": 1, "R": 300, "P": 200},
        [*REINFECTION, flow("R", "P", rate=0.01), infects("P", "I", rate=f"0.5 * {FORCE}")],
        3,
    ),
    "waning, and boosting by exposure": (
        {"S": 499, "I": 1, "R": 300, "W": 200},
        [
            infects("S", "I", rate=FORCE),
            RECOVERY,
            flow("R", "W", rate=0.01),
            flow("W", "R", rate=FORCE),
            flow("W", "S", rate=0.01),
        ],
        3,
    ),
    "milder second infections": (
        {"S": 399, "I": 1, "R": 300, "S2": 200, "J": 0, "R2": 100},
        [
            infects("S", "I", rate="(0.6 * I + 0.1 * J) / 1000"),
            infects("S2", "J", rate="(0.6 * I + 0.1 * J) / 2000"),
            RECOVERY,
            flow("R", "S2", rate=0.01),
            flow("J", "R2", rate=0.2),
            flow("R2", "S2", rate=0.01),
        ],
        3,
    ),
    "two strains": (
        {"S": 598, "I": 1, "J": 1, "R": 300, "Q": 100, "RJ": 0, "QI": 0, "Z": 0},
        [
            infects("S", "I", rate="0.6 * (I + QI) / 1000"),
            infects("S", "J", rate="0.4 * (J + RJ) / 1000"),
            infects("R", "RJ", rate="0.2 * (J + RJ) / 1000"),
            infects("Q", "QI", rate="0.3 * (I + QI) / 1000"),
            *(flow(*ends, rate=0.2) for ends in [("I", "R"), ("J", "Q"), ("RJ", "Z"), ("QI", "Z")]),
        ],
        3,
    ),
    "a vaccine that wanes": (
        {"S": 599, "V": 400, "I": 1, "R": 0},
        [*REINFECTION, flow("S", "V", rate=0.01), flow("V", "S", rate=0.01)],
        3,
    ),
    "two ages written out": (
        {"S": 299, "I": 1, "R": 100, "A": 600, "B": 0, "C": 0},
        [
            infects("S", "I", rate="0.6 * (I + B) / 1000"),
            infects("A", "B", rate="0.3 * (I + B) / 1000"),
            RECOVERY,
            flow("B", "C", rate=0.2),
            *(flow(*ends, rate=1e-10) for ends in ["SA", "IB", "RS", "CA"]),
        ],
        0.4 * 3 + 0.6 * 1.5,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_closed_forms(name):
    compartments, flows, expected = CASES[name]
    model = small(compartments, {f"f{at}": f for at, f in enumerate(flows)})
    assert numbers(model) == pytest.approx([expected])


def test_groups_that_could_be_immune_get_a_warning_until_the_file_says():
    flows = {"a": infects("S", "I", rate=FORCE), "b": infects("P", "I", rate=0), "c": RECOVERY}
    model = small({"S": 599, "P": 400, "I": 1, "R": 0}, flows)
    assert 'susceptible = ["S"]' in fw.run(model).warnings[0]
    for named, expected in ((["S"], 3), (["S", "P"], 0.6 * 599 / 999 / 0.2)):
        assert numbers(model.replace(susceptible=named)) == pytest.approx([expected])
        assert not fw.run(model.replace(susceptible=named)).warnings


def test_vaccinating_into_the_recovered_and_a_note_on_pulses():
    flows = {f"f{at}": x for at, x in enumerate(REINFECTION)}
    flows |= {"vaccination": flow("S", "R", rate=0.01), "cull": flow("I", None, share=0.5, on=3)}
    model = small({"S": 599, "I": 1, "R": 400}, flows)
    assert numbers(model) == pytest.approx([3])
    assert "holds between pulses" in fw.run(model).notes[-1]


@pytest.mark.parametrize("population", [10_000, "S + I + R"])
def test_by_day_follows_the_susceptibles_and_the_periods(population):
    model = sir(
        periods={"one": 1, "two": 31}, parameters={"N": population, "b": {"one": 0.5, "two": 0.3}}
    )
    expected = np.repeat([2, 1.2], 30) * run(model).S.to_numpy() / 10_000
    np.testing.assert_allclose(fw.run(model).tables["reproduction_by_day"]["median"], expected)
    assert numbers(model) == pytest.approx([2, 1.2])
    assert numbers(model, "effective") == pytest.approx(expected.reshape(2, 30).mean(axis=1))


def test_no_marked_flow_gives_a_note_and_no_way_out_a_warning():
    unmarked = fw.run(sir(flows={"infection": {"transmission": False}}))
    assert "reproduction" not in unmarked.tables
    assert "No reproduction number" in unmarked.notes[0]
    endless = fw.run(sir(parameters={"g": 0}))
    assert endless.tables["reproduction"]["median"].isna().all()
    assert "no way out of I" in endless.warnings[0]


def test_places_that_differ_are_named():
    parameters = {
        "N": {"village": 1000, "city": 1e6},
        "b": {"village": 0.6, "city": 0.16},
        "g": 0.2,
    }
    model = sir(
        end=5,
        strata={"place": ["village", "city"]},
        parameters=parameters,
        compartments={"S": "N - I", "I": {"village": 1, "city": 1000}},
    )
    result = fw.run(model)
    table = result.tables["reproduction_by_level"].query("kind == 'basic' and date == 1")
    assert dict(zip(table.level, table["median"], strict=True)) == pytest.approx(
        {"village": 3, "city": 0.8}
    )
    assert "2.995 in village and 0.7991 in city" in str(result)
    assert "on average" not in str(result)


def test_a_case_of_each_level_infects_its_column_of_the_matrix():
    sizes = np.array([2000, 8000])
    expected = (0.05 / 0.25 * sizes[:, None] * CONTACTS / sizes).sum(axis=0)
    table = fw.run(by_age()).tables["reproduction_by_level"].query("kind == 'basic' and date == 1")
    np.testing.assert_allclose(table["median"], expected)


@pytest.mark.parametrize("power", ["2", "1.1", "a"])
def test_infection_by_a_power_of_the_infected_has_no_number_and_says_why(power):
    flows = [infects("S", "I", rate=f"0.3 * I^{power} / 1000"), flow("I", None, rate="0.2 / a")]
    result = fw.run(
        small({"S": 990, "I": 10}, dict(zip("xy", flows, strict=True)), parameters={"a": 1.2})
    )
    assert "not proportional to the number infected" in " ".join([*result.notes, *result.warnings])
    assert not any("shrinking" in text for text in result.findings)


def test_an_outbreak_that_pulses_hold_down_is_not_called_growing():
    flows = {
        "infection": infects("S", "I", rate="0.3 * I / 1e6"),
        "recovery": flow("I", None, rate=0.2),
        "cull": flow("I", None, share=0.9, on=2, every=2),
    }
    model = small({"S": 1e6, "I": 1000}, flows)
    assert run(model).I.iloc[-1] < 1000
    found = " ".join(fw.run(model).findings)
    assert "leaves out the pulses" in found and "so the outbreak was growing" not in found
