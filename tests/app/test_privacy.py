"""Who may talk to the app, what it may read, and what it leaves behind."""

import os
import signal
import socket
from pathlib import Path

import pytest
from running_app import RunningApp

import firstwave as fw
from firstwave.app.files import LARGEST_FILE, Files, safe_name
from firstwave.saving import confinement

COUNTS = "date,cases\n" + "".join(f"2024-03-{day:02},{day}\n" for day in range(1, 21))
MODEL = """
start = 2024-03-01
end = 2024-03-20
[parameters]
a = "~ uniform(0, 30)"
[compartments]
X = 0
[flows]
arrival = {{ to = "X", total = "a" }}
[data.cases]
file = '{}'
count = "cases"
likelihood = "poisson(arrival)"
"""


@pytest.mark.parametrize("path", ["/", "/?token=", "/?token=%C3%A9", "/api/start", "/x/api/start"])
def test_nothing_is_served_without_the_token(app, path):
    status, body, _ = app.request("GET", path)
    assert status == 403 and app.token.encode() not in body


def test_another_host_or_origin_is_refused_even_with_the_token(app):
    def status(**headers):
        return app.request("GET", "api/start", **headers)[0]

    assert status() == status(Origin=app.origin) == status(Host=f"localhost:{app.port}") == 200
    assert status(Host=f"example.org:{app.port}") == status(Host="127.0.0.1") == 403
    assert status(Origin="http://example.org") == status(Origin="null") == 403
    assert status(Origin=f"http://127.0.0.1:{app.port + 1}") == 403


def test_the_page_may_load_nothing_from_another_host(app):
    status, _, headers = app.request("GET", f"/?token={app.token}")
    assert status == 200 and "default-src 'self'" in headers["content-security-policy"]


@pytest.mark.skipif(not Path("/proc/net/tcp").exists(), reason="needs Linux's list of sockets")
def test_it_listens_on_loopback_alone(app):
    addresses = [line.split()[1] for line in Path("/proc/net/tcp").read_text().splitlines()[1:]]
    assert {x for x in addresses if x.endswith(f":{app.port:04X}")} == {f"0100007F:{app.port:04X}"}


def test_a_file_over_the_limit_is_refused_before_it_is_sent(app):
    length = {"Content-Length": str(LARGEST_FILE + 1)}
    status, body, _ = app.request("POST", "api/files?name=big.csv", b"", **length)
    assert status == 400 and b"200 MB" in body


def test_bad_requests_leave_it_running(app):
    assert app.request("POST", "api/examples", b"[")[0] == 400
    assert "did you mean" in app.post("api/examples", {"name": "seirr"})["error"]["message"]
    assert "started anew" in app.get("api/jobs/none")["error"]["message"]
    assert app.request("GET", "static/../server.py")[0] == 404
    assert app.get("api/start")["version"] == fw.__version__


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("../../a.csv", "a.csv"),
        ("C:\\x\\é 武.csv", "é 武.csv"),
        ("..", "file"),
        ("NUL.csv", "_NUL.csv"),
    ],
)
def test_a_dropped_name_stays_a_name(name, safe):
    assert safe_name(name) == safe


@pytest.fixture
def files(tmp_path, monkeypatch):
    for name in ("start", "temporary", "elsewhere"):
        Path(name).mkdir()
    for name in ("start", "elsewhere"):
        Path(name, "cases.csv").write_text(COUNTS)
    Path("start/link.csv").symlink_to(tmp_path / "elsewhere/cases.csv")
    os.mkfifo("start/pipe.csv")
    monkeypatch.setenv(confinement._SETTING, "")
    confinement.confine_reading([Path("start"), Path("temporary")])
    return Files(Path("start"), Path("temporary"))


@pytest.mark.parametrize("name", ["../elsewhere/cases.csv", "ABSOLUTE", "link.csv", "pipe.csv"])
def test_neither_the_page_nor_a_model_reads_outside_the_folder(files, name, tmp_path):
    name = name.replace("ABSOLUTE", str(tmp_path / "elsewhere/cases.csv"))
    with pytest.raises(fw.InputError):
        files.path(f"folder/{name}")
    Path("start/model.toml").write_text(MODEL.format(name))
    with pytest.raises(fw.InputError, match="not a file under the folder"):
        fw.check("start/model.toml")


def test_files_under_the_folder_are_read_and_a_data_folder_outside_is_not(files, monkeypatch):
    assert [x["ref"] for x in files.listed()] == ["folder/cases.csv"]
    Path("start/model.toml").write_text(MODEL.format("cases.csv"))
    assert "20 rows" in str(fw.check("start/model.toml"))
    monkeypatch.setenv("FIRSTWAVE_DATA", "elsewhere")
    Path("start/cases.csv").unlink()
    with pytest.raises(fw.InputError, match="is not in"):
        fw.fit("start/model.toml")
    with pytest.raises(fw.InputError, match="never changes"):
        files.place_for("cases.csv", "folder/model.toml")


def test_a_drop_cannot_replace_what_a_job_wrote(files):
    written = files.new_folder() / "fit" / "posterior.nc"
    written.parent.mkdir()
    written.touch()
    with pytest.raises(fw.InputError, match="was not dropped"):
        files.place_for(written.name, files.ref(written))


@pytest.mark.parametrize(
    "how",
    [
        signal.SIGINT,
        *(pytest.param(x, marks=pytest.mark.slow) for x in (signal.SIGTERM, signal.SIGHUP)),
    ],
)
def test_it_ends_without_a_trace(tmp_path, how):
    Path("start").mkdir()
    Path("outside.csv").write_text(COUNTS)
    running = RunningApp(tmp_path / "start", tmp_path / "outside.csv")
    try:
        assert running.get("api/start")["file"]["name"] == "outside.csv"
        assert running.drop("list.csv", COUNTS.encode())["kind"] == "table"
        assert len(list(running.temporary.rglob("*.csv"))) == 2
    finally:
        assert running.end(how) == 0
    assert not [*running.temporary.iterdir(), *running.folder.iterdir()]


def test_a_busy_port_and_a_missing_file_are_explained(command):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        status, _, said = command("app", "--no-browser", "--port", busy.getsockname()[1])
    assert status == 2 and "--port 0" in said
    status, _, said = command("app", "absent.csv", "--no-browser")
    assert status == 2 and "absent.csv is not a file" in said
