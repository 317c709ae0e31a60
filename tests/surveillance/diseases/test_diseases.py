import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from outbreaks import daily

import firstwave as fw
from firstwave.distributions.continuous import parse_distribution
from firstwave.distributions.lags import as_delay, as_serial_interval, with_errors
from firstwave.surveillance.delays.arguments import stated_lag
from firstwave.surveillance.diseases.catalogue import all_diseases, find_disease

EVERY_DISEASE = pytest.mark.parametrize("disease", all_diseases(), ids=lambda x: x.name)


def distribution(name, quantity):
    return parse_distribution(getattr(find_disease(name), quantity).value)


@EVERY_DISEASE
def test_every_distribution_keeps_its_mean_in_whole_days(disease):
    for quantity, found in disease.known.items():
        if quantity != "dispersion":
            stated = stated_lag(found.value, "--disease")
            in_days = as_serial_interval if quantity == "serial_interval" else as_delay
            lag = in_days(with_errors(stated, found.mean_error, found.sd_error))
            mean, sd = stated.central.family.moments()
            assert lag.mean == pytest.approx(mean, rel=0.01) and 0.15 < sd / mean < 1
            assert [x for x in lag.notices if x.level == "warning"] == []


@EVERY_DISEASE
def test_every_value_has_its_source_and_k_its_interval(disease):
    assert all(x.source and x.reference and x.checked_in for x in disease.known.values())
    if k := disease.dispersion:
        assert 0 < k.lower < k.value < k.upper and "% interval" in k.remark


# Quantiles that the sources state, and that were not used to set the distribution.
@pytest.mark.parametrize(
    ("name", "quantity", "published", "within"),
    [
        ("covid-19", "serial_interval", {0.5: 4.0}, 0.02),
        ("covid-19", "incubation", {0.025: 2.2, 0.975: 11.5}, 0.03),
        ("covid-19", "death_delay", {0.05: 7.4, 0.5: 17.1, 0.95: 39.9}, 0.06),
        ("sars", "incubation", {0.05: 1.5, 0.25: 2.7, 0.75: 5.9, 0.95: 10.6}, 0.02),
        ("mers", "serial_interval", {0.05: 3.0}, 0.02),
        ("mers", "incubation", {0.05: 2.2}, 0.02),
        ("mpox-clade-i", "serial_interval", {0.25: 9.5, 0.5: 15.6, 0.975: 42.6}, 0.04),
        ("mpox-clade-i", "incubation", {0.25: 7.7, 0.5: 9.5, 0.975: 16.2}, 0.02),
        ("influenza", "incubation", {0.05: 0.7, 0.75: 1.9, 0.95: 2.8}, 0.03),
        ("measles", "incubation", {0.05: 8.9, 0.25: 10.9, 0.95: 17.7}, 0.02),
        ("nipah", "serial_interval", {0.5: 13}, 0.05),
        ("nipah", "incubation", {0.25: 8, 0.5: 9, 0.75: 11}, 0.06),
        ("zika", "incubation", {0.05: 3.2, 0.25: 4.6, 0.75: 7.6, 0.95: 11.2}, 0.06),
    ],
)
def test_a_distribution_gives_the_published_quantiles(name, quantity, published, within):
    quantiles = distribution(name, quantity).quantile(list(published))
    assert quantiles == pytest.approx(list(published.values()), rel=within)


def test_derived_distributions_match_what_was_published():
    assert distribution("andes", "incubation").family.moments()[0] == pytest.approx(22.6, abs=0.1)
    assert distribution("nipah", "death_delay").quantile([0.25, 0.5, 0.75]) == pytest.approx(
        [4, 6, 8], abs=0.25
    )


