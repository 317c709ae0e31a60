"""The frame of the app's page and the parts that its views share, in a real browser."""

import re
from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

MARKUP = '<img src=x onerror="alert(1)"><b>bold</b>'
DAYS = [str(date(2024, 12, 28) + timedelta(days)) for days in range(5)]
CURVES = {
    "x": DAYS,
    "layers": [
        {"kind": "band", "label": "95%", "lower": [1, 2, None, 4, 5], "upper": [9, 30, 9, 50, 60]},
        {"kind": "line", "label": "Model", "y": [2.345, 12.345, None, 0.012345, 40]},
        {"kind": "points", "label": "Cases", "x": [DAYS[3], DAYS[1]], "y": [0, 1234]},
        {"kind": "bars", "label": "Empty", "y": [None] * 5},
    ],
}
READINGS = [
    "Sat 28 Dec 2024 95% 1 to 9 Model 2.35",
    "Sun 29 Dec 2024 95% 2 to 30 Model 12.3 Cases 1,234",
    "Tue 31 Dec 2024 95% 4 to 50 Model 0.0123 Cases 0",
    "Wed 1 Jan 2025 95% 5 to 60 Model 40",
]
VIEW = """export function mount(container, start) {
    container.append(`opened with ${start.file?.name}`);
}"""


def replace_view(page, name, source):
    page.route(
        f"**/{name}/view.js",
        lambda route: route.fulfill(body=source, content_type="text/javascript"),
    )


@pytest.fixture(scope="module")
def context(browser):
    # West of Greenwich, a date that is read as local time falls on the day before.
    made = browser.new_context(timezone_id="America/Lima", has_touch=True)
    made.set_default_timeout(30_000)
    yield made
    made.close()


@pytest.fixture
def frame(app, context):
    """The page with views that do nothing, not yet opened."""
    page = context.new_page()
    for name in ("table", "model"):
        replace_view(page, name, VIEW)
    yield page
    page.close()


@pytest.fixture(scope="module")
def loaded(app, context):
    page = context.new_page()
    replace_view(page, "table", VIEW)
    page.goto(app.address)
    page.get_by_text("opened with").wait_for()
    page.evaluate(
        """async () => {
            for (const name of ["api", "chart", "dom", "widgets"])
                Object.assign(window, await import(`${document.baseURI}static/shared/${name}.js`));
            window.show = (...parts) => void fill(document.querySelector("main"), parts);
        }"""
    )
    return page


@pytest.fixture
def page(loaded):
    """One page for all tests of the shared parts, which it holds as globals."""
    errors = []

    def note(error):
        errors.append(error)

    loaded.on("pageerror", note)
    loaded.set_viewport_size({"width": 900, "height": 700})
    loaded.mouse.move(0, 0)
    yield loaded
    loaded.remove_listener("pageerror", note)
    assert errors == []


def draw(page, data, **options):
    page.evaluate(
        """([data, options]) => {
            window.drawn = chart(options);
            drawn.update(data);
            show(drawn.element);
        }""",
        [data, options],
    )
    page.locator(".chart text").first.wait_for()


def reading(page):
    return " ".join(page.locator(".chart-tip").inner_text().split())


def ticks(page, axis):
    """The place of each label along its axis, in the chart's own pixels."""
    return dict(
        page.locator(f".{axis}-tick").evaluate_all(
            "(all, axis) => all.map(tick => [tick.textContent, +tick.getAttribute(axis)])", axis
        )
    )


def corners(page, kind):
    outline = page.locator(f"path.{kind}").get_attribute("d")
    return [(float(x), float(y)) for x, y in re.findall(r"[ML]([\d.]+) ([\d.]+)", outline)]


def test_hovering_over_a_date_shows_the_values_given_for_it(page):
    draw(page, CURVES)
    box, places = page.locator(".chart-area").bounding_box(), ticks(page, "x")
    for label, expected in zip(["28 Dec", "29 Dec", "31 Dec", "1 Jan"], READINGS, strict=True):
        page.mouse.move(box["x"] + places[label] + 3, box["y"] + 100)
        assert reading(page) == expected
    page.mouse.move(0, 0)
    expect(page.locator(".chart-tip")).to_be_hidden()


def test_the_keyboard_reads_the_same_values_and_follows_an_update(page):
    draw(page, CURVES, title="Onsets")
    page.get_by_role("link", name="A model").focus()
    page.keyboard.press("Tab")
    for key, index in [*(("ArrowRight", i) for i in (0, 1, 2, 3, 3)), ("Home", 0), ("End", 3)]:
        page.keyboard.press(key)
        assert reading(page) == READINGS[index]
    assert page.locator("#announcer").text_content() == "Wed 1 Jan 2025; 95% 5 to 60; Model 40"
    expect(page.get_by_label("Onsets")).to_have_accessible_description(
        re.compile("Cases: from Sun 29 Dec 2024 to Tue 31 Dec 2024, highest 1,234 at Sun 29 Dec")
    )
    changed = {"x": DAYS, "layers": [{"kind": "line", "label": "Model", "y": [1, 2, 3, 4, 77]}]}
    page.evaluate("data => drawn.update(data)", changed)
    assert reading(page) == "Wed 1 Jan 2025 Model 77"


