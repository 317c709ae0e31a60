"""The routes that both views share: files in, jobs, and results out."""

import io
import secrets
import zipfile
from pathlib import Path
from typing import Any

from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

import firstwave
from firstwave.app.files import LARGEST_FILE, is_openable, require_size
from firstwave.app.routing import post, reply, reply_plain
from firstwave.messages import InputError
from firstwave.saving.confinement import is_within

# A report has its own styles and pictures, and may run nothing.
_FOR_RESULTS = {
    "content-security-policy": (
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'"
    )
}


def start(request: Request) -> Response:
    state = request.app.state
    facts = {
        "file": state.first_file and state.files.described(state.first_file),
        "largest_file": LARGEST_FILE,
        "version": firstwave.__version__,
        "folder": state.files.folder.name,
    }
    return reply(request, facts)


def folder(request: Request) -> Response:
    return reply(request, {"files": request.app.state.files.listed()})


async def drop(request: Request) -> Response:
    files, name = request.app.state.files, request.query_params.get("name", "")
    require_size(name, int(request.headers.get("content-length", 0)))
    path = files.place_for(name, request.query_params.get("beside"))
    partial, size = path.with_name(f".{secrets.token_hex(8)}"), 0
    try:
        with partial.open("wb") as file:
            async for chunk in request.stream():
                size += len(chunk)
                require_size(name, size)
                file.write(chunk)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return reply(request, files.described(path))


def example(body: dict[str, Any], state: Any) -> object:
    copies = state.files.new_folder()
    firstwave.new_model(str(body.get("name")), copies)
    return {"files": [state.files.described(x) for x in sorted(copies.iterdir()) if is_openable(x)]}


def job(request: Request) -> Response:
    """Its worker has made the result plain already."""
    return reply_plain(request, vars(request.app.state.jobs.job(request.path_params["job"])).copy())


def stop(request: Request) -> Response:
    request.app.state.jobs.stop(request.path_params["job"])
    return job(request)


def result(request: Request) -> Response:
    path = _written(request, request.path_params["path"])
    if not path.is_file():
        raise InputError(f"there is no result called {path.name}; run it again")
    name = path.name if "download" in request.query_params else None
    return FileResponse(path, headers=_FOR_RESULTS, filename=name)


def zipped(request: Request) -> Response:
    top, content = _written(request, request.query_params.get("folder", "")), io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(filter(Path.is_file, top.rglob("*"))):
            archive.write(path, path.relative_to(top))
    headers = {"content-disposition": 'attachment; filename="firstwave-results.zip"'}
    return Response(content.getvalue(), headers=headers, media_type="application/zip")


def _written(request: Request, relative: str) -> Path:
    top: Path = request.app.state.jobs.folder(request.path_params["job"])
    if not (is_within(top / relative, top) and (top / relative).exists()):
        raise InputError(f"there is no result called {relative}; run it again")
    return top / relative


ROUTES = [
    Route("/api/start", start),
    Route("/api/folder", folder),
    Route("/api/files", drop, methods=["POST"]),
    post("/api/examples", example),
    Route("/api/jobs/{job}", job),
    Route("/api/jobs/{job}/stop", stop, methods=["POST"]),
    Route("/results/{job}.zip", zipped),
    Route("/results/{job}/{path:path}", result),
]
