"""The gallery's models, against equations written out by hand."""

from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.integrate import odeint, solve_ivp

import firstwave as fw
from firstwave.model.loading import bundled

NAMES = ["ebola", "dengue", "cholera", "measles", "mpox", "wastewater"]
STARTERS = bundled("starters")
TRUTH = {
    "R_open": 1.8,
    "kept": 0.4,
    "seeds": 200,
    "scatter": 0.4,
    "reported": 0.25,
    "wait": 6,
    "size": 20,
}


@cache
def result(name):
    return fw.run(STARTERS[name], seed=1)


def reproduction(name, kind):
    return result(name).tables["reproduction"].query("kind == @kind")["median"].tolist()


def by_day(name):
    return result(name).tables["reproduction_by_day"]["median"].to_numpy()


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def split(names, levels):
    return [f"{name}[{level}]" for name in names for level in levels]


def assert_follows(model, scenario, columns, expected):
    found = fw.simulate(model, engine="ode", scenario=scenario).trajectories[columns].to_numpy()
    scale = np.maximum(np.abs(expected).max(axis=0), 1e-9)
    np.testing.assert_allclose(found / scale, expected / scale, rtol=1e-5, atol=1e-6)


def solve(slopes, y, begin, end, *args, until=None):
    """The state at each midnight after `begin`, then the time and state at which it stopped."""
    if until:
        until.terminal = True
    options = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-12, "dense_output": True}
    found = solve_ivp(slopes, (begin, end), y, args=args, events=until, **options)
    days = np.arange(np.floor(begin) + 1, np.floor(found.t[-1]) + 1)
    return list(found.sol(days).T) if len(days) else [], found.t[-1], found.y[:, -1].copy()


@pytest.mark.parametrize(
    ("scenario", "alarm", "unsafe"),
    [(None, 30, 0.1), ("sooner", 10, 0.1), ("fewer_safe_burials", 30, 0.3)],
)
def test_ebola(scenario, alarm, unsafe):
    def slopes(t, y, ward, funeral):
        s, e, home, waiting, h, f, _, _ = y
        new = s * (0.1 * (home + waiting) + 0.15 * ward * h + 0.6 * funeral * f) / 200_000
        ended = home / 10 + h / 5
        ill = [0.4 * e / 7 - home / 10, 0.6 * e / 7 - waiting / 5, waiting / 5 - h / 5]
        return [-new, new - e / 7, *ill, 0.7 * ended - f / 2, 0.3 * ended, f / 2]

    start = [199_995, 5, 0, 0, 0, 0, 0, 0]
    before, t, y = solve(slopes, start, 0, 360, 1, 1, until=lambda t, y, *_: y[7] - alarm)
    expected = np.array(before + solve(slopes, y, t, 360, 0.1, unsafe)[0])
    model = fw.load_model(STARTERS["ebola"]).replace(step=None, engine="ode")
    assert_follows(model, scenario, ["S", "E", "I", "Ih", "H", "F", "R", "D"], expected)


def test_ebolas_reproduction_number_is_a_sum_over_settings():
    home, ward, funeral = 0.1 * (0.4 * 10 + 0.6 * 5), 0.15 * 0.6 * 5, 0.6 * 0.7 * 2
    assert by_day("ebola")[0] == pytest.approx(home + ward + funeral, rel=1e-4)
    # By the end a few hundred of 200,000 are immune.
    assert by_day("ebola")[-1] == pytest.approx(home + 0.1 * (ward + funeral), rel=0.005)


