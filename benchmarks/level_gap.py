"""Condense a sweep of small graphs into the file that docs/notebooks/04_level_gap.ipynb reads.

    for n in 1 2 3 4 5 6 7 8; do geng -cq $n; done > connected.g6
    stab2 sweep connected.g6 --level 0-8 --hierarchy esh,cesh --tolerance 1e-6 -o rows.csv
    python -m benchmarks.level_gap rows.csv > docs/notebooks/level_gap.json

A graph with ϑ = α is only counted. Each other graph gets its α and its bounds by level, from
level 0 up to the last that exceeds α.
"""

import argparse
import csv
import json
import sys
from collections import Counter, defaultdict
from pathlib import Path

TOLERANCE = 1e-6


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", type=Path, help="the CSV file that stab2 sweep wrote")
    bounds = defaultdict(lambda: {"esh": {}, "cesh": {}})
    order, alpha = {}, {}
    with parser.parse_args().rows.open(encoding="utf-8") as stream:
        for row in csv.DictReader(stream):
            if row["error"] or float(row["gap"]) > TOLERANCE or not row["alpha"]:
                sys.exit(f"{row['graph']} is not solved to {TOLERANCE} at level {row['level']}")
            graph = row["graph6"].removeprefix("'")
            order[graph], alpha[graph] = int(row["n"]), int(row["alpha"])
            bounds[graph][row["hierarchy"]][int(row["level"])] = float(row["upper_bound"])

    def above_alpha(graph, hierarchy):
        values = (bounds[graph][hierarchy][level] for level in range(order[graph] + 1))
        return [round(value, 7) for value in values if value > alpha[graph] + TOLERANCE]

    lines = [
        json.dumps([graph, alpha[graph], above_alpha(graph, "esh"), above_alpha(graph, "cesh")])
        for graph in bounds
        if above_alpha(graph, "esh")
    ]
    head = {"version": 1, "tolerance": TOLERANCE, "graphs_by_order": Counter(order.values())}
    print(json.dumps(head).removesuffix("}") + ', "graph6_alpha_esh_cesh": [')
    print(",\n".join(lines) + "\n]}")


if __name__ == "__main__":
    main()
