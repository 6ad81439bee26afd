"""Methods that stab2 could do without, each timed with and without it.

    python -m benchmarks.optional_methods [spare] [small] [scs]

A method earns its place if it wins on some family of inputs.
"""

import sys
import warnings
from dataclasses import replace
from functools import partial
from math import inf
from statistics import median
from unittest.mock import patch

import stab2
from benchmarks.instances import public_file
from benchmarks.tighten import max_cut
from benchmarks.timing import measure, print_table
from stab2.graphs.generators import generate
from stab2.graphs.quadratic import as_problem
from stab2.models.settings import ScsMethodSettings
from stab2.models.tightening.scs_method import ScsMethodChooser
from stab2.runtime.clock import Clock
from stab2.search.settings import SearchSettings, WorkerSettings
from stab2.search.solve import run_search

# The command line, with a limit on the work of the conversion in plain Python.
TRAF = """
import functools, sys
from stab2.hull.conversion import small
if sys.argv.pop(1) == "without":
    small.converted_if_small = functools.partial(small.converted_if_small, max_work=0)
from stab2.cli.app import main
main()
"""


def search(graph, settings, jobs):
    return run_search(as_problem(graph), Clock(jobs=jobs), jobs=jobs, settings=settings)


def spare():
    yield "solve, two jobs, median of 5", "with a spare node, s", "without, s"
    usual = SearchSettings()
    without = replace(usual, workers=WorkerSettings(open_nodes_for_a_spare=inf))
    problems = {
        "gnp:150,0.25,1": generate("gnp:150,0.25,1"),
        "gnp:200,0.5,1": generate("gnp:200,0.5,1"),
        "g05_100.0": stab2.MaxCut(stab2.read_graph(public_file("maxcut", "g05_100.0"))),
    }
    for name, problem in problems.items():
        runs = [
            [search(problem, own, jobs=2).seconds for own in (usual, without)] for _ in range(5)
        ]
        yield name, *(f"{median(seconds):.2f}" for seconds in zip(*runs, strict=True))


def small():
    yield "stab2 traf, median of 9", "in plain Python, s", "with the kernels, s"
    for name in ("example.poi", "ccp5.ext"):
        arguments = "traf", public_file("polytopes", name), "--output", "-"
        commands = [[sys.executable, "-c", TRAF, way, *arguments] for way in ("with", "without")]
        yield name, *(f"{measure(command, runs=9).seconds:.2f}" for command in commands)


def scs():
    yield "tighten, level 7, 30 s", "switching SCS's method", "direct method only"
    never = partial(ScsMethodChooser, ScsMethodSettings(min_direct_milliseconds=inf))
    for name in ("g05_100.0", "g05_80.0"):
        cells = []
        for chooser in (ScsMethodChooser, never):
            with patch("stab2.models.tightening.incremental_solver.ScsMethodChooser", chooser):
                result = stab2.tighten(*max_cut(name), 7, form="cut", solver="SCS", time_limit=30)
            cells.append(f"{result.value:.2f} in {len(result.history)} rounds")
        yield name, *cells


if __name__ == "__main__":
    warnings.simplefilter("ignore", stab2.Stab2Warning)
    parts = {part.__name__: part for part in (spare, small, scs)}
    for name in sys.argv[1:] or parts:
        print_table(parts[name]())
