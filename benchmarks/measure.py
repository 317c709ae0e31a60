"""Run a command, then print its seconds and the peak megabytes of it and its workers together.

The first argument is the most seconds that it may take.
"""

import contextlib
import math
import resource
import sys
import threading
import time

import psutil


def watch(process: psutil.Process, totals: list[int]) -> None:
    while True:
        time.sleep(0.5)
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            totals.append(sum(member.memory_info().rss for member in family))


began, totals = time.perf_counter(), [0]
most_seconds, command = float(sys.argv[1]), psutil.Popen(sys.argv[2:])
threading.Thread(target=watch, args=(command, totals), daemon=True).start()
try:
    status = command.wait(None if math.isinf(most_seconds) else most_seconds)
except psutil.TimeoutExpired:
    command.kill()
    command.wait()
    status = 0
seconds = time.perf_counter() - began
largest = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (
    1 if sys.platform == "darwin" else 1e3
)
print(f"\n{seconds} {max(largest, *totals) / 1e6}")
sys.exit(status)
