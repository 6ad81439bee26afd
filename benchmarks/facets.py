"""The enumeration against Normaliz at k = 6, and on one and two cores at k = 7.

python -m benchmarks.facets [six] [seven]
"""

import os
import shutil
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.timing import STAB2, Measurement, measure

SHIPPED = Path(__file__).parents[1] / "facets_cache"


def normaliz(folder: Path) -> Measurement:
    if not shutil.which("normaliz"):
        raise SystemExit("this needs Normaliz: apt install normaliz")
    points = [np.outer(s, s)[np.triu_indices(6)] for s in product((0, 1), repeat=6)]
    rows = "".join(" ".join(map(str, point)) + "\n" for point in points)
    (folder / "six.in").write_text(f"amb_space 22\npolytope 64\n{rows}SupportHyperplanes\n")
    run = measure(["normaliz", "-x=2", str(folder / "six.in")])
    with (folder / "six.out").open() as report:
        assert "116764 support hyperplanes" in report.read(1000)
    return run


def six(folder: Path) -> None:
    peer = normaliz(folder)
    print("| k = 6, whole process | seconds | MB | times faster than Normaliz |\n|---|--:|--:|--:|")
    print(f"| Normaliz, 2 threads | {peer.seconds:.1f} | {peer.megabytes:.0f} | 1 |")
    for options in ("--recompute", "--recompute --engine integer", "-o /dev/null"):
        command = [*STAB2, "facets", "6", *options.split()]
        measure(command, STAB2_CACHE_DIR=str(folder))
        run = measure(command, 5, STAB2_CACHE_DIR=str(folder))
        assert run.lines == (116764 if "--recompute" in options else 0)
        figures = f"{run.seconds:.2f} | {run.megabytes:.0f} | {peer.seconds / run.seconds:.0f}"
        print(f"| `stab2 facets 6 {options}` | {figures} |")
    load = "import stab2; stab2.facet_table(6).A"
    run = measure([sys.executable, "-c", load], 5)
    print(f"| `{load}` | {run.seconds:.2f} | {run.megabytes:.0f} | |\n")


def seven(folder: Path) -> None:
    print("| k = 7, whole process | seconds | MB | speed-up |\n|---|--:|--:|--:|")
    cores, first = sorted(os.sched_getaffinity(0)), None
    for jobs in (1, 2):
        options = f"--recompute --orbits --jobs {jobs}"
        os.sched_setaffinity(0, cores[:jobs])
        run = measure([*STAB2, "facets", "7", *options.split()], 3, STAB2_CACHE_DIR=str(folder))
        assert (folder / "facets-k7.txt").read_bytes() == (SHIPPED / "facets-k7.txt").read_bytes()
        first = first or run
        figures = f"{run.seconds:.1f} | {run.megabytes:.0f} | {first.seconds / run.seconds:.2f}"
        print(f"| `stab2 facets 7 {options}` | {figures} |")
    os.sched_setaffinity(0, cores)


if __name__ == "__main__":
    parts = {"six": six, "seven": seven}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
