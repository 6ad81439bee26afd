"""Finding the face that an inequality defines, from the polytope's own vertices.

A walk through the stable sets shows whether the inequality is valid, and which sets are *tight*,
that is, satisfy it with equality. The face is the convex hull of their matrices. Its dimension is
one less than the rank of their homogeneous coordinates, which are 0 or 1 in every form.
"""

from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stab2.errors import InputError, TooLargeError
from stab2.graphs.convert import GraphLike, as_graph
from stab2.graphs.graph import Graph, edgeless, edgeless_on
from stab2.graphs.order import checked_nodelist
from stab2.hull.sparse_span import SparseVector, row_span
from stab2.polytope.forms import BOOLEAN, CUT, extra_rows, graph_in_form
from stab2.polytope.formulas import TEXT, entry_name
from stab2.polytope.inequalities import stable_walk
from stab2.polytope.inequalities.face_proof import InequalityFace
from stab2.polytope.inequalities.halfspace import (
    Entry,
    Halfspace,
    Term,
    coefficient_matrix,
    in_form,
    normalised,
)
from stab2.polytope.inequalities.stable_walk import Members
from stab2.polytope.support import graph_of_support
from stab2.runtime.arrays import Flags

#: Faces are found in polytopes up to this dimension.
MAX_DIMENSION = 100_000
# The coordinates of this many tight sets are made at a time, which keeps memory low.
_SETS_AT_A_TIME = 2**14


def graph_of_inequality(
    halfspace: Halfspace,
    order: int,
    graph: GraphLike | None,
    support: GraphLike | None,
    nodelist: Iterable[Hashable] | None,
    *,
    has_rows: bool,
) -> Graph:
    """Return the graph for an inequality of the given order. ``has_rows`` is as for `as_graph`."""
    if graph is not None:
        plain = as_graph(graph, nodelist=nodelist, has_rows=has_rows)
    elif support is not None:
        plain = graph_of_support(support, nodelist, has_rows=has_rows)
    elif nodelist is not None:
        plain = edgeless_on(checked_nodelist(nodelist))
    else:
        plain = edgeless(order)
    needed = max(halfspace.rows, default=0) + 1
    if plain.n < needed:
        raise InputError(f"the inequality needs {needed} vertices, but there are only {plain.n}")
    stable_walk.check_order_for_faces(plain.n)
    return graph_in_form(plain.n, plain, None, halfspace.form)


def find_face(halfspace: Halfspace, graph: Graph, scaled: bool, exists: Flags) -> InequalityFace:
    """Return the face of an inequality, in the projection on the entries that ``exists`` flags."""
    for i, j in halfspace.terms:
        if not exists[i, j]:
            pair = f"{graph.labels[i]!r} and {graph.labels[j]!r}"
            entry = entry_name(i, j, TEXT, last_row=max(halfspace.rows))
            raise InputError(f"the inequality has {entry}, but the support has no edge for {pair}")
    coordinates = _Coordinates(graph, exists, halfspace.form, scaled)
    if coordinates.dimension > MAX_DIMENSION:
        raise stable_walk.too_large(f"dimension {MAX_DIMENSION:,}, not {coordinates.dimension:,}")
    # In the form "cut" the first sign is always 1, so the sets consist of the other rows.
    first = extra_rows(halfspace.form)
    labels = graph.labels[first:]
    walk = _walk(in_form(halfspace, BOOLEAN), graph.adjacency[first:, first:], scaled)

    violator = None
    witnesses: list[list[int]] = []
    equations: list[Halfspace] = []
    if walk.violator is None:
        witnesses, equations = _affine_hull(walk.tight, coordinates)
    else:
        violator = tuple(labels[i] for i in walk.violator)
    valid = violator is None
    is_facet = bool(witnesses) and len(witnesses) == coordinates.dimension
    return InequalityFace(
        valid=valid,
        violator=violator,
        dimension=len(witnesses) - 1 if valid else None,
        is_facet=is_facet,
        witnesses=tuple(tuple(labels[i] for i in members) for members in witnesses),
        polytope_dimension=coordinates.dimension,
        scaled=scaled,
        graph=graph,
        _halfspace=halfspace,
        _exists=exists,
        _equations=tuple(equations),
    )


class _Walk(NamedTuple):
    """What a walk through the stable sets has found."""

    #: The members of a smallest set among the most violating ones, if there is a violation.
    violator: list[int] | None
    #: Enough tight sets to span the face, by ascending size.
    tight: list[Members]