@pytest.mark.parametrize(
    ("scenario", "cleared", "killed", "alerts"),
    [(None, 0.8, 0.6, 3), ("spraying_only", 0, 0.6, 1), ("no_control", 0, 0, 1)],
)
def test_dengue(scenario, cleared, killed, alerts):
    def slopes(t, y, alert):
        (s, e, i), (sv, ev, iv) = y[:6].reshape(3, 2), y[6:]
        new, uptake = 0.24 * iv * s / 1e5, 0.24 * sv * i.sum() / 1e5
        vectors = [2e4 * (1 - cleared * alert) - uptake - sv / 10, uptake - ev / 5, (ev - iv) / 10]
        return np.r_[-new, new - e / 6, e / 6 - i / 5, vectors]

    def switch(t, y, alert):
        return y[4:6].sum() - (50 if alert else 100)

    rows, t, y, alert, rounds = [], 0, np.array([27e3, 41_990, 0, 0, 0, 10, 2e5, 0, 0]), False, 0
    while t < 360:
        if alert:
            y[6:] *= 1 - killed
            rounds += 1
        more, t, y = solve(slopes, y, t, 360, alert, until=switch)
        rows, alert = rows + more, not alert
    expected = np.array(rows)
    assert rounds == alerts
    columns = [*split("SEI", ["child", "adult"]), "Sv", "Ev", "Iv"]
    assert_follows(STARTERS["dengue"], scenario, columns, expected)
    if scenario is None:
        # Macdonald's formula, in which half of the infected mosquitoes live to be infectious.
        basic = 2 * 0.6**2 * 0.4 * 0.4 * 5 * 0.5 * 10
        left = expected[:, :2].sum(axis=1) / 1e5 * expected[:, 6] / 2e5
        assert reproduction("dengue", "basic") == pytest.approx([basic**0.5])
        np.testing.assert_allclose(by_day("dengue"), np.sqrt(basic * left), rtol=1e-5)


@pytest.mark.parametrize(
    ("scenario", "unsafe", "protected"),
    [(None, 0.4, 0), ("vaccine", 0.4, 0.7 * 0.65), ("no_response", 1, 0)],
)
def test_cholera(scenario, unsafe, protected):
    def slopes(t, y, unsafe):
        s, i, w = y
        new = s * (0.1 * i / 20_000 + 0.45 * unsafe * w)
        return [-new, new - i / 4, (i / 20_000 - w) / 14]

    first, _, y = solve(slopes, [19_980, 20, 0], 0, 42, 1)
    second, _, y = solve(slopes, y, 42, 56, unsafe)
    third, _, _ = solve(slopes, y * [1 - protected, 1, 1], 56, 210, unsafe)
    model = fw.load_model(STARTERS["cholera"]).replace(step=None, engine="ode")
    assert_follows(model, scenario, ["S", "I", "W"], np.array(first + second + third))


def test_choleras_random_runs_reach_the_final_size():
    assert reproduction("cholera", "basic") == pytest.approx([4 * 0.55, 4 * (0.1 + 0.4 * 0.45)])
    model = fw.load_model(STARTERS["cholera"]).replace(end="2026-09-28")
    runs = fw.simulate(model, scenario="no_response", runs=200, seed=1).trajectories
    left = runs.groupby("run").S.last()
    exact = optimize.brentq(lambda s: s - 19_980 * np.exp(-2.2 * (1 - s / 20_000)), 0, 19_000)
    assert left.mean() == pytest.approx(exact, abs=4 * left.sem())


