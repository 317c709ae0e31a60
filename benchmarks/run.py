"""Run every comparison, or those named, and print a Markdown table."""

import os
import platform
import sys

import chance
import counts
import equations
import filtering
import fitting
import hard_fits
import llvmlite.binding as llvm
import regions
import tables

from firstwave.compiler.native import host_lanes

ALL = {
    benchmark.__name__: benchmark
    for module in (fitting, hard_fits, equations, chance, filtering, regions, tables, counts)
    for benchmark in module.BENCHMARKS
}


def main() -> None:
    machine = f"{os.cpu_count()} cores ({llvm.get_host_cpu_name()}, {host_lanes()} lanes)"
    print(f"{machine}, {platform.system()}, Python {platform.python_version()}\n")
    print("| Work | Peer | firstwave | The peer | Ratio | Peak memory |\n|---|---|---|---|---|---|")
    for name in sys.argv[1:] or ALL:
        for row in ALL[name]():
            ratio = "" if row.ratio is None else f"{row.ratio:,.1f}×"
            cells = (row.work, row.peer, row.ours, row.theirs, ratio, row.memory)
            print(f"| {' | '.join(cells)} |", flush=True)


main()
