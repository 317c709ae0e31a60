"""Pictures of the plots and pages that examples make. Pages need Chromium."""

import io
import shutil
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any

from PIL import Image, ImageOps

from manual.pages import ExampleError

_WIDTH, _HEIGHT, _MARGIN = 920, 860, 20


def find_chromium() -> str | None:
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


class Camera(ExitStack):
    """Starts a browser when the first page needs one, and closes it on leaving."""

    def take(self, source: Any, detail: str, target: Path) -> None:
        if not isinstance(source, Path):
            source.savefig(drawn := io.BytesIO(), format="png", dpi=130)
            data = drawn.getvalue()
        elif source.suffix == ".html":
            data = self._screenshot(source, detail)
        else:
            data = source.read_bytes()
        picture = Image.open(io.BytesIO(data)).convert("RGB")
        if detail.startswith(("section", "figure")):
            picture = ImageOps.expand(picture, _MARGIN, "white")
        # A palette makes the file a third of the size, and plots have few colours.
        picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(target, optimize=True)

    @cached_property
    def _browser(self) -> Any:
        from playwright.sync_api import sync_playwright

        if (path := find_chromium()) is None:
            raise ExampleError("pictures of pages need Chromium; install it")
        return self.enter_context(sync_playwright()).chromium.launch(executable_path=path)

    def _screenshot(self, source: Path, detail: str) -> bytes:
        kind, _, which = detail.partition(" ")
        height = int(which) if kind == "top" else _HEIGHT
        viewport = {"width": _WIDTH, "height": height}
        with self._browser.new_page(viewport=viewport, device_scale_factor=1.25) as page:
            page.goto(source.resolve().as_uri())
            if kind in ("", "top"):
                return page.screenshot()
            if kind == "figure":
                part = page.locator("figure").nth(int(which) - 1)
            else:
                part = page.locator("section", has=page.get_by_role("heading", name=which)).first
            if not part.count():
                raise ExampleError(f"{source} has no {detail}")
            return part.screenshot()