@pytest.mark.parametrize(
    ("scenario", "routine", "coverage"),
    [(None, 0.7, 0), ("campaigns", 0.7, 0.8), ("better_routine", 0.85, 0)],
)
def test_measles(scenario, routine, coverage):
    people, terms = np.array([1e5, 2e5, 7e5]), np.array([7, 100, 115, 200, 250, 355])
    births, deaths = np.array([20_000, 0, 0]) / 365.25, np.array([0, 0, 1 / 35]) / 365.25
    older = np.array([[0.8, 0.2, 0], [0, 0.9, 0.1], [0, 0, 1]])

    def contacts(t):
        term = np.searchsorted(terms, t % 365.25, side="right") % 2
        return np.array([[4, 2, 4], [1, 4 + 10 * term, 4], [0.57, 1.14, 7]])

    def slopes(t, y, contacts):
        s, e, i, r = y.reshape(4, 3)
        new = s * (0.2 * contacts @ (i / people) + 1e-6)
        ds, dr = births * (1 - routine) - new - deaths * s, births * routine + i / 5 - deaths * r
        return np.concatenate([ds, new - e / 8, e / 8 - i / 5, dr])

    dates = pd.date_range("2025-01-01", "2029-12-31")
    ageing = np.flatnonzero((dates.month == 9) & (dates.day == 1))
    campaigns = [dates.get_loc("2025-10-01"), dates.get_loc("2028-10-01")]
    edges = (terms + 365.25 * np.arange(5)[:, None]).ravel()
    rows, y = [], np.outer([1, 0, 0, -1], people * [0.2, 0.06, 0.02])
    y[3] += people
    for begin, end in pairwise(sorted({0, len(dates), *edges, *ageing, *campaigns})):
        y = y.reshape(4, 3) @ (older if begin in ageing else np.eye(3))
        y[[0, 3], 0] += np.array([-1, 1]) * coverage * y[0, 0] * (begin in campaigns)
        more, _, y = solve(slopes, y.ravel(), begin, end, contacts((begin + end) / 2))
        rows += more
    expected = np.array(rows)
    columns = split("SEIR", ["preschool", "school", "adult"])
    assert_follows(STARTERS["measles"], scenario, columns, expected)
    if scenario is None:
        for day in (0, 50, 220, 700, 1825):
            matrix = 0.2 * 5 * expected[day, :3, None] * contacts(day + 0.5) / people
            assert by_day("measles")[day] == pytest.approx(radius(matrix), rel=1e-5)


@pytest.mark.parametrize("scenario", [None, "untargeted", "no_vaccine"])
def test_mpox(scenario):
    people, partners = np.array([5e3, 25e3, 7e4]), np.array([0.5, 0.1, 0.02])
    mixing = 0.3 * np.eye(3) + 0.7 * partners * people / (partners @ people)
    risk = 0.5 * partners[:, None] * mixing / people

    def slopes(t, y, doses):
        s, v, e, i = y.reshape(4, 3)
        force = risk @ i
        new = force * (s + v / 4)
        return np.r_[-force * s - doses, doses - force * v / 4, new - e / 7, e / 7 - i / 10]

    plan = np.array([[0, 0, 0], [60, 20, 0], [40, 120, 40], [0, 140, 60], [0, 0, 0]])
    shared = np.outer(plan.sum(axis=1), people / 1e5)
    plan = {None: plan, "untargeted": shared, "no_vaccine": 0 * plan}[scenario]
    rows, y = [], np.r_[people - [5, 0, 0], np.zeros(6), 5, 0, 0]
    for (begin, end), doses in zip(pairwise([0, 28, 56, 84, 112, 273]), plan, strict=True):
        more, _, y = solve(slopes, y, begin, end, doses)
        rows += more
    assert_follows(
        STARTERS["mpox"], scenario, split("SVEI", ["high", "medium", "low"]), np.array(rows)
    )
    if scenario is None:
        assert reproduction("mpox", "basic") == pytest.approx([radius(10 * people[:, None] * risk)])
        exposed = (y[:3] + y[3:6] / 4)[:, None]
        assert by_day("mpox")[-1] == pytest.approx(radius(10 * exposed * risk), rel=1e-5)


def sewershed(r, kept, seeds, change=49):
    """S, E, I and all onsets so far, from the start to the end of each day."""

    def slopes(y, t, r):
        new = r / 5 * y[0] * y[2] / 2e6
        return [-new, new - y[1] / 3, y[1] / 3 - y[2] / 5, y[1] / 3]

    start = [2e6 - 2 * seeds, seeds, seeds, 0]
    before = odeint(slopes, start, np.arange(change + 1), (r,), rtol=1e-10)
    after = odeint(slopes, before[-1], np.arange(change, 113), (r * kept,), rtol=1e-10)
    return np.vstack([before, after[1:]])


