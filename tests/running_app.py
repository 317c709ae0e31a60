"""`firstwave app` from the installed wheel, in a process of its own, and requests to it."""

import atexit
import http.client
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit


@cache
def installed_wheel():
    """The folder that it is installed in. A file that the wheel leaves out must fail a test."""
    folder, python = tempfile.mkdtemp(prefix="wheel-"), [sys.executable, "-m"]
    atexit.register(shutil.rmtree, folder)
    build = [*python, "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=Path(__file__).parents[1], check=True, capture_output=True)
    (wheel,) = Path(folder).glob("*.whl")
    install = [*python, "pip", "install", "--no-deps", "--no-index", "--target", folder, wheel]
    # pip's own deprecations are not ours to mend.
    subprocess.run(
        install, env=os.environ | {"PYTHONWARNINGS": ""}, check=True, capture_output=True
    )
    return folder


class RunningApp:
    def __init__(self, folder, *arguments):
        self.folder, self.temporary = Path(folder), Path(f"{folder}-temporary")
        self.temporary.mkdir()
        settings = {**os.environ, "TMPDIR": str(self.temporary), "PYTHONPATH": installed_wheel()}
        self.command = [sys.executable, "-m", "firstwave"]
        self.process = subprocess.Popen(
            [*self.command, "app", "--no-browser", "--port", "0", *map(str, arguments)],
            cwd=folder,
            env=settings,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.address = self.process.stdout.readline().strip()
        parts = urlsplit(self.address)
        self.port, self.token = parts.port, parse_qs(parts.query)["token"][0]
        self.origin = f"http://{parts.netloc}"

    def request(self, method, path, body=None, **headers):
        """The status, body and headers. A path that begins with a slash gets no token."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            path = path if path.startswith("/") else f"/{self.token}/{path}"
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return response.status, response.read(), response.headers
        finally:
            connection.close()

    def get(self, path):
        """The reply's JSON, which has `error` if it was refused; or else its bytes."""
        _, body, headers = self.request("GET", path)
        return json.loads(body) if "json" in headers["content-type"] else body

    def post(self, path, body):
        return json.loads(self.request("POST", path, json.dumps(body))[1])

    def drop(self, name, content, **more):
        path = f"api/files?{urlencode({'name': name, **more})}"
        return json.loads(self.request("POST", path, content)[1])

    def finished(self, job):
        """The job's state, result and error."""
        give_up = time.monotonic() + 180
        while (found := self.get(f"api/jobs/{job}"))["state"] == "running":
            assert time.monotonic() < give_up
            time.sleep(0.03)
        return found

    def end(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        self.process.stdout.close()
        return self.process.wait(30)
