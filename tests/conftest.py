import os
from pathlib import Path

import pytest
from hypothesis import settings

from firstwave.cli import main
from firstwave.inference.posterior import Settings

settings.register_profile("quick", max_examples=60, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

# Each worker takes a file at a time. A long one that started last would leave the others idle.
LONGEST_FIRST = (
    "tests/cli/",
    "tests/app/",
    "tests/inference/",
    "tests/studies/",
    "tests/modelling/",
    "tests/engines/",
    "tests/importation/",
    "tests/public/",
    "tests/test_",
    "tests/saving/",
    "tests/model/",
    "tests/surveillance/",
)


def pytest_collection_modifyitems(items):
    def place(item):
        places = (at for at, start in enumerate(LONGEST_FIRST) if item.nodeid.startswith(start))
        return next(places, len(LONGEST_FIRST))

    items.sort(key=place)


@pytest.fixture(scope="session", autouse=True)
def _strict_processes(pytestconfig):
    """Processes that the tests start treat deprecations as pyproject.toml says that tests do."""
    filters = [x for x in pytestconfig.getini("filterwarnings") if "RuntimeWarning" not in x]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONWARNINGS", ",".join(filters))
        yield


def unavailable(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        unavailable("../shared, with the data that may not be redistributed, is absent")
    return folder


@pytest.fixture(autouse=True)
def _own_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FIRSTWAVE_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("FIRSTWAVE_DATA", raising=False)


@pytest.fixture
def command(capsys):
    """Run a command line; give its status, standard output and standard error."""

    def run(*words):
        capsys.readouterr()
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def browser():
    from manual.pictures import find_chromium
    from playwright.sync_api import sync_playwright

    if (path := find_chromium()) is None:
        unavailable("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def open_page(browser):
    """Open a file offline. On leaving, it must have asked for nothing and raised no error."""
    context = browser.new_context(offline=True)
    complaints = []

    def open_file(path, width=1000):
        page, address = context.new_page(), Path(path).resolve().as_uri()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("request", lambda r: r.url == address or complaints.append(r.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("dialog", lambda dialog: complaints.append(dialog.message))
        page.goto(address)
        return page

    yield open_file
    context.close()
    assert complaints == []


@pytest.fixture
def short_fits(monkeypatch):
    """For tests of whether an example runs, which need few draws to show it."""
    chosen = Settings.chosen

    def with_few_draws(model, seed, ess, *others):
        return chosen(model, seed, min(ess or model.fitting.ess, 400), *others)

    monkeypatch.setattr(Settings, "chosen", with_few_draws)
