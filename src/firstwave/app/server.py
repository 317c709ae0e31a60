"""Starting the app, and leaving nothing behind when it ends."""

import mimetypes
import os
import secrets
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from firstwave.app import routes
from firstwave.app.files import Files
from firstwave.app.guard import Guard
from firstwave.app.jobs import Jobs
from firstwave.app.model import routes as model_routes
from firstwave.app.routing import failure_of, reply
from firstwave.app.table import routes as table_routes
from firstwave.app.worker import silence_notices
from firstwave.messages import InputError
from firstwave.saving.confinement import confine_reading

_LOOPBACK = "127.0.0.1"
_STATIC = Path(__file__).with_name("static")
_PACKAGE = Path(__file__).parents[1]


def serve(file: Path | None, port: int, *, browser: bool) -> None:
    """Until Ctrl-C, or until the terminal closes."""
    with (
        _until_a_signal(),
        _listening(port) as listener,
        tempfile.TemporaryDirectory(prefix="firstwave-", ignore_cleanup_errors=True) as temporary,
    ):
        files, token = Files(Path.cwd(), Path(temporary)), secrets.token_urlsafe(24)
        first_file = files.opened(file) if file else None
        confine_reading([files.folder, files.temporary, _PACKAGE])
        silence_notices()
        port = listener.getsockname()[1]
        with closing(Jobs(files)) as jobs:
            app = _application(token)
            app.state.files, app.state.jobs, app.state.first_file = files, jobs, first_file
            address = f"http://{_LOOPBACK}:{port}/?token={token}"
            print(address, flush=True)
            print("The app runs on this computer alone. Press Ctrl-C to end it.", file=sys.stderr)
            if browser:
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
            settings = uvicorn.Config(
                Guard(app, token, port),
                lifespan="off",
                ws="none",
                log_level="critical",
                server_header=False,
                proxy_headers=False,
                timeout_graceful_shutdown=1,
            )
            uvicorn.Server(settings).run([listener])


@contextmanager
def _until_a_signal() -> Iterator[None]:
    """Uvicorn passes a signal on once it has shut down, and most would skip the tidying."""
    with suppress(KeyboardInterrupt), ExitStack() as restoring:
        for number in (signal.SIGINT, signal.SIGTERM):
            before = signal.signal(number, signal.default_int_handler)
            restoring.callback(signal.signal, number, before)
        # Uvicorn does not listen for a terminal that closes.
        if hang_up := getattr(signal, "SIGHUP", None):
            before = signal.signal(hang_up, lambda *_: signal.raise_signal(signal.SIGTERM))
            restoring.callback(signal.signal, hang_up, before)
        yield


def _listening(port: int) -> socket.socket:
    if not 0 <= port < 2**16:
        raise InputError(f"there is no port {port}; give one up to 65535, or 0 for any free one")
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0).lower()
        raise InputError(
            f"port {port} cannot be used ({reason}); give another, or --port 0 for any free one"
        ) from None
    # Small replies would else wait 40 ms for an acknowledgement, which a slider shows.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _application(token: str) -> Starlette:
    # Windows may have this down as plain text, which a browser will not run as a module.
    mimetypes.add_type("text/javascript", ".js")

    def page(_: Request) -> Response:
        markup = (_STATIC / "index.html").read_text(encoding="utf-8")
        return HTMLResponse(markup.replace("/TOKEN/", f"/{token}/"))

    inside = [
        Route("/", page),
        *routes.ROUTES,
        *table_routes.ROUTES,
        *model_routes.ROUTES,
        Mount("/static", StaticFiles(directory=_STATIC)),
    ]
    return Starlette(
        routes=[Route("/", page), Mount(f"/{token}", routes=inside)],
        exception_handlers={InputError: _failed, Exception: _failed},
    )


def _failed(request: Request, error: Exception) -> Response:
    status = 400 if isinstance(error, InputError) else 500
    return reply(request, {"error": failure_of(error)}, status)
