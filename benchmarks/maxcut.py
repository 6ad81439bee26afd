"""The targets for max-cut, as Markdown tables.

    python -m benchmarks.maxcut [root] [orbits] [large] [--biqbin PROGRAM] [--instance NAME ...]

PROGRAM is serial BiqBin's, in the folder that has its file `params`. Without it, stab2 gets ten
seconds for each root.
"""

import argparse
import re
import shutil
import tempfile
from pathlib import Path
from unittest.mock import patch

import networkx as nx

import stab2
from benchmarks.instances import public_file
from benchmarks.timing import measure, print_table
from stab2.polytope.forms import CUT
from stab2.separation.families import chosen_families

# From A. Wiegele's Biq Mac library.
OPTIMA = {
    "g05_60.0": 536,
    "g05_80.0": 929,
    "g05_100.0": 1430,
    "g05_100.4": 1440,
    "pm1s_100.0": 127,
    "pm1d_80.0": 227,
    "w01_100.0": 651,
    "be100.1.sparse.mc": 19412,
    "be120.3.1.sparse.mc": 13067,
    "bqp250-1.sparse.mc": 45607,
}
LEVEL = 7  # BiqBin's largest inequalities have as many points.


def certified(problem, level, seconds, **options):
    result = stab2.bound(problem, level, time_limit=seconds, **options)
    assert stab2.check_certificate(result, problem).upper_bound <= result.upper_bound
    return result


def load(name):
    return stab2.MaxCut(stab2.read_graph(public_file("maxcut", name)))


def biqbin(program, name, is_root_enough=False):
    """Run BiqBin on one core."""
    with tempfile.TemporaryDirectory() as folder:
        # It writes its report beside the instance.
        instance, settings = (
            shutil.copy(public_file("maxcut", name), folder),
            Path(folder, "params"),
        )
        usual = program.with_name("params").read_text()
        settings.write_text(re.sub(r"(?m)^root\b.*", f"root = {is_root_enough:d}", usual))
        return measure([program, instance, settings], OPENBLAS_NUM_THREADS="1")


def biqbin_root(program, name):
    """Return BiqBin's bound at the root, and its seconds."""
    run = biqbin(program, name, is_root_enough=True)
    return float(re.search(rb"Root node bound = (\S+)", run.ending)[1]), run.seconds


def root(names, program):
    yield "instance", "optimum", "BiqBin's gap", "seconds", "stab2's gap", "seconds", "met"
    certified(stab2.MaxCut(nx.petersen_graph()), LEVEL, None)  # loads the libraries and the tables
    for name in names:
        theirs, seconds = biqbin_root(program, name) if program else (float("nan"), 10)
        ours = certified(load(name), LEVEL, seconds, jobs=1, stop_at_alpha=True)
        gaps = theirs - OPTIMA[name], ours.upper_bound - OPTIMA[name]
        met = ours.lower_bound == OPTIMA[name] and (gaps[1] < 1 or gaps[1] <= 0.8 * gaps[0])
        figures = (f"{figure:.2f}" for figure in (gaps[0], seconds, gaps[1], ours.seconds))
        yield name, OPTIMA[name], *figures, met if program else ""


def orbits(names, program):
    yield "instance", "seconds", "gap with all orbits", "with the hypermetric ones alone"
    for name, seconds in [("g05_100.0", 4), ("g05_100.0", 12), ("g05_80.0", 1)]:
        gaps = [certified(load(name), LEVEL, seconds, jobs=1).upper_bound - OPTIMA[name]]
        families = chosen_families("hypermetric", CUT, LEVEL, scaled=False)
        with patch("stab2.bounds.methods.Families", return_value=families):
            gaps += [certified(load(name), LEVEL, seconds, jobs=1).upper_bound - OPTIMA[name]]
        yield name, seconds, *(f"{gap:.2f}" for gap in gaps)


def large(names, program):
    yield "graph", "level 0", "seconds", "level", "bound", "cut", "seconds", "met"
    problem = stab2.MaxCut(nx.gnm_random_graph(800, 19176, seed=1))  # the size of Gset's G1
    plain, ours = certified(problem, 0, None), certified(problem, 3, 55)
    met = ours.upper_bound < plain.upper_bound - plain.gap and ours.seconds < 60
    before = f"{plain.upper_bound:.2f}", f"{plain.seconds:.1f}"
    yield (
        "G(800, 19176)",
        *before,
        3,
        f"{ours.upper_bound:.2f}",
        ours.lower_bound,
        f"{ours.seconds:.0f}",
        met,
    )


def main():
    parts = {part.__name__: part for part in (root, orbits, large)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--biqbin", type=lambda word: Path(word).resolve(), metavar="PROGRAM")
    parser.add_argument("--instance", nargs="+", choices=OPTIMA, default=OPTIMA, metavar="NAME")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part is called {unknown.pop()}")
    for name in arguments.parts or parts:
        print_table(parts[name](arguments.instance, arguments.biqbin))


if __name__ == "__main__":
    main()
