"""What the page may ask of a table: how it is read, and its situation report."""

import secrets
from typing import Any

import firstwave
from firstwave.app.repeat import command, python
from firstwave.app.routing import post
from firstwave.app.table.options import READING, REPORTING, options_of
from firstwave.app.table.reading import read_table
from firstwave.app.table.report import make_report

_FOLDER = "out"


def diseases(body: dict[str, Any], state: Any) -> object:
    published = firstwave.list_diseases()
    intervals = published[published["quantity"] == "serial_interval"]
    return intervals[["disease", "title", "mean", "sd", "source"]].to_dict("records")


def read(body: dict[str, Any], state: Any) -> object:
    ref, options = str(body.get("file")), options_of(body, READING)
    path, name = state.files.path(ref), state.files.shown(ref)
    repeat = {
        "command": command("check", name, **options),
        "python": f"import firstwave\n\nprint({python('check', name, **options)})",
    }
    return {"job": state.jobs.start(read_table, path, options, repeat)}


def report(body: dict[str, Any], state: Any) -> object:
    ref, options = str(body.get("file")), options_of(body, READING | REPORTING)
    path, name = state.files.path(ref), state.files.shown(ref)
    options.setdefault("seed", secrets.randbelow(10**6))
    repeat = {
        "command": command("report", name, **options, out=_FOLDER),
        "python": f"import firstwave\n\nreport = {python('report', name, **options)}\n"
        f"report.save({_FOLDER!r})",
    }
    return {"job": state.jobs.start(make_report, path, options, repeat)}


ROUTES = [
    post("/api/table/diseases", diseases),
    post("/api/table/read", read),
    post("/api/table/report", report),
]
