"""How a series' rows become reporting intervals."""

import hashlib
import http.server
import threading
from pathlib import Path

import numpy as np
import pytest
from examples import arrivals, counts

import firstwave as fw
from firstwave.inference.observations import load_data
from firstwave.model.loading import open_model
from firstwave.model.lowering.build import build_system


def read(table, likelihood="poisson(arrival)", **keys):
    """Rows as (first date, last date, count), and all that was said."""
    data = load_data(build_system(arrivals(likelihood, {"a": 1}, **keys)), {"cases": table})
    rows = data.observed[0]
    found = zip(rows.first + 1, rows.last + 1, np.nan_to_num(rows.values, nan=-1), strict=True)
    return list(found), " ".join(map(str, data.notices))


def test_weekly_rows_are_never_read_as_daily():
    rows, said = read(counts([140, 70, 280], [14, 7, 21]))
    assert rows == [(1, 7, 70), (8, 14, 140), (15, 21, 280)]
    assert "7 days that end on its date" in said
    assert read(counts([70, 140], [1, 8]), date_is="start")[0] == [(1, 7, 70), (8, 14, 140)]


def test_a_first_week_before_the_start_is_refused():
    with pytest.raises(fw.InputError, match=r"week lies before the start.*date_is"):
        read(counts([70, 140], [1, 8]))
    assert read(counts([70, 140], [1, 8]), **{"from": 2})[0] == [(2, 8, 140)]


def test_a_missing_row_is_never_a_silent_zero():
    table = counts([9, 10, 12], [1, 2, 4])
    with pytest.raises(
        fw.InputError, match=r"day 4 comes 2 days after day 2.*missing.*zero.*accumulated"
    ):
        read(table)
    assert read(table, gaps="missing")[0][1:] == [(2, 2, 10), (4, 4, 12)]
    assert read(table, gaps="zero")[0][1:] == [(2, 2, 10), (3, 3, 0), (4, 4, 12)]
    assert read(table, gaps="accumulated")[0][1:] == [(2, 2, 10), (3, 4, 12)]
    assert read(table, "poisson(X)")[0][1:] == [(2, 2, 10), (4, 4, 12)]


def test_empty_counts_and_rows_outside_the_model_are_noted():
    rows, said = read(counts([5, 3, None, 4, 1], [0, 1, 2, 3, 4]), end=3)
    assert rows == [(1, 1, 3), (2, 2, -1), (3, 3, 4)]
    for words in ("1 row before the start", "1 row after the end", "1 empty count"):
        assert words in said


def test_running_totals():
    assert read(counts([3, 5, None, 12], [0, 1, 2, 5]), cumulative=True)[0] == [
        (1, 1, 2),
        (2, 5, 7),
    ]
    falling = counts([30, 32, 31, 35])
    with pytest.raises(fw.InputError, match="from 32 to 31 on day 3"):
        read(falling, cumulative=True)
    assert [row[2] for row in read(falling, cumulative=True, repair=True)[0]] == [1, 0, 4]
    assert "may be cumulative" in read(counts(np.arange(10).cumsum()))[1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (counts([1, 2, 3], [1, 2, 2]), "rows 2 and 3.*more than one row"),
        (counts([1, -2]), "row 2.*below zero"),
        (counts([1, 2.5]), "row 2.*not a whole count"),
        (counts([1, "<5"]), "row 2.*'<5' is not a number"),
        (counts([1, 2], ["2020-01-01", "2020-01-02"]), "has dates but the model has day numbers"),
        (counts([1, 2], [100, 101]), "no count to fit"),
        (counts([1, 2]).rename(columns={"n": "nn"}), "no column 'n'; did you mean 'nn'"),
    ],
)
def test_bad_rows_are_named(table, message):
    with pytest.raises(fw.InputError, match=f"series 'cases'.*{message}"):
        read(table)


CONTENT = b"date,n\n1,4\n2,6\n"


@pytest.fixture
def remote(monkeypatch):
    """A model pinned to a loopback server, and the list of requests that the server got."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_response(404 if self.path == "/gone" else 200)
            self.end_headers()
            self.wfile.write(CONTENT if self.path == "/good" else b"date,n\n1,9\n")

        def log_message(self, *arguments):
            pass

    server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

    def load(path="good", data_dir=None, download=False):
        pin = {
            "url": f"http://127.0.0.1:{server.server_port}/{path}",
            "sha256": hashlib.sha256(CONTENT).hexdigest(),
        }
        model = open_model(arrivals("poisson(arrival)", {"a": 1}, **pin), data_dir, download)
        return load_data(build_system(model), {}).observed[0].values.tolist()

    yield load, requests
    server.shutdown()
    server.server_close()


def test_data_are_downloaded_only_when_asked_and_only_once(remote):
    load, requests = remote
    with pytest.raises(fw.InputError, match=r"--download.*--data-dir.*--simulated-data"):
        load()
    assert requests == []
    assert load(download=True) == load() == load(download=True) == [4, 6]
    assert requests == ["/good"]
    next(Path("cache").rglob("cases.csv")).write_text("damaged")
    assert load(download=True) == [4, 6]


@pytest.mark.parametrize(("path", "message"), [("other", "sha256"), ("gone", "could not download")])
def test_a_bad_download_leaves_nothing(remote, path, message):
    with pytest.raises(fw.InputError, match=message):
        remote[0](path, download=True)
    assert not [file for file in Path("cache").rglob("*") if file.is_file()]


def test_a_local_copy_must_match_the_pin(remote, monkeypatch):
    load, _ = remote
    Path("folder").mkdir()
    Path("folder/cases.csv").write_bytes(CONTENT)
    assert load(data_dir="folder") == [4, 6]
    monkeypatch.setenv("FIRSTWAVE_DATA", "folder")
    assert load() == [4, 6]
    Path("folder/cases.csv").write_bytes(CONTENT + b"3,1\n")
    with pytest.raises(fw.InputError, match="not the file that the model pins"):
        load()
