"""HiGHS' MIP solver as a peer, on one thread. It imports nothing of stab2, so it starts quickly.

    python benchmarks/highs_mip.py FILE SECONDS

FILE is a problem in JSON: "is_cut", "n", the "edges" [i, j], and the "weights", which are those of
the edges in a max-cut and those of the vertices otherwise. The output has "value" and "is_optimal".
"""

import json
import sys
from pathlib import Path

import highspy
import numpy as np


def add_binary_variables(highs, gains):
    columns = np.arange(len(gains))
    highs.addVars(len(gains), np.zeros(len(gains)), np.ones(len(gains)))
    highs.changeColsCost(len(gains), columns, gains)
    highs.changeColsIntegrality(len(gains), columns, np.ones(len(gains), dtype=np.uint8))


def add_rows(highs, columns, coefficients, limit):
    """Add Σ coefficients[k] x[row[k]] ≤ limit for each row of ``columns``."""
    count, width = columns.shape
    lower = np.full(count, -highspy.kHighsInf)
    upper = np.full(count, float(limit))
    starts = width * np.arange(count)
    values = np.tile(coefficients, count)
    highs.addRows(count, lower, upper, columns.size, starts, columns.ravel(), values)


def model_stable_set(highs, edges, weights):
    """The edge formulation. HiGHS merges the edges into cliques by itself."""
    add_binary_variables(highs, weights)
    add_rows(highs, edges, [1, 1], 1)


def model_max_cut(highs, n, edges, weights):
    """Linearise y = |x_i - x_j| for each edge, on the side towards which its weight pushes y."""
    add_binary_variables(highs, np.concatenate([np.zeros(n), weights]))
    highs.changeColBounds(0, 0, 0)  # The two sides of a cut can be swapped.
    columns = np.column_stack([edges, n + np.arange(len(edges))])
    add_rows(highs, columns[weights > 0], [-1, -1, 1], 0)
    add_rows(highs, columns[weights > 0], [1, 1, 1], 2)
    add_rows(highs, columns[weights < 0], [1, -1, -1], 0)
    add_rows(highs, columns[weights < 0], [-1, 1, -1], 0)


def main(path, seconds):
    problem = json.loads(Path(path).read_text())
    edges = np.array(problem["edges"]).reshape(-1, 2)
    weights = np.array(problem["weights"], dtype=float)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("time_limit", float(seconds))
    highs.setOptionValue("mip_rel_gap", 0.0)  # By default HiGHS stops within 0.01% of the optimum.
    if problem["is_cut"]:
        model_max_cut(highs, problem["n"], edges, weights)
    else:
        model_stable_set(highs, edges, weights)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    highs.run()
    is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    has_solution = highs.getSolution().value_valid
    value = highs.getObjectiveValue() if has_solution else 0
    print(json.dumps({"value": value, "is_optimal": is_optimal}))


if __name__ == "__main__":
    main(*sys.argv[1:])