@pytest.mark.parametrize(("scenario", "change"), [(None, 49), ("week_sooner", 42)])
def test_wastewater(scenario, change):
    model = fw.load_model(STARTERS["wastewater"]).replace(simulated_data=None, fit=None)
    expected = sewershed(1.8, 0.4, 200, change)[1:, :3]
    assert_follows(model.with_values(TRUTH), scenario, ["S", "E", "I"], expected)


@pytest.mark.slow
def test_the_wastewater_fit_recovers_the_values_behind_its_data():
    found = result("wastewater").fit.parameters.set_index("name")
    errors = (found["mean"][list(TRUTH)] - pd.Series(TRUTH)) / found.sd[list(TRUTH)]
    assert errors.abs().max() < 3
    assert (found.sd / found["mean"])[list(TRUTH)].max() < 0.2
    r, kept = found["median"][["R_open", "kept"]]
    assert reproduction("wastewater", "basic") == pytest.approx([r, r * kept], rel=0.005)


def test_the_wastewater_fit_is_centred_where_a_posterior_written_by_hand_peaks():
    folder = STARTERS["wastewater"].parent
    sewage = pd.read_csv(folder / "wastewater-simulated-sewage.csv", parse_dates=["date"])
    cases = pd.read_csv(folder / "wastewater-simulated-cases.csv").cases.to_numpy()
    sampled = sewage.date.dt.day_of_year.to_numpy() - 5
    below = sewage.copies.str.startswith("<").to_numpy()
    copies = np.log(sewage.copies.str.lstrip("<").astype(float).to_numpy())
    edges = np.arange(113) - (np.arange(20)[:, None] + 0.5) / 20
    means, sds = np.array([2, 300, 0.5, 5]), np.array([1, 300, 0.3, 3])
    spread = np.sqrt(np.log1p((sds / means) ** 2))

    def log_posterior(logs):
        r, kept, seeds, scatter, reported, wait, size = np.exp(logs)
        _, _, ill, onsets = sewershed(r, kept, seeds).T
        z = (copies - np.log(0.2 * ill[sampled])) / scatter
        total = np.where(below, stats.norm.logcdf(z), -(z**2) / 2 - np.log(scatter)).sum()
        lags = np.diff(stats.gamma.cdf(edges, (wait / 3) ** 2, scale=9 / wait).mean(axis=0))
        mean = reported * np.convolve(np.diff(onsets), lags)[:112]
        total += stats.nbinom.logpmf(cases, size, size / (size + mean))[14:].sum()
        total -= (((logs[[0, 2, 3, 5]] - np.log(means)) / spread + spread / 2) ** 2).sum() / 2
        return total + logs[1] + 2 * logs[4] + 3 * np.log1p(-reported) - (logs[6] - 3) ** 2 / 2

    found = result("wastewater").fit.parameters.set_index("name").loc[list(TRUTH)]
    centre, width = np.log(found["median"].to_numpy()), (found.sd / found["mean"]).to_numpy()
    start = (np.log(list(TRUTH.values())) - centre) / width
    options = {"eps": 1e-4, "gtol": 0.01}
    peak = optimize.minimize(lambda z: -log_posterior(centre + width * z), start, options=options)
    # In posterior sds. A peak is not quite a median, since the posterior is a little skewed.
    assert np.abs(peak.x).max() < 0.5


@pytest.mark.parametrize("name", NAMES)
def test_nothing_warns(name):
    assert result(name).findings
    assert [text for text in result(name).warnings if "are simulated" not in text] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_check_finds_nothing_to_warn_of(command, name):
    assert command("new", name)[0] == 0
    status, _, said = command("check", f"{name}.toml")
    assert status == 0
    assert all("are simulated" in x for x in said.splitlines() if x.startswith("warning"))


def test_every_starter_is_named_in_the_help_and_the_error_and_comes_with_its_files(command):
    helped, refused = command("new", "--help")[1], command("new", "zika")[2]
    assert all(name in helped and name in refused for name in STARTERS)
    assert "did you mean 'cholera'" in command("new", "colera")[2]
    for name in NAMES:
        assert all(map(Path.is_file, map(Path, fw.load_model(fw.new_model(name)).file_names)))