def test_influenza_has_the_shares_that_epiestim_prints():
    lag = as_serial_interval(stated_lag(find_disease("flu").serial_interval.value, "--disease"))
    assert lag.shares[:6] == pytest.approx([0, 0.233, 0.359, 0.198, 0.103, 0.053], abs=0.001)


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        *((word, "covid-19") for word in ("covid", "COVID19", "Covid 19", "SARS-CoV-2")),
        ("SARS-CoV", "sars"),
        ("EVD", "ebola"),
        ("flu", "influenza"),
        ("Monkeypox", "mpox"),
        ("mpox clade I", "mpox-clade-i"),
        ("pneumonic_plague", "pneumonic-plague"),
    ],
)
def test_names_are_taken_as_people_type_them(typed, name):
    assert find_disease(typed).name == name


@EVERY_DISEASE
def test_no_name_is_taken_by_another_disease(disease):
    assert all(find_disease(word) is disease for word in (disease.name, *disease.aliases))


def test_an_unknown_name_is_refused_with_the_list():
    with pytest.raises(fw.InputError, match=r"'monkypox'; did you mean 'mpox'\?"):
        find_disease("monkypox")
    for name in ("tuberculosis", ""):
        with pytest.raises(
            fw.InputError, match=r"'; choose from covid-19, .* or chikungunya\. For any"
        ):
            find_disease(name)


def test_the_table_has_a_row_for_each_disease_and_quantity():
    assert fw.list_diseases()["disease"].nunique() == len(all_diseases()) >= 12
    ebola = fw.list_diseases("EVD").set_index("quantity")
    assert list(ebola.index) == ["serial_interval", "incubation", "death_delay", "dispersion"]
    assert ebola.loc["serial_interval", ["mean", "sd", "mean_error"]].tolist() == [14.2, 9.6, 0.56]
    assert ebola.loc["dispersion", ["value", "lower", "upper"]].tolist() == ["0.18", 0.1, 0.26]
    assert np.isnan(ebola.loc["dispersion", "mean"])


@pytest.mark.parametrize("words", [(), *((x.name,) for x in all_diseases())], ids=str)
def test_the_command_shows_sources_within_100_columns(command, words):
    status, printed, _ = command("diseases", *words)
    assert status == 0 and max(map(len, printed.splitlines())) < 100
    assert all(source in printed for source in fw.list_diseases(*words)["source"])


def test_the_command_prints_csv_and_json(command):
    table = fw.list_diseases()
    from_csv = list(csv.DictReader(io.StringIO(command("diseases", "--format", "csv")[1])))
    from_json = json.loads(command("diseases", "--format", "json")[1])
    for rows in (from_csv, from_json):
        assert list(rows[0]) == list(table)
        assert [row["value"] for row in rows] == table["value"].tolist()
    assert (from_csv[0]["lower"], from_json[0]["lower"]) == ("", None)


def test_the_command_refuses_an_unknown_name(command):
    status, printed, said = command("diseases", "ebla")
    assert (status, printed) == (2, "") and "did you mean 'ebola'?" in said


def test_the_manual_has_every_value():
    page = (Path(__file__).parents[3] / "docs/diseases.md").read_text(encoding="utf-8")
    rows = [line for line in page.splitlines() if line.startswith("| `")]
    for line, x in zip(rows, fw.list_diseases().itertuples(), strict=True):
        assert all(part in line for part in (f"`{x.disease}`", x.value, x.source, x.checked_in))


def test_a_disease_supplies_what_no_flag_gives_and_names_its_source():
    table = daily(range(50, 80), deaths=2)
    published = find_disease("sars").serial_interval
    by_name = fw.rt(table, disease="SARS", incident=True)
    assert by_name.table.equals(fw.rt(table, serial_interval=published.value, incident=True).table)
    assert any(published.source in text for text in by_name.notes)
    overruled = fw.rt(table, disease="sars", serial_interval=[0, 1], incident=True)
    assert overruled.table.equals(fw.rt(table, serial_interval=[0, 1], incident=True).table)
    assert not any(published.source in text for text in overruled.notes)
    with pytest.raises(fw.InputError, match="no checked delay"):
        fw.cfr(table, cases="cases", deaths="deaths", disease="measles", incident=True)
