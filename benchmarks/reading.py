"""Reading edge lists, against the same graph in DIMACS and against a list a tenth as long.

python -m benchmarks.reading
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np

from benchmarks.timing import timed
from stab2.formats.graphs.sources import load_graph_and_format

# The first line and each other, by the name of the layout.
LAYOUTS = {
    "DIMACS": ("p edge {n} {m}\n", "e {} {}\n"),
    "numbers": ("", "{} {}\n"),
    "numbers below `N M`": ("{n} {m}\n", "{} {}\n"),
    "CSV with headings": ("source,target\n", "{},{}\n"),
    "networkx's `1 2 {}`": ("", "{} {} {{}}\n"),
    "numbers and a weight": ("", "{} {} 0.25\n"),
    "names": ("", "v{} v{}\n"),
    "CSV of quoted names with blanks": ("", '"v {}","v {}"\n'),
    "`1 -- 2`, read line by line": ("", "{} -- {}\n"),
}
EDGES = (100_000, 1_000_000)


def seconds(path: Path, layout: str, m: int) -> float:
    """Return the best of five readings of a random graph of mean degree 20."""
    n, (first, line) = m // 10, LAYOUTS[layout]
    edges = np.random.default_rng(0).integers(1, n + 1, (m, 2)).tolist()
    path.write_text(first.format(n=n, m=m) + "".join(line.format(*edge) for edge in edges))
    with warnings.catch_warnings(action="ignore"):  # of loops
        runs = [timed(lambda: load_graph_and_format(path)[0].n) for _ in range(5)]
    assert {order for order, _ in runs} == {n}
    return min(seconds for _, seconds in runs)


if __name__ == "__main__":
    print(
        "| 1,000,000 edges | seconds | against DIMACS | against 100,000 edges |\n|---|--:|--:|--:|"
    )
    with tempfile.TemporaryDirectory() as folder:
        dimacs = 0.0
        for layout in LAYOUTS:
            short, long = (seconds(Path(folder, "graph"), layout, m) for m in EDGES)
            dimacs = dimacs or long
            print(f"| {layout} | {long:.2f} | {long / dimacs:.1f} | {long / short:.1f} |")
