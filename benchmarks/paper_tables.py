"""The paper's Tables 1 and 3 to 8 for the graphs that can be had, beside the published values.

    python -m benchmarks.paper_tables [--tables 1 3 ...] [--graphs NAME ...] [--orders K ...]

paper_tables.csv has the published cells, from E. Gaar, "On different Versions of the Exact Subgraph
Hierarchy for the Stable Set Problem" (arXiv 2003.13605). Cells illegible in our copy are empty.
"""

import argparse
import csv
import sys
import time
from functools import cache
from pathlib import Path

import stab2
from benchmarks.instances import SOURCES, load
from stab2.formats.results.subsets import write_subsets
from stab2.runtime.figures import rounded_up

TITLES = {
    1: "Whole levels of the ESH (from k = 3 on, the paper has only upper bounds)",
    3: "Whole levels of the ESH and the CESH",
    4: "The sizes of J_E and J_C",
    5: "Bounds for J = J_E",
    6: "Seconds for Table 5 (the paper's are MOSEK's, on another machine)",
    7: "Bounds for J = J_C",
    8: "Seconds for Table 7 (the paper's are MOSEK's, on another machine)",
}
ORDERS = {1: (0, 2, 3, 4, 5, 6, 7, 8), 3: (0, 2, 3, 4)}
PROTOCOL_ORDERS = (0, 2, 3, 4, 5, 6)


class Experiments:
    """Computes each result once, however many tables show it."""

    def __init__(self, options):
        self.options = options
        self.settings = {"time_limit": options.time_limit, "seed": options.seed}
        self.deadline = time.monotonic() + options.budget
        self.graph = cache(load)
        self.whole_level = cache(self._whole_level)
        self.protocol = cache(self._protocol)

    def cell(self, table, name, hierarchy, order):
        if table in (1, 3) or order == 0:
            result = self.whole_level(name, hierarchy, order)
            if result and table == 4:
                return "0"
        else:
            search = hierarchy if table == 4 else "esh" if table in (5, 6) else "cesh"
            run = self.protocol(name, search, order)
            if run and table == 4:
                return str(len(run.subsets))
            result = run and getattr(run, hierarchy)
        if result is None:
            return "not run"
        text = f"{result.seconds:.2f}" if table in (6, 8) else rounded_up(result.upper_bound)
        return text if result.level_solved else f"{text}\\*"

    def _whole_level(self, name, hierarchy, order):
        if time.monotonic() > self.deadline:
            return None
        return stab2.bound(self.graph(name), level=order, hierarchy=hierarchy, **self.settings)

    def _protocol(self, name, search, order):
        if time.monotonic() > self.deadline:
            return None
        run = stab2.subgraph_protocol(self.graph(name), order, search, **self.settings)
        if folder := self.options.save_subsets:
            folder.mkdir(parents=True, exist_ok=True)
            write_subsets(folder / f"{name}-{order}-J_{search[0].upper()}.json", run.subsets)
        return run


def print_table(table, published, experiments, options):
    orders = [k for k in ORDERS.get(table, PROTOCOL_ORDERS) if k in (options.orders or [k])]
    print(f"\n### Table {table}: {TITLES[table]}\n")
    print("| Graph | | " + " | ".join(f"k = {k}" for k in orders) + " |")
    print("|---|---|" + "--:|" * len(orders))
    for name in options.graphs:
        if table in (1, 3) and (table, name, "esh") not in published:
            continue
        for hierarchy in ("esh",) if table == 1 else ("esh", "cesh"):
            theirs = published.get((table, name, hierarchy), {})
            cells = [
                f"{experiments.cell(table, name, hierarchy, k)} ({theirs.get(str(k)) or '–'})"
                for k in orders
            ]
            row = f"J_{hierarchy[0].upper()}" if table == 4 else hierarchy.upper()
            print(f"| {name} | {row} | {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tables", nargs="+", type=int, choices=TITLES, default=list(TITLES))
    parser.add_argument("--graphs", nargs="+", choices=SOURCES, default=SOURCES, metavar="NAME")
    parser.add_argument("--orders", nargs="+", type=int, choices=ORDERS[1], metavar="K")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each SDP")
    parser.add_argument(
        "--budget", type=float, default=float("inf"), help="start nothing new after so many seconds"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--save-subsets", type=Path, metavar="FOLDER")
    options = parser.parse_args()

    with Path(__file__).with_suffix(".csv").open(encoding="utf-8") as stream:
        published = {(int(r["table"]), r["graph"], r["row"]): r for r in csv.DictReader(stream)}
    print(
        "Ours, with the paper's in brackets. \\* marks a proved bound that may exceed the optimum."
    )
    experiments = Experiments(options)
    for table in options.tables:
        print_table(table, published, experiments, options)


if __name__ == "__main__":
    sys.exit(main())
