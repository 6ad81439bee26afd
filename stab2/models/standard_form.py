"""The SDP of a hierarchy with equations only, as solvers outside cvxpy take it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from stab2.errors import InputError
from stab2.graphs.graph import Graph, check_dense_order
from stab2.graphs.problem import Problem
from stab2.graphs.quadratic import as_problem
from stab2.models.hierarchies import checked_hierarchy, compressed_weights, hierarchy_system
from stab2.models.rows import BYTES_TO_ASSEMBLE, unit_rows
from stab2.polytope.coordinates import coordinate, dimension
from stab2.runtime.arrays import Floats, Integers

#: The bytes for each entry of X that it takes to build and write the SDP. A dense graph has an
#: equation for every second entry.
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
    graph = problem.graph
    check_memory_for_export(graph.n)
    if graph.n == 0:
        is_model = problem.traits.is_given_as_matrix
        raise InputError("the model has no variables" if is_model else "the graph has no vertices")
    formulation, system = hierarchy_system(
        graph,
        level,
        subsets,
        checked_hierarchy(hierarchy, problem.kind),
        representation=representation,
        form=problem.traits.form,
        bytes_per_entry=2 * BYTES_TO_ASSEMBLE,
    )
    is_bordered = formulation == "n+1" and not problem.traits.is_cut
    order = graph.n + 1 if is_bordered else graph.n
    # The coordinates of X = Y[1:, 1:] are those of Y without its first row.
    start_of_X = dimension(order) - dimension(graph.n)
    slack_count = system.A.shape[0]
    width = start_of_X + system.A.shape[1] + slack_count
    columns = _Columns(graph.n, start_of_X, width)

    if problem.traits.is_cut:
        base = _max_cut_sdp(problem, columns)
    elif is_bordered:
        base = _bordered_sdp(problem, columns)
    else:
        base = _compressed_sdp(graph, columns)
    edge_rows = unit_rows(columns.of_entries(*graph.edges.T), width)
    equal_to_zero = sparse.vstack([*base.equal_to_zero, edge_rows], format="csr")
    slack_terms = unit_rows(np.arange(width - slack_count, width), width)
    blocks = [
        (base.equal_to_one, np.ones(base.equal_to_one.shape[0])),
        (equal_to_zero, np.zeros(equal_to_zero.shape[0])),
        (columns.shifted(system.A_eq), system.b_eq),
        (columns.shifted(system.A) + slack_terms, system.b),
    ]
    A = sparse.vstack([rows for rows, _ in blocks], format="csr")
    b = np.concatenate([right_side for _, right_side in blocks])
    return StandardForm(order, base.objective, A, b)


@dataclass(frozen=True)
class _Columns:
    """Where the entries of the n×n matrix X stand among the ``width`` entries of the vector z."""

    n: int
    start_of_X: int
    width: int

    def of_entries(self, i: Integers, j: Integers) -> Integers:
        """Return the columns of the entries X_ij, where i ≤ j."""
        return self.start_of_X + coordinate(self.n, i, j)

    def diagonal_rows(self) -> sparse.csr_array:
        """Return the rows whose product with z is the diagonal of X."""
        vertices = np.arange(self.n)
        return unit_rows(self.of_entries(vertices, vertices), self.width)

    def shifted(self, rows: sparse.csr_array) -> sparse.csr_array:
        """Return rows of a `SubgraphSystem`, whose columns begin with X, as rows on z."""
        indices = rows.indices.astype(np.int64) + self.start_of_X
        shape = (rows.shape[0], self.width)
        return sparse.csr_array((rows.data, indices, rows.indptr), shape=shape)


class _BaseSdp(NamedTuple):
    """An SDP without the equations for the edges, and without any subgraph constraints."""

    objective: Floats
    #: The rows whose product with z must be 1.
    equal_to_one: sparse.csr_array
    #: Blocks of rows whose product with z must be 0.
    equal_to_zero: list[sparse.csr_array]


def _max_cut_sdp(problem: Problem, columns: _Columns) -> _BaseSdp:
    """Return the SDP of a max-cut, in which X has a unit diagonal."""
    i, j = problem.gains.pairs.T
    gains = problem.gains.floats()
    diagonal = columns.diagonal_rows()
    # An edge is cut by (X_ii + X_jj - 2 X_ij) / 4, which needs no constant.
    objective = np.zeros(columns.width)
    objective[columns.of_entries(i, j)] = -gains / 2
    weighted_degrees = np.bincount(np.append(i, j), np.tile(gains, 2), minlength=columns.n)
    objective[diagonal.indices] = weighted_degrees / 4
    return _BaseSdp(objective, equal_to_one=diagonal, equal_to_zero=[])


def _bordered_sdp(problem: Problem, columns: _Columns) -> _BaseSdp:
    """Return (T_{n+1}), in which Y_00 is 1 and the rest of Y's first row is the diagonal of X."""
    i, j = problem.gains.pairs.T
    objective = np.zeros(columns.width)
    objective[columns.of_entries(i, j)] = problem.gains.floats()
    # Y_00 is 1, so it can carry the offset. The SDP maximises, as the gains do.
    objective[0] = -problem.offset if problem.minimize else problem.offset
    corner = unit_rows(np.array([0]), columns.width)
    border = unit_rows(1 + np.arange(columns.n), columns.width)
    diagonal = columns.diagonal_rows()
    return _BaseSdp(objective, equal_to_one=corner, equal_to_zero=[diagonal - border])


def _compressed_sdp(graph: Graph, columns: _Columns) -> _BaseSdp:
    """Return (T_n), in which the weighted trace of X is 1."""
    u, unit = compressed_weights(graph)
    i, j = np.triu_indices(graph.n)
    objective = np.zeros(columns.width)
    # A coordinate off the diagonal stands for two entries of X.
    objective[: len(i)] = unit * u[i] * u[j] * np.where(i == j, 1, 2)
    weighted_trace = sparse.csr_array(u[None]) @ columns.diagonal_rows()
    return _BaseSdp(objective, equal_to_one=weighted_trace, equal_to_zero=[])
