"""The targets for `stab2 solve`, and its peers, as Markdown tables.

    python -m benchmarks.solve [maxcut] [cores] [stable] [peers] [weighted] [--biqbin PROGRAM]
        [--time-limit S]

PROGRAM is serial BiqBin's, in the folder that has its file `params`. The parts `peers` and
`weighted` need `cliquer`, and the first needs in STAB2_ORTOOLS_PYTHON a Python that has OR-Tools.
"""

import argparse
import json
import os
import tempfile
from pathlib import Path
from statistics import geometric_mean, median

from benchmarks import instances, maxcut
from benchmarks.instances import public_file
from benchmarks.peers import cliquer, cp_sat
from benchmarks.timing import STAB2, measure, print_table, timed
from stab2.cli.problem_input import ProblemInput
from stab2.graphs.convert import as_graph
from stab2.graphs.generators import generate

EVIL = {
    "N120-p98-chv12x10": 20,
    "N125-p98-s3m25x5": 20,
    "N200-p98-s3m25x8": 32,
    "N230-p98-myc23x10": 20,
    "N250-p98-s3m25x10": 40,
    "N253-p98-myc11x23": 46,
}
PAPER = dict(zip(instances.NAMES[:8], (3, 10, 16, 13, 5, 4, 50, 11), strict=True))
MIXED = [
    *("gnp:200,0.5,1", "keller4", "brock200_1", "sanr200_0_9", "gnp:200,0.03,1"),
    *("spin5", "N200-p98-s3m25x8", "g05_60.0"),
]
# The orders and densities of random graphs whose heaviest stable set is sought.
WEIGHTED = [(200, 0.5), (200, 0.3), (150, 0.3), (150, 0.1)]
PROOF = "nodes", "proof, MB", "check, s"


def given(name):
    """Return the words that name an instance on the command line."""
    if name in maxcut.OPTIMA:
        return [str(public_file("maxcut", name)), "--problem", "maxcut"]
    source = f"evil-{name}.clq.gz" if name in EVIL else instances.SOURCES.get(name, name)
    return [str(public_file("graphs", source)), "--complement"] if ".clq" in source else [source]


def solved(name, *options):
    """Run `stab2 solve`, then `stab2 check`. Add what the two took to the JSON."""
    with tempfile.TemporaryDirectory() as folder:
        proof, words = Path(folder, "proof.jsonl"), [*given(name), "--json"]
        run = measure([*STAB2, "solve", *words, "--certificate", proof, *map(str, options)])
        record, check = json.loads(run.ending), measure([*STAB2, "check", proof, *words])
        verdict, size = json.loads(check.ending), proof.stat().st_size / 1e6
    assert all(verdict[key] == record[key] for key in ("optimum", "lower_bound", "upper_bound"))
    cells = record["nodes"], f"{size:.2f}", f"{check.seconds:.2f}"
    is_sound = size < 20 and check.seconds < run.seconds
    times = {"wall": run.seconds, "cpu": run.cpu_seconds}
    return record | times | {"proof": cells, "is_sound": is_sound}


def cuts(arguments):
    times = "BiqBin, s", "search, s", "ratio", "command, s", "ratio"
    yield "instance", *times, *PROOF, "search met", "command met"
    ratios = []
    for name, optimum in maxcut.OPTIMA.items():
        peer = maxcut.biqbin(arguments.biqbin, name).seconds if arguments.biqbin else float("nan")
        run = solved(name, "--jobs", 1)
        ratios.append(own := [peer / run["seconds"], peer / run["wall"]])
        figures = (f"{x:.3g}" for x in (peer, run["seconds"], own[0], run["wall"], own[1]))
        is_right = run["optimum"] == optimum and run["is_sound"]
        yield name, *figures, *run["proof"], *(is_right and ratio >= 1 for ratio in own)
    if arguments.biqbin:
        means = [geometric_mean(column) for column in zip(*ratios, strict=True)]
        cells = "", "", f"{means[0]:.3g}", "", f"{means[1]:.3g}", "", "", ""
        yield "geometric mean", *cells, *(mean >= 2 for mean in means)


