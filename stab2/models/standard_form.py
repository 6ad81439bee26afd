"""The SDP of a hierarchy with equations only, as solvers outside cvxpy take it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from stab2.errors import InputError
from stab2.graphs.graph import Graph, check_dense_order
from stab2.graphs.problem import MAXCUT, Problem
from stab2.graphs.quadratic import as_problem
from stab2.models.hierarchies import checked_hierarchy, compressed_weights, hierarchy_system
from stab2.models.rows import BYTES_TO_ASSEMBLE, unit_rows
from stab2.polytope.coordinates import coordinate, dimension
from stab2.polytope.forms import BOOLEAN, CUT
from stab2.runtime.arrays import Floats

# To build and write the SDP, for each entry of X. A dense graph has a row for every other one.
_BYTES_PER_ENTRY = 100


@dataclass(frozen=True)
class StandardForm:
    """Maximise objective·z subject to A z = b.

    The vector z holds the coordinates of a positive semidefinite matrix of the given order, and
    then non-negative variables.
    """

    order: int
    objective: Floats
    A: sparse.csr_array
    b: Floats


def check_memory_for_export(n: int) -> None:
    """Refuse a graph of n vertices, if even its SDP for ϑ may not fit in memory."""
    check_dense_order(n, _BYTES_PER_ENTRY, "the SDP")


def standard_form(
    given: Graph | Problem,
    level: int | None = None,
    subsets: Any = None,
    hierarchy: str = "esh",
    representation: str = "auto",
) -> StandardForm:
    """Return the SDP that `bound` solves, with a slack variable for each inequality."""
    problem = as_problem(given)
    graph, is_cut = problem.graph, problem.kind == MAXCUT
    check_memory_for_export(graph.n)
    if graph.n == 0:
        raise InputError("the graph has no vertices")
    formulation, system = hierarchy_system(
        graph,
        level,
        subsets,
        checked_hierarchy(hierarchy, problem.kind),
        representation=representation,
        form=CUT if is_cut else BOOLEAN,
        bytes_per_entry=2 * BYTES_TO_ASSEMBLE,
    )
    order = graph.n + 1 if formulation == "n+1" and not is_cut else graph.n
    # The coordinates of X = Y[1:, 1:] are those of Y without its first row.
    offset = dimension(order) - dimension(graph.n)
    slacks = system.A.shape[0]
    width = offset + system.A.shape[1] + slacks

    def shifted(rows: sparse.csr_array) -> sparse.csr_array:
        parts = (rows.data, rows.indices.astype(np.int64) + offset, rows.indptr)
        return sparse.csr_array(parts, shape=(rows.shape[0], width))

    vertices = np.arange(graph.n)
    diagonal = unit_rows(offset + coordinate(graph.n, vertices, vertices), width)
    objective = np.zeros(width)
    (i, j), gains = problem.gains.pairs.T, problem.gains.floats()
    if is_cut:
        # An edge is cut by (X_ii + X_jj - 2 X_ij) / 4, which needs no constant.
        objective[coordinate(graph.n, i, j)] = -gains / 2
        objective[diagonal.indices] = np.bincount(np.append(i, j), np.tile(gains, 2), graph.n) / 4
        normalisation, links = diagonal, []
    elif formulation == "n+1":
        objective[offset + coordinate(graph.n, i, j)] = gains
        normalisation = unit_rows(np.array([0]), width)
        links = [diagonal - unit_rows(1 + vertices, width)]
    else:
        u, unit = compressed_weights(graph)
        i, j = np.triu_indices(graph.n)
        objective[: len(i)] = unit * u[i] * u[j] * np.where(i == j, 1, 2)
        normalisation = sparse.csr_array(u[None]) @ diagonal
        links = []
    blocks = [
        normalisation,
        *links,
        unit_rows(offset + coordinate(graph.n, *graph.edges.T), width),
        shifted(system.A_eq),
        shifted(system.A) + unit_rows(np.arange(width - slacks, width), width),
    ]
    A = sparse.vstack(blocks, format="csr")
    ones = np.ones(normalisation.shape[0])
    b = np.concatenate([ones, np.zeros(A.shape[0] - len(ones) - slacks), system.b])
    return StandardForm(order, objective, A, b)
