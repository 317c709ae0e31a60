"""A page's examples, run from top to bottom in an empty folder."""

import ast
import io
import os
import re
import shlex
import traceback
from contextlib import AbstractContextManager, chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from firstwave import watching
from firstwave.cli import main
from manual.outputs import Printed, cut, shown
from manual.pages import ExampleError, Part, parts_of
from manual.pictures import Camera


def run_page(page: Path, camera: Camera | None = None) -> str:
    """The page with fresh outputs. With a camera, its pictures are made again too."""
    text = page.read_text(encoding="utf-8")
    pieces, at = [], 0
    with TemporaryDirectory() as folder, chdir(folder):
        reader = _Reader(page, camera)
        for part in parts_of(text):
            try:
                body = reader.follow(part)
            except (ExampleError, OSError) as error:
                raise ExampleError(f"{page}:{part.line}: {error}") from None
            if body is not None:
                pieces += [text[at : part.span[0]], body.replace(f"{Path.cwd()}{os.sep}", "")]
                at = part.span[1]
    return "".join([*pieces, text[at:]])


class _Reader:
    """Does what a reader of the page would."""

    def __init__(self, page: Path, camera: Camera | None) -> None:
        self._page, self._camera = page, camera
        self._names: dict[str, Any] = {"__name__": "example"}
        self._printed = Printed("", "")

    def follow(self, part: Part) -> str | None:
        """The new body of a block that shows an output."""
        direction, _, detail = part.direction.partition(": ")
        match direction.split():
            case ["not", "run"]:
                pass
            case ["save", "as", name]:
                Path(name).parent.mkdir(parents=True, exist_ok=True)
                Path(name).write_text(part.body, encoding="utf-8")
            case ["add", "to", name]:
                earlier = Path(name).read_text(encoding="utf-8")
                Path(name).write_text(f"{earlier}\n{part.body}", encoding="utf-8")
            case ["output"] | ["output", "with", "notes"]:
                return shown(self._printed, detail, with_notes=direction != "output")
            case ["file", name]:
                return "\n".join([*cut(Path(name).read_text(encoding="utf-8-sig"), detail), ""])
            case ["picture", "of", name] if part.picture:
                self._picture(name, detail, self._page.parent / part.picture)
            case ["status", status] if part.language == "sh":
                self._commands(part.body, int(status))
            case [] if part.language == "sh":
                self._commands(part.body, 0)
            case [] if part.language == "python":
                self._python(part.body)
            case [_, *_]:
                raise ExampleError(f"'{part.direction}' is not a direction for this block")
        return None

    def _commands(self, body: str, last_status: int) -> None:
        lines = re.findall(r"^firstwave .*", body.replace("\\\n", " "), re.M)
        for line in lines:
            with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
                status = main(shlex.split(line, comments=True)[1:])
            self._printed = Printed(out.getvalue(), errors.getvalue())
            if status != (last_status if line is lines[-1] else 0):
                raise ExampleError(f"`{line}` ended with status {status}\n{errors.getvalue()}")

    def _python(self, body: str) -> None:
        *earlier, last = ast.parse(body).body
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(out), _unwatched():
            try:
                exec(compile(ast.Module(earlier, []), self._page.name, "exec"), self._names)
                if isinstance(last, ast.Expr):
                    code = compile(ast.Expression(last.value), self._page.name, "eval")
                    if (value := eval(code, self._names)) is not None:
                        print(repr(value))
                else:
                    exec(compile(ast.Module([last], []), self._page.name, "exec"), self._names)
            except Exception:
                raise ExampleError(traceback.format_exc()) from None
        self._printed = Printed(out.getvalue(), "")

    def _picture(self, name: str, detail: str, target: Path) -> None:
        source = self._names.get(name, Path(name))
        if isinstance(source, Path) and not source.exists():
            raise ExampleError(f"the examples made no {name}")
        if self._camera:
            self._camera.take(source, detail, target)


def _unwatched() -> AbstractContextManager[None]:
    """Progress depends on the machine's speed, so a page does not show it."""
    return watching(lambda _: None)