def cores(arguments):
    yield "g05_100.0, median of 5", "1 core, s", "2 cores, s", "ratio", "met"
    pairs = [[solved("g05_100.0", "--jobs", jobs) for jobs in (1, 2)] for _ in range(5)]
    for name, key in ("search", "seconds"), ("command", "wall"):
        one, two = (median(run[key] for run in runs) for runs in zip(*pairs, strict=True))
        yield name, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}", one / two >= 1.6


def stable(arguments):
    yield "graph", "α", "command, s", *PROOF, "met"
    for names, limit in (PAPER, 60), (EVIL, 30):
        for name, alpha in names.items():
            run = solved(name, "--jobs", 1, "--time-limit", 300)
            met = run["optimum"] == alpha and run["wall"] < limit and run["is_sound"]
            yield name, run["optimum"], f"{run['wall']:.2f}", *run["proof"], met


def peers(arguments):
    yield "instance", "optimum", "stab2", "cliquer", "CP-SAT"
    limit = arguments.time_limit
    for name in MIXED:
        words, run = given(name), solved(name, "--time-limit", limit)
        kind = "maxcut" if name in maxcut.OPTIMA else "stable"
        problem = ProblemInput(kind, None, "--complement" in words, False, None).load(words[0])
        alpha, seconds = timed(cliquer, problem.graph, limit) if kind == "stable" else (None, None)
        [other] = cp_sat([problem], limit)
        assert other["value"] <= run["upper_bound"] and run["lower_bound"] <= other["bound"]
        assert alpha is None or run["lower_bound"] <= alpha <= run["upper_bound"]
        yield (
            name,
            run["optimum"] or alpha or "",
            _cell(run["wall"], run["lower_bound"], run["upper_bound"]),
            "" if seconds is None else "unsolved" if alpha is None else f"{seconds:.2f}",
            _cell(other["seconds"], other["value"], other["bound"]),
        )


def weighted(arguments):
    yield "graph, with the weights 1 to n", "optimum", "stab2, CPU s", "cliquer, CPU s"
    limit = arguments.time_limit
    for n, density in WEIGHTED:
        name = f"gnp:{n},{density},1"
        graph = as_graph(generate(name), weight=range(1, n + 1))
        lines = [f"p edge {n} {graph.m}", *(f"n {v} {v}" for v in range(1, n + 1))]
        lines += [f"e {i + 1} {j + 1}" for i, j in graph.edges.tolist()]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "graph.col")
            path.write_text("\n".join([*lines, ""]))
            run = solved(str(path), "--jobs", 1, "--time-limit", limit)
        start = _cpu_seconds_of_children()
        alpha = cliquer(graph, limit)
        seconds = _cpu_seconds_of_children() - start
        assert alpha is None or run["lower_bound"] <= alpha <= run["upper_bound"]
        yield (
            name,
            run["optimum"] or alpha or "",
            _cell(run["cpu"], run["lower_bound"], run["upper_bound"]),
            "unsolved" if alpha is None else f"{seconds:.2f}",
        )


def _cpu_seconds_of_children():
    times = os.times()
    return times.children_user + times.children_system


def _cell(seconds, lower, upper):
    return f"{seconds:.2f}" if lower == upper else f"{lower:.0f} to {upper:.0f}"


def main():
    parts = {"maxcut": cuts, "cores": cores, "stable": stable, "peers": peers, "weighted": weighted}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--biqbin", type=lambda word: Path(word).resolve(), metavar="PROGRAM")
    parser.add_argument("--time-limit", type=float, default=60, metavar="S")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part is called {unknown.pop()}")
    for name in arguments.parts or parts:
        print_table(parts[name](arguments))


if __name__ == "__main__":
    main()
