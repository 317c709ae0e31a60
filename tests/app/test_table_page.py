"""The journey of "A table", in Chromium."""

import datetime
import io
import re
import zipfile

import pandas as pd
import pytest
from playwright.sync_api import expect

WAVE = [3, 9, 4, 14, 8, 21, 12, 30, 19, 33, 17, 25, 11, 16, 6, 12, 9, 15, 7, 10, 8]
MARKUP = "<img src=x onerror=alert(1)>"
expect.set_options(timeout=60_000)


def button(page, name):
    return page.get_by_role("button", name=name)


def drop(page, content, name="cases.csv"):
    file = {"name": name, "mimeType": "text/csv", "buffer": content.encode()}
    page.locator("#table-view input[type=file]").set_input_files(file)


def figure(page, label):
    return page.locator(".tile", has=page.get_by_text(label, exact=True)).locator(".tile-value")


def downloaded(page, name):
    with page.expect_download() as waiting:
        page.get_by_role("link", name=name).click()
    return waiting.value.path().read_bytes()


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def places_table():
    days = [datetime.date(2024, 3, 1) + datetime.timedelta(x) for x in range(len(WAVE))]
    rows = [
        f"{day},{place},{times * cases},{cases % 2}"
        for place, times in ((MARKUP, 2), ("__proto__", 3))
        for day, cases in zip(days, WAVE, strict=True)
    ]
    return "\n".join(["date,region,cases,<b>deaths</b>", *rows])


def test_three_clicks_give_a_report_and_a_reload_loses_nothing(tab):
    page = tab()
    button(page, "A line list").click()
    button(page, "COVID-19, ancestral").click()
    button(page, "Make the report").click()
    expect(button(page, "Stop")).to_be_visible()
    page.reload()
    expect(figure(page, "Cases")).to_have_text("472")
    expect(button(page, "COVID-19, ancestral")).to_have_attribute("aria-pressed", "true")
    expect(page.locator(".report .notice.simulated")).to_be_visible()
    expect(page.locator(".report .chart")).to_have_count(5)

    with zipfile.ZipFile(io.BytesIO(downloaded(page, "Download the tables"))) as archive:
        forecast = pd.read_csv(archive.open("forecast.csv")).query("output_type_id == 0.5")
        assert downloaded(page, "Download the page") == archive.read("report.html")
    area = page.get_by_role("application", name="Forecast")
    area.hover(position={"x": area.bounding_box()["width"] - 18, "y": 100})
    expect(area).to_contain_text("23 Mar 2025")
    expect(area.locator(".chart-tip")).to_contain_text(f"{forecast['value'].iloc[-1]:.0f}")

    repeat = page.locator(".report .repeat").inner_text()
    page.set_viewport_size({"width": 400, "height": 800})
    page.reload()
    expect(page.locator(".report .repeat")).to_contain_text(re.search(r"--seed \d+", repeat)[0])
    assert fits(page)


def test_a_question_has_buttons_and_its_answer_can_be_taken_back(tab):
    page = tab(width=400)
    drop(page, "date,cases,deaths\n03/04/2024,5,1\n04/04/2024,2,0\n05/04/2024,4,1\n06/04/2024,1,0")
    expect(page.locator(".question button")).to_have_text(
        ["Day first: 3 April 2024", "Month first: 4 March 2024"]
    )
    expect(button(page, "Make the report")).to_be_disabled()
    button(page, "Day first: 3 April").press("Enter")
    expect(page.locator(".facts")).to_contain_text("2024-04-03 to 2024-04-06")
    page.get_by_label("Role of deaths").select_option(label="Not used")
    expect(page.locator(".facts dd").nth(1)).to_have_text("12 cases")
    page.get_by_label("Role of deaths").select_option(label="Imported cases")
    expect(page.locator(".facts dd").nth(1)).to_have_text("12 cases, 2 imported")

    # Half of an interval is refused, and the advice leads to its control.
    page.get_by_label("Serial interval, mean").fill("5")
    button(page, "Make the report").click()
    page.locator(".failure").get_by_role("button", name="Serial interval").click()
    expect(page.get_by_label("Serial interval, mean")).to_be_focused()
    assert fits(page)

    page.reload()
    expect(page.get_by_label("Serial interval, mean")).to_have_value("5")
    button(page, "Take back: Dates are written").click()
    expect(page.locator(".question button")).to_have_count(2)


@pytest.mark.slow
def test_places_are_filtered_and_their_names_stay_text(tab):
    page = tab()
    drop(page, places_table())
    page.get_by_label("Role of <b>deaths</b>").select_option(label="Deaths")
    expect(page.locator(".facts")).to_contain_text("22 deaths")
    button(page, "Make the report").click()
    expect(figure(page, "Cases")).to_have_text(f"{5 * sum(WAVE):,}")
    # No delay to death is known, and that is said beside the figure that it lowers.
    expect(page.locator(".tile", has_text="Fatality risk").locator(".warning")).to_have_count(1)
    page.locator(".report").get_by_label("Place", exact=True).select_option(label=MARKUP)
    expect(figure(page, "Cases")).to_have_text(f"{2 * sum(WAVE):,}")
    page.reload()
    expect(figure(page, "Cases")).to_have_text(f"{2 * sum(WAVE):,}")
    assert page.locator("#table-view img, #table-view b:not(.chart-tip b)").count() == 0

    # A report is never left beside settings that it was not made with.
    button(page, "SARS").click()
    expect(page.locator(".report")).to_have_count(0)
    button(page, "SARS").click()
    expect(figure(page, "Cases")).to_have_text(f"{2 * sum(WAVE):,}")


@pytest.mark.slow
def test_a_report_can_be_stopped_and_then_made_for_one_place(tab):
    page = tab()
    button(page, "Counts by district").click()
    button(page, "SARS").click()
    button(page, "Make the report").click()
    button(page, "Stop").click()
    expect(page.get_by_text("Stopped.")).to_be_visible()
    button(page, "Make the report").click()
    page.locator(".report").get_by_role("button", name="District 7").click()
    expect(figure(page, "Cases")).to_have_text("3,528")
    button(page, "Make a report of this place alone").click()
    expect(page.locator(".report")).to_contain_text("where district is District 7")
    expect(figure(page, "Cases")).to_have_text("3,528")
    assert b"The data are simulated" in downloaded(page, "Download the page")
