"""An output never replaces an input."""

import os
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from examples import arrivals, sir

import firstwave as fw

REFUSED = "would replace the input"


def model(file="f.csv"):
    return arrivals("poisson(arrival)", {"a": "~ uniform(0, 50)"}, file=file)


def test_a_report_does_not_replace_its_line_list(command, files):
    command("new", "line-list")
    Path("simulated-line-list.csv").rename("cases.csv")
    before = files()
    status, printed, said = command("report", "cases.csv", "--out", ".")
    assert (status, printed) == (2, "") and f"{REFUSED} cases.csv" in said and "--out" in said
    assert files() == before


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize("names", [("f.csv", "growth.csv"), ("growth.csv", "f.csv")])
def test_an_input_is_known_through_a_link(command, table, files, link, names):
    table.to_csv(names[0], index=False)
    link(*names)
    before = files()
    status, _, said = command("growth", "f.csv", "--out", Path("..", Path.cwd().name))
    assert status == 2 and REFUSED in said and files() == before


@pytest.mark.parametrize("since", ["edited", "moved", "pickled"])
def test_a_later_save_still_knows_the_input(table, monkeypatch, since):
    folder, name = Path.cwd(), "f.csv" if since == "moved" else "growth.csv"
    table.to_csv(name, index=False)
    result = fw.growth(name)
    fw.growth(table).save("other")
    if since == "edited":
        table[1:].to_csv("f.csv", index=False)
    if since == "pickled":
        result = pickle.loads(pickle.dumps(result))
    else:
        Path("f.csv").replace("growth.csv")
    monkeypatch.chdir("other")
    with pytest.raises(fw.InputError, match=REFUSED):
        result.save(folder)


def test_what_other_calls_read_does_not_block_a_save(table):
    table.to_csv("growth.csv", index=False)
    fw.growth("growth.csv")
    with ThreadPoolExecutor() as pool:
        pool.submit(fw.growth, "growth.csv").result()
    with pytest.raises(fw.InputError):
        fw.growth("growth.csv", count="absent")
    fw.growth(table).save(".")
    assert Path("growth.kept-1.csv").read_text() == table.to_csv(index=False)


def test_a_result_inherits_the_inputs_of_what_it_was_made_from(table):
    table.to_csv("forecast.csv", index=False)
    fit = fw.fit(model("forecast.csv"), seed=1)
    with pytest.raises(fw.InputError, match=REFUSED):
        fw.forecast(fit, horizon=2).save(".")
    sir().save("simulation.json")
    loaded = fw.load_model("simulation.json").replace(end=5)
    with pytest.raises(fw.InputError, match=REFUSED):
        fw.simulate(loaded).save(".")


def test_a_loaded_fit_takes_further_results_in_its_own_folder(command, table, files):
    model().save("m.toml")
    fw.fit("m.toml", data=table, seed=1).save("out")
    posterior = Path("out/posterior.nc")
    before = posterior.stat().st_ino, posterior.read_bytes()
    loaded = fw.load_fit("out")
    loaded.save("out")
    fw.run(loaded).save("out")
    assert command("forecast", "out", "--horizon", 2, "--out", "out")[0] == 0
    assert command("simulate", "m.toml", "--fit", "out", "--out", "out")[0] == 0
    with pytest.raises(fw.InputError, match=REFUSED):
        fw.fit(loaded.model, data=table, seed=2).save("out")
    assert (posterior.stat().st_ino, posterior.read_bytes()) == before
    fw.fit("m.toml", data=table, seed=2).save("out")
    loaded.save("out")
    assert fw.load_fit("out").seed == 1 and not any("kept" in name for name in files("out"))


def test_an_output_that_is_read_again_is_an_input(command, table, files):
    fw.report(table).save("out")
    before = files("out")
    status, _, said = command("report", "out/cases.csv", "--out", "out")
    assert status == 2 and REFUSED in said and files("out") == before


def test_a_batch_is_refused_before_its_first_unit_is_saved(command, table, files):
    model().save("m.toml")
    table.to_csv("f.csv", index=False)
    Path("parameters.csv").write_text("p,X\na,0\n")
    before = files()
    words = ("batch", "m.toml", "--by", "p", "--constants", "parameters.csv", "--out", ".")
    status, _, said = command(*words)
    assert status == 2 and REFUSED in said and files() == before


def test_a_model_replaces_its_own_file_but_not_its_data_or_another_model(table, files):
    table.to_csv("f.csv", index=False)
    Path("m.toml").write_text(model().text)
    Path("other.toml").write_text("# mine")
    loaded = fw.load_model("m.toml")
    for end in (20, 21):
        loaded.replace(end=end).save("m.toml")
        loaded.replace(end=end).save("other.toml")
    with pytest.raises(fw.InputError, match=REFUSED):
        loaded.save("f.csv")
    assert sorted(files()) == ["f.csv", "m.toml", "other.kept-1.toml", "other.toml"]
    assert fw.load_model("m.toml").days == 21 and files()["other.kept-1.toml"] == b"# mine"
