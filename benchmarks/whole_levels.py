"""Solve whole levels with every constraint listed, and compare with the reference values.

    python -m benchmarks.whole_levels [GRAPH...] [--all-representations]

The status is 1 if any value is off by more than 1e-4.
"""

import argparse
import sys

from benchmarks.instances import load
from benchmarks.timing import timed
from stab2.models.theta import hierarchy_model

TOLERANCE = 1e-4
# Up to this order of the graph, both representations are solved.
SMALL = 30

# Graph, level, ESH, CESH. From the paper's Table 3, except the CESH of CubicVT26_5 at level 3 (its
# Table 7), and MANN_a9 and Circulant47_30 (a separate computation with SCS on the hull form).
REFERENCE = [
    ("HoG_34272", 2, 3.2729, 3.2763),
    ("HoG_34272", 3, 3.0605, 3.1765),
    ("HoG_34272", 4, 3.0000, 3.0000),
    ("HoG_15599", 2, 7.8202, 7.8202),
    ("HoG_15599", 3, 7.4437, 7.4761),
    ("HoG_15599", 4, 7.0000, 7.4291),
    ("CubicVT26_5", 2, 11.8171, 11.8171),
    ("CubicVT26_5", 3, 10.9961, 11.0035),
    ("HoG_34274", 2, 13.0915, 13.1052),
    ("HoG_34274", 3, 12.1661, 12.5881),
    ("MANN_a9", 3, 17.0897, None),
    ("Circulant47_30", 3, 13.6048, None),
    ("Paley61", 2, 7.8102, 7.8102),
    ("hamming6_4", 2, 4.0000, 4.0000),
    ("HoG_34276", 2, 26.1831, 26.2105),
    ("keller4", 2, 13.4659, 13.4659),
]


def main() -> int:
    names = list(dict.fromkeys(row[0] for row in REFERENCE))
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("graphs", nargs="*", metavar="GRAPH", help=", ".join(names))
    parser.add_argument("--all-representations", action="store_true", help="on large graphs too")
    options = parser.parse_args()
    if unknown := set(options.graphs) - set(names):
        parser.error(f"unknown graph {min(unknown)}: choose from {', '.join(names)}")

    print("| Graph | Level | Hierarchy | Representation | Reference | Ours | Agrees | Seconds |")
    print("|---|--:|---|---|--:|--:|---|--:|")
    misses = 0
    for name, level, *values in REFERENCE:
        if name not in (options.graphs or names):
            continue
        graph = load(name)
        both = graph.n <= SMALL or options.all_representations
        for hierarchy, expected in zip(("esh", "cesh"), values, strict=True):
            if expected is None:
                continue
            for representation in ("facets", "hull") if both else ("facets",):
                model, building = timed(
                    hierarchy_model, graph, level, None, hierarchy, representation
                )
                value, solving = timed(model.solve, tolerance=1e-6)
                agrees = abs(value - expected) <= TOLERANCE
                misses += not agrees
                print(
                    f"| {name} | {level} | {hierarchy.upper()} | {representation} | {expected:.4f} "
                    f"| {value:.5f} | {'yes' if agrees else 'NO'} "
                    f"| {building + solving:.1f} |",
                    flush=True,
                )
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
