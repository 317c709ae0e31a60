import pytest
from running_app import RunningApp


@pytest.fixture(scope="session")
def app(tmp_path_factory):
    running = RunningApp(tmp_path_factory.mktemp("started-in"))
    yield running
    running.end()


@pytest.fixture
def tab(app, browser):
    """Opens the app. On leaving, it must have asked no other host and raised no error."""
    context, complaints = browser.new_context(accept_downloads=True), []
    own = (app.origin, "data:", "blob:")

    def complain(message):
        # A refusal of bad input comes with status 400, which the browser logs.
        if message.type == "error" and "status of 400" not in message.text:
            complaints.append(message.text)

    def open_tab(width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.set_default_timeout(90_000)
        page.on("request", lambda r: r.url.startswith(own) or complaints.append(r.url))
        page.on("console", complain)
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("dialog", lambda dialog: complaints.append(dialog.message))
        page.goto(app.address)
        return page

    yield open_tab
    context.close()
    assert complaints == []
