import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from examples import arrivals, counts

import firstwave as fw
from firstwave.compiler.native import compile_text

NAMES = ["../x", "=1+1", "NA", "01001", "<b>Köln</b>", *(f"u{at}" for at in range(19))]
PEOPLE = pd.DataFrame({"place": NAMES, "N": 10 + np.arange(len(NAMES))})
OPTIONS = {"by": "place", "constants": PEOPLE, "ess": 400, "seed": 1}
FLAGS = [
    "batch",
    "m.toml",
    "--by",
    "place",
    "--constants",
    "people.csv",
    "--ess",
    "400",
    "--out",
    "out",
]


def model():
    return arrivals(
        "poisson(arrival)", {"a": "N * each", "N": 1, "each": "~ gamma(shape=2, rate=1)"}, end=20
    )


def table():
    rng = np.random.default_rng(1)
    return pd.concat(counts(rng.poisson(2 * n, 20), place=name) for name, n in PEOPLE.to_numpy())


@pytest.fixture
def files():
    model().save("m.toml")
    table().to_csv("cases.csv", index=False)
    PEOPLE.to_csv("people.csv", index=False)


@pytest.fixture(scope="module")
def unbroken():
    return fw.batch(model(), data=table(), workers=1, **OPTIONS).tables["parameters"]


def finished():
    path = Path("out/finished-units.jsonl")
    return path.read_bytes().count(b"\n") if path.exists() else 0


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def assert_same(unbroken):
    found = pd.read_csv("out/parameters.csv", dtype=str).iloc[:, 2:]
    assert [list(map(float, row)) for row in found.to_numpy()] == unbroken.iloc[
        :, 2:
    ].to_numpy().tolist()


def test_each_unit_has_its_own_conjugate_posterior(unbroken):
    totals = table().groupby("place", sort=False).n.sum().to_numpy()
    exact = (2 + totals) / (1 + 20 * PEOPLE.N)
    assert unbroken.place.tolist() == NAMES
    assert (np.abs(unbroken["mean"] - exact) < 0.2 * unbroken.sd).all()


def test_units_share_one_compiled_model_though_their_priors_differ():
    scaled, counted = (
        arrivals("poisson(arrival)", {"a": "~ uniform(0, 7.7 * N)", "N": 1}, end=20),
        [],
    )
    for units in (1, 5):
        fw.batch(scaled, data=table()[: 20 * units], workers=1, **OPTIONS)
        counted.append(compile_text.cache_info().misses)
    assert counted[0] == counted[1]


def test_a_bad_unit_fails_alone_and_names_stay_text(command, files, open_page):
    rows = table()[:160].astype({"n": object}).reset_index(drop=True)
    rows.loc[105, "n"] = "many"
    rows.to_csv("cases.csv", index=False)
    PEOPLE.query("place != 'u1'").to_csv("people.csv", index=False)
    assert command(*FLAGS, "--horizon", 2)[0] == 3
    failures = pd.read_csv("out/failures.csv").set_index("place").cause
    assert "row 107" in failures["u0"] and "no rows" in failures["u1"]
    for name in ("parameters", "forecast"):
        written = pd.read_csv(f"out/{name}.csv", dtype=str, keep_default_na=False)
        assert written.iloc[:, 0].unique().tolist() == ["../x", "'=1+1", *NAMES[2:5], "u2"]
    assert sorted(path.name for path in Path().iterdir()) == [
        "cases.csv",
        "m.toml",
        "out",
        "people.csv",
    ]
    assert "<b>Köln</b>" in open_page("out/index.html").inner_text("#units")


def test_a_unit_that_does_not_converge_has_no_estimates():
    result = fw.batch(model(), data=table()[:40], max_runs=10, sampler="metropolis", **OPTIONS)
    assert result.tables["parameters"].empty and not result.converged
    assert result.tables["failures"].cause.str.contains("did not converge").tolist() == [True] * 2