def test_an_estimate_is_read_with_the_band_that_shares_its_label(page):
    draw(page, {"x": DAYS, "layers": [{**x, "label": "Model"} for x in CURVES["layers"][:2]]})
    page.locator(".chart-area").press("End")
    assert reading(page) == "Wed 1 Jan 2025 Model 40 (5 to 60)"
    assert page.locator(".legend li").all_inner_texts() == ["Model"]


def test_a_touch_shows_values_that_stay_inside_a_narrow_window(page):
    page.set_viewport_size({"width": 360, "height": 640})
    layers = [{**layer, "label": f"{layer['label']} " * 9} for layer in CURVES["layers"]]
    draw(page, {"x": DAYS, "layers": layers})
    for x in (20, 130, 250, 325):
        page.touchscreen.tap(x, 200)
        tip = page.locator(".chart-tip").bounding_box()
        assert 0 <= tip["x"] <= 360 - tip["width"]
        assert 0 <= tip["y"] <= 640 - tip["height"]
    assert reading(page).startswith("Wed 1 Jan 2025")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize(("log", "values"), [(False, [0, 400, 1000]), (True, [1, 100, 1000])])
def test_values_are_drawn_level_with_their_ticks(page, log, values):
    draw(page, {"x": [0, 5, 10], "layers": [{"kind": "line", "y": values}]}, log=log)
    across, up = ticks(page, "x"), ticks(page, "y")
    for (x, y), day, value in zip(corners(page, "line"), (0, 5, 10), values, strict=True):
        assert (x, y) == pytest.approx((across[str(day)], up[f"{value:,}"] - 4), abs=0.1)
    low, middle, high = (y for _, y in corners(page, "line"))
    assert (low - middle) / (low - high) == pytest.approx(2 / 3 if log else 0.4, abs=0.01)


def test_a_value_above_a_capped_axis_can_still_be_read(page):
    draw(page, {"x": [0, 1], "layers": [{"kind": "line", "y": [1, 18000]}], "yMax": 100})
    page.locator(".chart-area").press("End")
    assert max(map(int, ticks(page, "y"))) == 100
    assert reading(page) == "1 18,000"


def test_the_command_is_shown_and_copied_as_it_was_given(page):
    command = "firstwave new line-list\n\nfirstwave report 'a  b.csv' --seed 1"
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.evaluate("command => show(repeat({command}))", command)
    page.get_by_role("button", name="Copy the command").click()
    expect(page.get_by_role("button")).to_have_text("Copied")
    assert page.evaluate("navigator.clipboard.readText()") == command
    assert page.locator("pre").inner_text() == command


def test_gaps_are_not_bridged_and_an_empty_chart_says_so(page):
    draw(page, CURVES)
    assert page.locator("path.line").get_attribute("d").count("M") == 2
    assert page.locator("path.band").get_attribute("d").count("M") == 2
    assert page.locator(".legend li").all_inner_texts() == ["95%", "Model", "Cases"]
    draw(page, {"x": DAYS, "layers": CURVES["layers"][3:]}, log=True)
    page.locator(".chart-area").press("ArrowRight")
    assert page.locator(".chart text").all_text_contents() == ["No values to show"]


def test_a_long_series_is_thinned_and_keeps_its_peak(page):
    draw(page, {"layers": []})
    page.evaluate(
        """() => {
            const x = Array.from({length: 50000}, (_, i) => i);
            drawn.update({x, layers: [{kind: "line", y: x.map(i => i === 31416 ? 100 : i % 7)}]});
        }"""
    )
    drawn = corners(page, "line")
    assert len(drawn) < 4 * 900
    assert min(y for _, y in drawn) == ticks(page, "y")["100"] - 4


@pytest.mark.parametrize(
    ("first", "last", "labels"),
    [
        ("2024-12-20", "2025-02-20", "23 Dec 2024 30 Dec 6 Jan 2025 13 Jan"),
        ("2024-10-15", "2025-08-01", "Nov 2024 Dec Jan 2025 Feb"),
        ("1948-03-01", "1967-01-01", "1950 1952 1954"),
    ],
)
def test_dates_are_marked_on_mondays_months_or_years(page, first, last, labels):
    draw(page, {"x": [first, last], "layers": [{"kind": "line", "y": [1, 2]}]})
    assert " ".join(page.locator(".x-tick").all_text_contents()).startswith(labels)


