"""Work for the app's worker processes, which must be able to import it."""

import os
import time


def crash(folder):
    os._exit(3)


def never_looks_up(folder):
    (folder / "begun").touch()
    time.sleep(600)


def adds(folder, first, second):
    return {"sum": first + second}
