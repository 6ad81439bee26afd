"""Exact solvers to compare with, for problems with whole weights. The tests use them too."""

import json
import os
import re
import subprocess
from pathlib import Path

ORTOOLS_PYTHON = os.environ.get("STAB2_ORTOOLS_PYTHON", "a Python in STAB2_ORTOOLS_PYTHON")


def cliquer(graph, seconds):
    """Return the weight of the heaviest stable set, or None if the time does not suffice."""
    edges = graph.complement().edges.tolist()
    lines = [f"p edge {graph.n} {len(edges)}", *(f"e {i + 1} {j + 1}" for i, j in edges)]
    lines += [f"n {v + 1} {weight}" for v, weight in enumerate(graph.weights or ())]
    options = {"text": True, "capture_output": True, "check": True, "timeout": seconds}
    try:
        run = subprocess.run(["cliquer", "-q", "-q", "-"], input="\n".join([*lines, ""]), **options)
    except subprocess.TimeoutExpired:
        return None
    return int(re.search(r"weight=(\d+)", run.stdout)[1])


def cp_sat(problems, seconds, **options):
    """Return for each problem the best "value" of its gains, a "bound", and the "seconds"."""
    records = (
        {
            "kind": problem.kind,
            "n": problem.n,
            "edges": problem.graph.edges.tolist(),
            "terms": [[i, j, int(c)] for (i, j), c in problem.gains.items()],
            "seconds": seconds,
        }
        | options
        for problem in problems
    )
    command = [ORTOOLS_PYTHON, Path(__file__).with_name("cp_sat.py")]
    text = "".join(f"{json.dumps(record)}\n" for record in records)
    run = subprocess.run(command, input=text, text=True, stdout=subprocess.PIPE, check=True)
    return [json.loads(line) for line in run.stdout.splitlines()]