def test_only_what_changed_or_was_torn_is_fitted_again(command, files, unbroken):
    assert command(*FLAGS, "--seed", 1, "--workers", 2)[0] == 0
    assert_same(unbroken)
    journal = Path("out/finished-units.jsonl")
    journal.write_bytes(journal.read_bytes().replace(b"[1.", b"[7.", 1)[:-30])
    assert "22 of 24 units are in" in command(*FLAGS)[2]
    assert_same(unbroken)
    table().assign(n=lambda x: x.n + (x.place == "u3")).to_csv("cases.csv", index=False)
    assert "23 of 24 units are in" in command(*FLAGS)[2]
    assert "0 of 24 units are in" in command(*FLAGS, "--set", "a=2 * N * each")[2]


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(
    ("name", "status"), [("SIGINT", 130), pytest.param("SIGKILL", -9, marks=pytest.mark.slow)]
)
def test_a_stopped_batch_goes_on_to_the_same_results(command, files, unbroken, name, status):
    words = [sys.executable, "-m", "firstwave", *FLAGS, "--seed", "1", "--workers", "2"]
    with subprocess.Popen(
        words, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        wait_until(lambda: finished() >= 2)
        process.send_signal(getattr(signal, name))
    assert process.returncode == status and not Path("out/parameters.csv").exists()
    assert "units are in" in command(*FLAGS)[2]
    assert_same(unbroken)


def test_a_dated_table_is_shared_out_too():
    pd.DataFrame({"date": 1, "place": NAMES[:2], "x": [1, 10]}).to_csv("x.csv", index=False)
    dated = model().replace(parameters={"N": {"file": "x.csv", "column": "x", "fill": "previous"}})
    found = fw.batch(dated, data=table()[:40], by="place", seed=1).tables["parameters"]
    assert found["mean"].tolist() == pytest.approx([19, 2.2], rel=0.12)


def test_the_example_ranks_districts_by_the_r_of_a_single_fit():
    fw.new_model("districts")
    rows = pd.read_csv("simulated-cases.csv")[:270]
    result = fw.batch(
        "districts.toml", by="district", data=rows, constants="people.csv", ess=400, seed=1
    )
    r = result.tables["reproduction"]
    assert f"highest in {r.district[r['median'].idxmax()]}," in result.findings[2]
    alone = fw.load_model("districts.toml").with_values({"N": pd.read_csv("people.csv").N[0]})
    by_day = fw.fit(alone, data=rows[:90], seed=2).tables["reproduction_by_day"]
    assert r["mean"][0] == pytest.approx(by_day["mean"].iloc[-1], abs=0.2 * r.sd[0])


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_results(files, unbroken, tmp_path_factory):
    from distributed import Client

    elsewhere, started = tmp_path_factory.mktemp("cluster"), []

    def start(*words):
        started.append(
            subprocess.Popen(
                [sys.executable, "-m", *words], cwd=elsewhere if words[0] == "dask" else None
            )
        )
        return started[-1]

    local = (
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "at.json",
    )
    try:
        start("dask", "scheduler", "--port", "0", *local)
        workers = [
            start("dask", "worker", "--nthreads", "1", "--no-nanny", *local) for _ in range(2)
        ]
        with Client(scheduler_file=str(elsewhere / "at.json"), timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        towns = pd.concat(counts([20, 25, 22] * 5, place=name) for name in "ab")
        options = {"method": "renewal", "disease": "sars", "by": "place", "seed": 1}
        assert fw.rt(towns, **options, scheduler=address).table.equals(
            fw.rt(towns, **options).table
        )
        batch = start("firstwave", *FLAGS, "--seed", "1", "--scheduler", address)
        wait_until(lambda: finished() >= 2 or batch.poll() is not None)
        workers[0].kill()
        assert finished() < len(NAMES) and batch.wait(90) == 0
    finally:
        for process in started:
            process.kill()
            process.wait()
    assert_same(unbroken)


def test_what_one_unit_shows_of_a_files_habits_holds_for_all():
    rows = counts(
        [20, 20, 20], ["01/02/2025", "12/02/2025", "13/02/2025"], place=["Ko\u0308ln", "b", "b"]
    )
    people = pd.DataFrame({"place": ["Köln", "b"], "N": ["1,000", "1,000.5"]})
    dated = model().replace(start="2025-02-01", end="2025-02-20")
    found = fw.batch(dated, data=rows, **{**OPTIONS, "constants": people}).tables["parameters"]
    assert found["mean"].tolist() == pytest.approx([0.022, 0.021], rel=0.05)


@pytest.mark.parametrize("heading", ["n", "place"])
def test_an_absent_column_stops_the_batch_before_it_begins(heading):
    with pytest.raises(fw.InputError, match=f"no column '{heading}'"):
        fw.batch(model(), data=table().rename(columns={heading: "other"}), **OPTIONS)