def test_numbers_have_three_digits_but_counts_in_a_table_have_all(page):
    shown = page.evaluate("[12345.6, 0.99996, -0.012345, 1.2345e-7, 0, null].map(number)")
    assert shown == ["12,300", "1", "−0.0123", "1.23e-7", "0", "–"]
    page.evaluate("show(dataTable({cases: [12345, 1.2345, null]}))")
    assert page.locator("td").all_inner_texts() == ["12,345", "1.23", "–"]


def test_markup_stays_text(page):
    layers = [{"kind": "line", "label": MARKUP, "y": [1, 2]}]
    draw(page, {"x": [0, 1], "layers": layers, "marks": [{"x": 0, "label": MARKUP}]}, title=MARKUP)
    page.evaluate(
        """text => document.querySelector("main").append(
            failure({problems: [{cause: text, way_out: text, file: text, line: 3}]}),
            failure({message: text, choices: [{label: text}]}, {onChoice() {}}),
            notices([{level: "warning", text}]),
            repeat({command: text, python: text}),
            progress({label: text}).element,
            field(text, h("input"), text),
            dataTable({[text]: [text]}, {caption: text}),
            dropZone({label: text, hint: text}))""",
        MARKUP,
    )
    page.locator(".chart-area").press("Home")
    assert page.locator("main").text_content().count(MARKUP) == 5 + 16
    assert page.locator("main img").count() == 0


def test_a_file_over_the_size_is_refused_before_it_is_sent(page, tmp_path):
    largest = page.evaluate("get('api/start')")["largest_file"]
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(largest + 1)
    (tmp_path / "small & good.csv").write_text("date,cases\n")
    page.evaluate(
        """show(dropZone({label: "Drop", onFiles: ([file]) => upload(file)
            .then(reply => `took ${reply.name}`, failure)
            .then(outcome => document.querySelector("main").append(outcome))}))"""
    )
    with page.expect_request("**/api/files*") as first_sent:
        page.get_by_label("Drop").set_input_files(tmp_path / "large.csv")
        expect(page.locator(".failure")).to_contain_text(re.compile(r"large.csv is .* up to \d+"))
        page.get_by_label("Drop").set_input_files(tmp_path / "small & good.csv")
    assert "small" in first_sent.value.url
    expect(page.locator("main")).to_contain_text("took small & good.csv")


def test_a_lost_server_gets_one_message_which_goes_when_it_is_back(page):
    page.route("**/api/folder", lambda route: route.abort(), times=3)
    page.evaluate("Promise.all([1, 2, 3].map(() => get('api/folder').catch(failure))).then(show)")
    assert page.locator("body").inner_text().count("no longer answering") == 1
    page.evaluate("get('api/folder')")
    assert "no longer answering" not in page.locator("body").inner_text()


def test_a_broken_view_leaves_the_other_working(app, frame):
    replace_view(frame, "table", "this is not JavaScript")
    frame.goto(app.address)
    expect(frame.locator("#table-view")).to_contain_text("This view could not be opened")
    frame.get_by_role("link", name="A model").click()
    expect(frame.locator("#model-view")).to_have_text("opened with undefined")
    expect(frame.locator("#table-view")).to_be_hidden()


def test_the_first_file_opens_its_view_once(app, frame):
    start = {"file": {"name": "seir.toml", "kind": "model"}, "version": "1", "folder": "x"}
    frame.route("**/api/start", lambda route: route.fulfill(json=start))
    frame.goto(app.address)
    expect(frame.locator("#model-view")).to_have_text("opened with seir.toml")
    frame.get_by_role("link", name="A table").click()
    expect(frame.locator("#table-view")).to_have_text("opened with undefined")
    frame.go_back()
    expect(frame.locator("#model-view")).to_have_text("opened with seir.toml")
    frame.reload()
    expect(frame.locator("#model-view")).to_have_text("opened with undefined")


def test_text_and_controls_have_the_contrast_of_wcag_aa(page):
    def luminance(name):
        red, green, blue = page.evaluate(
            """name => {
                const probe = h("p");
                probe.style.color = `var(--${name})`;
                show(probe);
                return getComputedStyle(probe).color.match(/\\d+/g).map(part => part / 255);
            }""",
            name,
        )
        linear = [
            c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in (red, green, blue)
        ]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05

    darkest = min(map(luminance, ["page", "pale", "blue-pale", "orange-pale", "red-pale"]))
    assert darkest / max(map(luminance, ["ink", "grey", "blue", "orange", "red", "green"])) >= 4.5
    assert darkest / luminance("edge") >= 3