def _walk(boolean: Halfspace, adjacency: Flags, scaled: bool) -> _Walk:
    coefficients = coefficient_matrix(boolean, len(adjacency))
    # A vertex of the graph is *idle* if adding it to a set does not change a·x - b. In SSTAB² that
    # difference, times the size of the set, has a further term -b for each member.
    has_term = coefficients != 0
    if scaled:
        np.fill_diagonal(has_term, coefficients.diagonal() != boolean.b)
    is_idle = ~has_term.any(axis=1)

    violator = None
    largest_violation = Fraction(0)
    tight = []
    for layer in stable_walk.layers(adjacency, coefficients, boolean.b):
        divisor = max(layer.size, 1) if scaled else 1
        excess = layer.values - divisor * boolean.b
        worst = int(excess.argmax())
        violation = Fraction(int(excess[worst]), divisor)
        if violation > largest_violation:
            largest_violation = violation
            violator = layer.members[worst].tolist()
        # The coordinates are quadratic in s. So a set with three idle vertices is a combination of
        # the seven sets that lack some of those three, and these sets are tight as well.
        members = layer.members[excess == 0]
        tight.append(members[is_idle[members].sum(axis=1) < 3])
    return _Walk(violator, tight)


class _Coordinates:
    """Homogeneous coordinates in which each vertex of the polytope consists of zeros and ones.

    Column 0 is the constant 1, and each other column is an entry of X that is not fixed. In the
    form "cut" it is (1 - X_ij) / 2. For SSTAB², column 0 is 1 - trace(X), and each vertex is
    multiplied by the size of its set.
    """

    def __init__(self, graph: Graph, exists: Flags, form: str, scaled: bool) -> None:
        self._n = graph.n
        self._form = form
        self._scaled = scaled
        is_free = np.triu(exists & ~graph.adjacency, k=1 if form == CUT else 0)
        self._rows, self._columns = np.nonzero(is_free)
        self.dimension = len(self._rows)
        self._column_of = np.full(is_free.shape, -1, dtype=np.int32)
        self._column_of[is_free] = np.arange(1, self.dimension + 1)

    def of_sets(self, members: Members) -> sparse.csr_array:
        """Return a row for each set."""
        if self._form == CUT:
            side = stable_walk.as_flags(members + 1, self._n)
            is_cut = side[:, self._rows] != side[:, self._columns]
            return sparse.csr_array(np.insert(is_cut, 0, True, axis=1), dtype=np.int8)
        i, j = np.triu_indices(members.shape[1])
        columns = self._column_of[members[:, i], members[:, j]]
        # In SSTAB² every vertex but that of the empty set has trace 1, and so a 0 in column 0.
        if not self._scaled or members.shape[1] == 0:
            columns = np.insert(columns, 0, 0, axis=1)
        is_used = columns >= 0
        row_starts = np.append(0, np.cumsum(is_used.sum(axis=1))).astype(np.int32)
        ones = np.ones(row_starts[-1], dtype=np.int8)
        shape = (len(members), self.dimension + 1)
        return sparse.csr_array((ones, columns[is_used], row_starts), shape=shape)

    def equation(self, vector: SparseVector) -> Halfspace:
        """Return the equation that a vector of the kernel stands for, in the entries of X."""
        constant = vector.get(0, 0)
        terms: list[Term] = [(self._entry(column), a) for column, a in vector.items() if column]
        if self._form == CUT:
            return normalised(terms, 2 * constant + sum(a for _, a in terms), CUT)
        if self._scaled and constant:
            terms += [((i, i), -constant) for i in range(self._n)]
        return normalised(terms, -constant, BOOLEAN)

    def _entry(self, column: int) -> Entry:
        return int(self._rows[column - 1]), int(self._columns[column - 1])


def _affine_hull(
    tight: list[Members], coordinates: _Coordinates
) -> tuple[list[list[int]], list[Halfspace]]:
    """Return an affine basis among the tight sets, and independent equations of their hull."""
    batches = [
        members[start : start + _SETS_AT_A_TIME]
        for members in tight
        for start in range(0, len(members), _SETS_AT_A_TIME)
    ]
    if not batches:
        return [], []
    matrix = sparse.vstack([coordinates.of_sets(batch) for batch in batches], format="csr")
    try:
        basis, equations = row_span(matrix)
    except TooLargeError as error:
        size = f"{matrix.shape[0]:,} tight sets in dimension {coordinates.dimension:,}"
        raise TooLargeError(f"the inequality is valid, but with {size} {error}") from None

    starts = np.cumsum([0, *map(len, batches)])
    batch_of = np.searchsorted(starts, basis, side="right") - 1
    places = zip(batch_of, basis - starts[batch_of], strict=True)
    witnesses = [batches[batch][row].tolist() for batch, row in places]
    return witnesses, list(map(coordinates.equation, equations))
