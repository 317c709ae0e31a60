"""Who may talk to the app: only a page that has its token, at its own address.

Any web page can send requests to a loopback port, and by rebinding its own name can read the
replies. So the Host and Origin are checked as well as the token.
"""

import secrets
from urllib.parse import parse_qs

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "content-security-policy": (
        "default-src 'self'; img-src 'self' data: blob:; object-src 'none'; base-uri 'self'; "
        "form-action 'none'; frame-ancestors 'none'"
    ),
    "cache-control": "no-store",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}
_REFUSAL = "Open the whole address that `firstwave app` printed in the terminal."


class Guard:
    """The page is at `/?token=TOKEN`, and all else is under `/TOKEN/`."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token.encode()
        suffix = "" if port == 80 else f":{port}"
        self._hosts = (f"127.0.0.1{suffix}", f"localhost{suffix}")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        is_allowed = scope["type"] == "http" and self._is_ours(scope) and self._has_token(scope)
        app = self._app if is_allowed else PlainTextResponse(_REFUSAL, 403)
        await app(scope, receive, send_with_headers)

    def _is_ours(self, scope: Scope) -> bool:
        headers = Headers(scope=scope)
        host = headers.get("host")
        return host in self._hosts and headers.get("origin") in (None, f"http://{host}")

    def _has_token(self, scope: Scope) -> bool:
        if scope["path"] == "/":
            given = parse_qs(scope["query_string"].decode("latin-1")).get("token", [""])[0]
        else:
            given = scope["path"].removeprefix("/").partition("/")[0]
        return secrets.compare_digest(given.encode(errors="replace"), self._token)
