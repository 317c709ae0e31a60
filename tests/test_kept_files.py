"""The files of earlier releases, which every later one must open whole."""

import json
from pathlib import Path

import arviz as az
import h5netcdf
import numpy as np
import pandas as pd
import pytest
from examples import counts

import firstwave as fw

KEPT = Path(__file__).parent / "kept"
SECOND = KEPT / "release-2"
EXPECTED = json.loads((SECOND / "expected.json").read_text(encoding="utf-8"))


def test_a_format_1_model_file_gives_the_same_numbers():
    model = fw.load_model(KEPT / "format-1" / "model.toml")
    fixed = model.with_values({"R": 1.5, "reported": 0.4, "size": 20})
    expected = json.loads((KEPT / "format-1" / "expected.json").read_text())
    for scenario, infections in expected["infections"].items():
        runs = fw.simulate(fixed, scenario=scenario).trajectories
        assert runs.filter(like="infection[").sum().tolist() == pytest.approx(infections, rel=1e-5)
    assert list(model.unknowns) == expected["unknowns"]
    assert fw.check(model).model.title == model.title


def test_a_format_1_fit_opens_whole():
    fit = fw.load_fit(KEPT / "format-1" / "posterior.nc")
    expected = json.loads((KEPT / "format-1" / "expected.json").read_text())
    assert fit.parameters["mean"].tolist() == pytest.approx(expected["means"], rel=1e-9)
    assert (fit.seed, fit.simulated, fit.warnings) == (1, True, expected["warnings"])
    assert fit.model.text == (KEPT / "format-1" / "model.toml").read_text()
    assert len(fw.forecast(fit, horizon=2).table) == 2 * 2 * 23


def test_a_format_2_fit_opens_with_its_paths():
    fit = fw.load_fit(KEPT / "format-2" / "posterior.nc")
    expected = json.loads((KEPT / "format-2" / "expected.json").read_text())
    assert fit.converged and fit.warnings == expected["warnings"]
    assert fit.parameters["mean"].tolist() == pytest.approx(expected["means"], rel=1e-9)
    last_fitted = fw.simulate(fit.model, fit=fit, runs=5).trajectories.query("date == 12")
    assert last_fitted["I[old]"].tolist() == expected["I[old] on day 12"]
    assert len(fw.forecast(fit, horizon=2).table) == 2 * 23


def test_a_model_file_of_release_2_gives_the_same_numbers():
    model = fw.load_model(SECOND / "model.toml")
    assert list(model.unknowns) == EXPECTED["unknowns"]
    fixed = model.with_values(EXPECTED["values"]).replace(
        engine="euler", parameters={"shedding": 2}
    )
    for scenario, totals in EXPECTED["totals"].items():
        runs = fw.simulate(fixed, scenario=None if scenario == "baseline" else scenario)
        assert runs.trajectories[list(totals)].sum().to_dict() == pytest.approx(totals, rel=1e-6)


@pytest.mark.parametrize("kind", ["random", pytest.param("deterministic", marks=pytest.mark.slow)])
def test_a_fit_of_release_2_opens_whole(kind):
    fit, expected = fw.load_fit(SECOND / f"{kind}.nc"), EXPECTED[kind]
    assert fit.parameters["mean"].tolist() == pytest.approx(expected["means"], rel=1e-9)
    assert (fit.seed, fit.simulated, fit.converged) == (1, True, True)
    assert fit.warnings == expected["warnings"]
    assert len(fw.forecast(fit, horizon=7).table) == 9 * 23
    if kind == "random":
        runs = fw.simulate(fit.model, fit=fit, runs=5).trajectories
        runs = runs[runs["date"] == pd.Timestamp("2025-03-23")]
        assert runs["I[Côte]"].tolist() == expected["I[Côte] on 2025-03-23"]
    else:
        fit.save("out")
        found = az.loo(az.from_netcdf("out/posterior.nc"))
        assert found.elpd_loo == pytest.approx(expected["elpd_loo"], abs=1e-3)


def test_a_delay_of_release_2_is_read_with_its_doubt():
    cases = counts(np.round(400 * 1.1 ** np.arange(30)), pd.date_range("2025-03-03", periods=30))
    stated = "{family}(mean={mean}, sd={sd})".format(**EXPECTED["delay"])
    saved, exact = (
        fw.rt(cases, serial_interval=given, seed=1).table.iloc[-1]
        for given in (SECOND / "delay", stated)
    )
    assert saved["median"] == pytest.approx(exact["median"], rel=0.02)
    assert saved["upper"] - saved["lower"] > 2 * (exact["upper"] - exact["lower"])


@pytest.mark.parametrize(
    "name",
    [
        "format-1/posterior.nc",
        pytest.param("format-2/posterior.nc", marks=pytest.mark.slow),
        pytest.param("release-2/random.nc", marks=pytest.mark.slow),
        pytest.param("release-2/deterministic.nc", marks=pytest.mark.slow),
    ],
)
def test_a_fit_saved_again_has_all_that_programs_read_in_the_old_file(name):
    fw.load_fit(KEPT / name).save("out")
    with h5netcdf.File(KEPT / name, "r") as old, h5netcdf.File("out/posterior.nc", "r") as new:
        assert set(old.attrs) <= set(new.attrs)
        for group in old.groups:
            for key, before in old[group].variables.items():
                after = new[group][key]
                assert (after.dimensions, after.shape) == (before.dimensions, before.shape)
                assert dict(after.attrs) == dict(before.attrs)
                # Another processor may round a mean otherwise, and so draw other values.
                if group == "posterior_predictive":
                    continue
                if before[...].dtype.kind == "f":
                    np.testing.assert_allclose(after[...], before[...], rtol=1e-6)
                else:
                    np.testing.assert_array_equal(after[...], before[...], strict=True)
