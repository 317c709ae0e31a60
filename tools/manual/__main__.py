"""Run the examples of the given pages, or of all, and put their outputs and pictures in place."""

import os
import sys
import time
from pathlib import Path

# This folder is run as a program, and its files import each other as a package.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from manual.pages import ExampleError, all_pages
from manual.pictures import Camera
from manual.running import run_page


def main(names: list[str]) -> int:
    failed = 0
    with Camera() as camera:
        for page in [Path(name).resolve() for name in names] or all_pages():
            began = time.process_time()
            try:
                page.write_text(run_page(page, camera), encoding="utf-8")
            except ExampleError as error:
                failed += 1
                print(error, file=sys.stderr)
            else:
                print(f"{os.path.relpath(page)}: {time.process_time() - began:.0f} s")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
