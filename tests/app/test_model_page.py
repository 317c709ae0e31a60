"""The journey through a model, in Chromium."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import firstwave as fw

PATIENT = {"timeout": 60_000}
MARKUP = "<img src=x onerror=alert(1)>"


def model_view(tab, width=1280):
    page = tab(width)
    page.get_by_role("link", name="A model").click()
    return page, page.locator("#model-view")


def go(view, name):
    view.get_by_role("tab", name=name).click()


def curve(view):
    return view.locator(".chart svg path.line").first


def test_from_a_dropped_file_to_a_downloaded_scenario(tab):
    text = fw.new_model("seir").read_text().replace('"binomial"', '"euler"')
    text = text.replace("An SEIR outbreak", MARKUP).replace("Reported cases", MARKUP)
    # The truth lies above this bound, so the fit must warn of it.
    text = text.replace('lockdown = "~ uniform(0, 2)"', 'lockdown = "~ uniform(0, 0.2)"')
    Path("seir.toml").write_text(text)
    page, view = model_view(tab)
    view.locator("input[type=file]").set_input_files(["seir-simulated-cases.csv", "seir.toml"])
    expect(view.locator("h2")).to_have_text(f"{MARKUP} with a lockdown", **PATIENT)

    before = curve(view).get_attribute("d")
    view.get_by_label("lockdown, slider", exact=True).press("ArrowRight")
    expect(view.get_by_label("lockdown", exact=True)).to_have_value("2025-02-11")
    expect(curve(view)).not_to_have_attribute("d", before)
    view.get_by_role("button", name="Reset").click()
    view.get_by_label("latent", exact=True).fill("0")
    expect(view.locator(".failure")).to_contain_text("onset")
    view.get_by_label("latent", exact=True).fill("4.5")
    expect(view.locator(".failure")).to_have_count(0)

    go(view, "Text")
    box = view.get_by_label("The model's text")
    box.fill(text.replace("1 / latent", "1 / latnt").replace("N - E", "N - "))
    wrong = [re.compile('^S = "N - "'), re.compile("latnt")]
    expect(view.locator(".model-lines .wrong")).to_have_text(wrong, **PATIENT)
    page.reload()
    expect(view.locator(".wrong mark").last).to_have_text("latnt", **PATIENT)
    box.fill(text)

    go(view, "Fit")
    view.get_by_label("Effective draws").fill("1000000")
    view.get_by_role("button", name="Fit the model").click()
    expect(view.locator(".model-fitting .progress")).to_contain_text("fitting: ", **PATIENT)
    page.reload()
    view.locator(".model-fitting").get_by_role("button", name="Stop").click()
    expect(view.get_by_text("Stopped.")).to_be_visible(**PATIENT)
    view.get_by_label("Effective draws").fill("200")
    view.get_by_role("button", name="Fit the model").click()
    doubted = view.locator(".model-estimates .doubted", has_text="upper bound")
    expect(doubted.locator("th")).to_have_text("b[lockdown]", **PATIENT)
    expect(view.locator(".chart svg .watermark")).to_have_text("SIMULATED DATA")

    go(view, "What if")
    view.get_by_label("Multiplied by", exact=True).fill("0.5")
    with page.expect_download() as download:
        view.get_by_role("button", name="Download with this scenario").click()
    download.value.save_as("downloaded.toml")
    downloaded = Path("downloaded.toml").read_text()
    assert re.search(r"latent = 4.5 +# days", downloaded) and "b = 0.5" in downloaded
    averted = fw.run("downloaded.toml", seed=1, ess=200).tables["averted"]
    median = averted.query("scenario == 'what_if'")["median"].iloc[0]
    headline = f"{float(f'{median:.3g}'):,.0f} averted"
    page.reload()
    expect(view.locator(".tile-value").first).to_have_text(headline, **PATIENT)

    go(view, "Explore")
    expect(view.get_by_label("b[lockdown]", exact=True)).to_have_value(re.compile(r"^0\.19"))
    view.get_by_label("latent", exact=True).fill("5")
    go(view, "What if")
    expect(view.get_by_text("has changed since it was fitted")).to_be_visible()
    view.get_by_role("button", name="Put the sliders back").click()
    expect(view.locator(".tile-value").first).to_have_text(headline, **PATIENT)
    assert view.locator("img").count() == 0


def test_day_numbers_and_strata_without_data_or_unknowns_in_a_narrow_window(tab):
    fw.build_model(
        start=1,
        end=10,
        strata={"age": ["young", "old"]},
        parameters={"daily": {"young": 10, "old": 30}},
        compartments={"I": 0},
        flows={"arrival": {"to": "I", "total": "daily"}},
    ).save("arrivals.toml")
    page, view = model_view(tab, 400)
    view.locator("input[type=file]").set_input_files("arrivals.toml")
    view.get_by_role("button", name="Show sliders").click()
    view.get_by_label("daily[old]", exact=True).fill("90")
    expect(view.locator(".chart p")).to_contain_text("highest 1,000", **PATIENT)
    go(view, "Fit")
    view.get_by_role("button", name="Ask what if without a fit").click()
    # From day 5 on, 30% of 100 a day do not come.
    expect(view.locator(".tile-value")).to_have_text("180 averted", **PATIENT)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.slow
def test_a_study_without_its_data_says_how_to_get_them(tab, shared):
    _, view = model_view(tab)
    view.get_by_role("button", name=re.compile("^wuhan-seir ")).click()
    absent = view.locator(".model-absent")
    expect(absent).to_contain_text("Covid19CasesWH.csv: save it from https://", **PATIENT)
    expect(curve(view)).to_be_attached(**PATIENT)
    absent.locator("input[type=file]").set_input_files(shared / "data/Covid19CasesWH.csv")
    expect(view.locator(".legend").first).to_contain_text("Data held out", **PATIENT)
    expect(absent).to_have_count(0)


@pytest.mark.slow
def test_a_starter_opens_near_its_data_and_in_sight_on_a_phone(tab):
    _, view = model_view(tab, 360)
    fw.new_model("seir")
    view.locator("input[type=file]").set_input_files(["seir-simulated-cases.csv", "seir.toml"])
    expect(view.get_by_text("from a quick and rough fit")).to_be_attached(**PATIENT)
    # Under the priors' medians the lockdown does nothing, and the curve runs far above the data.
    expect(view.locator(".model-clipped")).to_have_text("")
    view.get_by_role("button", name="Show sliders").click()
    chart, side = (view.locator(x).first.bounding_box() for x in (".chart", ".model-side"))
    assert chart["y"] + 1 >= 0 and chart["y"] + chart["height"] <= side["y"]

    go(view, "Fit")
    view.get_by_label("Most runs").fill("2000")
    view.get_by_role("button", name="Fit the model").click()
    expect(view.get_by_text("“Most runs”")).to_be_visible(**PATIENT)
    assert "--max-runs" not in " ".join(view.locator(".notice").all_inner_texts())
