"""Exact subgraph constraints as sparse linear rows, free of any modelling language.

Subsets that induce the same subgraph have the same rows, apart from the entries of X that these
rows mention. So the rows are made once for each subgraph, as a *template* (see `templates`), and
are then copied for all of its subsets. A *batch* is an array of subsets of one order, with a row
for each subset. The *coordinates* of X are the entries of its upper triangle, row by row.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from math import comb
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stab2.graphs.convert import GraphLike
from stab2.graphs.graph import Graph
from stab2.graphs.subsets import (
    Batch,
    all_subsets,
    by_subgraph,
    merge_batches,
    read_batches,
    sample_subsets,
)
from stab2.models.settings import DEFAULT_MODEL_SETTINGS, ModelSettings
from stab2.models.templates import (
    Subgraph,
    Template,
    cheaper_template,
    facet_template,
    hull_template,
)
from stab2.polytope.coordinates import coordinate, dimension, upper_triangle
from stab2.polytope.forms import BOOLEAN, checked_form, graph_in_form
from stab2.runtime import memory
from stab2.runtime.arguments import one_of, whole_number
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.runtime.figures import readable

#: For each representation, the function that makes the template of a subgraph.
REPRESENTATIONS: dict[str, Callable[[Subgraph], Template]] = {
    "auto": cheaper_template,
    "facets": facet_template,
    "hull": hull_template,
}

#: The peak number of bytes for each non-zero entry of the rows, while they are assembled.
BYTES_TO_ASSEMBLE = 80
#: The peak number of bytes for each non-zero entry, once cvxpy and a solver hold the rows.
BYTES_TO_SOLVE = 400
#: The bytes for each entry of X. Some arrays have that size, however few the subsets are.
_BYTES_PER_ENTRY_OF_X = 8


class Copies(NamedTuple):
    """Subsets that all induce one subgraph. Each of them gets a copy of the template's rows."""

    subgraph: Subgraph
    template: Template
    subsets: Batch


@dataclass(frozen=True)
class SubgraphSystem:
    """The constraints A z ≤ b and A_eq z = b_eq. The vector z is the coordinates of X, then λ ≥ 0.

    Attributes
    ----------
    edges : ndarray
        The coordinates that must be zero as well. They occur in no row.
    weights : int
        The number of convex weights λ, which the subsets with a hull representation need.
    copies : list of Copies
        The templates and subsets from which the rows were made.
    origins : ndarray
        For each row of A and then of A_eq, its number among the rows of all ``copies`` in turn.
        A repeated inequality has the number of its first occurrence.
    """

    A: sparse.csr_array
    b: Floats
    A_eq: sparse.csr_array
    b_eq: Floats
    edges: Integers
    weights: int
    copies: list[Copies]
    origins: Integers


def exact_subgraph_rows(
    n: int,
    subsets: Iterable[Iterable[Hashable]],
    graph: GraphLike | None = None,
    *,
    form: str = "boolean",
    scaled: bool = False,
    zero_edges: bool = True,
    nodelist: Iterable[Hashable] | None = None,
) -> tuple[sparse.csr_array, Floats]:
    """Return the facet inequalities A x ≤ b that say X_I ∈ STAB²(G_I) for every subset I.

    Here x is ``X[numpy.triu_indices(n)]``. No row is repeated, and all entries are integers.

    Parameters
    ----------
    n : int
        The order of X.
    subsets, graph, form, scaled, zero_edges, nodelist
        As for `exact_subgraph_constraints`. A subset has at most 6 vertices, or 7 in the form
        "cut". With ``zero_edges``, the last rows are X_ij ≤ 0 and -X_ij ≤ 0 for the edges that lie
        within a subset.

    Returns
    -------
    A : scipy.sparse.csr_array
        The left-hand sides, with a column for each entry of x.
    b : ndarray
        The right-hand sides.

    Examples
    --------
    Two subsets of three vertices have 16 facets each, and share the 4 of their common pair.

    >>> A, b = exact_subgraph_rows(4, [(0, 1, 2), (1, 2, 3)])
    >>> A.shape
    (28, 10)
    >>> exact_subgraph_rows(4, [(0, 1, 2), (1, 2, 3)], form="cut")[0].shape
    (8, 10)
    """
    form = checked_form(form, scaled)
    order = whole_number(n, "n", minimum=1)
    system = subgraph_system(
        graph_in_form(order, graph, nodelist, form),
        subsets,
        representation="facets",
        scaled=scaled,
        form=form,
        bytes_per_entry=BYTES_TO_ASSEMBLE,
    )
    if not zero_edges:
        return system.A, system.b
    edge_rows = unit_rows(system.edges, dimension(n))
    A = sparse.vstack([system.A, edge_rows, -edge_rows], format="csr")
    b = np.concatenate([system.b, np.zeros(2 * len(system.edges))])
    return A, b


def unit_rows(columns: Integers, width: int) -> sparse.csr_array:
    """Return the matrix whose row r has a 1 in ``columns[r]``, and is zero elsewhere."""
    count = len(columns)
    return sparse.csr_array((np.ones(count), columns, np.arange(count + 1)), shape=(count, width))


def subgraph_system(
    graph: Graph,
    subsets: Any = (),
    *,
    level: int = 0,
    representation: str = "auto",
    scaled: bool = False,
    form: str = BOOLEAN,
    bytes_per_entry: int = BYTES_TO_SOLVE,
    settings: ModelSettings = DEFAULT_MODEL_SETTINGS,
) -> SubgraphSystem:
    """Return the constraints of the given subsets, and of all subsets of order ``level``.

    The caller will need ``bytes_per_entry`` for each non-zero entry. If that does not fit in
    memory, a TooLargeError is raised before anything large is built.
    """
    representation = one_of(representation, "representation", REPRESENTATIONS)
    level = min(whole_number(level, "level"), graph.n)
    memory.require(
        _BYTES_PER_ENTRY_OF_X * graph.n**2,
        f"rows for a matrix of order {graph.n}",
        "take a smaller one",
    )
    templates = _Templates(graph, representation, scaled=bool(scaled), form=form)
    budget = _MemoryBudget(templates, bytes_per_entry)
    batches = _collect_subsets(graph, subsets, level, budget, settings)
    all_copies = [copies for batch in batches for copies in templates.split_by_subgraph(batch)]

    A, b, is_equation = _assemble(graph.n, all_copies)
    inequalities = np.flatnonzero(~is_equation)
    distinct = inequalities[_first_occurrences(A[inequalities], b[inequalities])]
    system = SubgraphSystem(
        A=A[distinct],
        b=b[distinct],
        A_eq=A[is_equation],
        b_eq=b[is_equation],
        edges=_edges_within(graph, batches),
        weights=A.shape[1] - dimension(graph.n),
        copies=all_copies,
        origins=np.append(distinct, np.flatnonzero(is_equation)),
    )
    # Only now is it known how many of the rows that subsets may share are left.
    entries = system.A.nnz + system.A_eq.nnz
    budget.require(entries * bytes_per_entry, f"{sum(map(len, batches)):,} subsets", entries)
    return system


def _collect_subsets(
    graph: Graph, subsets: Any, level: int, budget: _MemoryBudget, settings: ModelSettings
) -> list[Batch]:
    """Return the given subsets and those of the level, as long as their rows fit in memory."""
    batches = []
    for batch in read_batches(subsets, graph):
        budget.add(batch)
        batches.append(batch)
    if level:
        budget.check_level(graph.n, level, settings.memory_sample_size)
        whole_level = all_subsets(graph.n, level)
        budget.add(whole_level)
        batches.append(whole_level)
    return merge_batches(batches)


class _Templates:
    """The templates for the subgraphs of one graph. Each is made once, when it is first needed."""

    def __init__(self, graph: Graph, representation: str, *, scaled: bool, form: str) -> None:
        self.representation = representation
        self._graph = graph
        self._scaled = scaled
        self._form = form
        self._made: dict[Subgraph, Template] = {}

    def split_by_subgraph(self, batch: Batch) -> Iterator[Copies]:
        """Yield each subgraph that the batch induces, with its template and its subsets."""
        for pattern, subsets in by_subgraph(batch, self._graph):
            subgraph = Subgraph(batch.shape[1], pattern, scaled=self._scaled, form=self._form)
            if subgraph not in self._made:
                self._made[subgraph] = REPRESENTATIONS[self.representation](subgraph)
            yield Copies(subgraph, self._made[subgraph], subsets)


@dataclass
class _Usage:
    """The number of some subsets, and the non-zero entries and bytes that their rows need."""

    subsets: int = 0
    entries: int = 0
    bytes: int = 0

    def add(self, copies: Copies, bytes_per_entry: int) -> None:
        template = copies.template
        count = len(copies.subsets)
        # Rows that subsets may share are assembled many times, but reach the solver only once.
        shareable = max(len(template.values) - template.unshared, 0)
        self.subsets += count
        self.entries += count * len(template.values)
        self.bytes += count * (template.unshared * bytes_per_entry + shareable * BYTES_TO_ASSEMBLE)


class _MemoryBudget:
    """Adds up the memory that the rows will need, before any of it is used."""

    def __init__(self, templates: _Templates, bytes_per_entry: int) -> None:
        self._templates = templates
        self._bytes_per_entry = bytes_per_entry
        self._available = memory.available_memory()
        self._total = _Usage()

    def add(self, batch: Batch) -> None:
        """Count the rows of these subsets, and raise a TooLargeError as soon as they do not fit."""
        total = self._total
        for copies in self._templates.split_by_subgraph(batch):
            total.add(copies, self._bytes_per_entry)
            self.require(total.bytes, f"just the first {total.subsets:,} subsets", total.entries)

    def check_level(self, n: int, order: int, sample_size: int) -> None:
        """Refuse a level by a sample of its subsets, since even their list may be too large."""
        count = comb(n, order)
        if count <= sample_size:
            return
        sample = _Usage()
        for copies in self._templates.split_by_subgraph(sample_subsets(n, order, sample_size)):
            sample.add(copies, self._bytes_per_entry)
            if sample.bytes * count > sample_size * self._available:
                break  # The level is too large whatever the rest of the sample needs.
        self.require(
            needed=sample.bytes * count // sample.subsets,
            subsets=f"the {readable(count)} subsets of order {order}",
            entries=sample.entries * count // sample.subsets,
        )

    def require(self, needed: int, subsets: str, entries: int) -> None:
        """Raise a TooLargeError unless ``needed`` bytes are available. The rest words the error."""
        if needed <= self._available:
            return
        advice = "take fewer subsets, or let stab2.bound or stab2.tighten add the violated rows"
        if self._templates.representation == "facets":
            advice = f"try the representation 'auto', {advice}"
        what = f"the constraints of {subsets} ({readable(entries)} non-zero entries)"
        raise memory.too_large(what, needed, advice)


def _assemble(n: int, all_copies: list[Copies]) -> tuple[sparse.csr_array, Floats, Flags]:
    """Copy each template for all of its subsets. Return A, b, and which rows are equations."""
    width = dimension(n)
    columns = [np.empty(0, dtype=np.int64)]
    for subgraph, template, subsets in all_copies:
        # For each subset, find the column of the system that each column of the template becomes.
        i, j = upper_triangle(subgraph.order)
        columns_of_X = coordinate(n, subsets[:, i], subsets[:, j])
        weight_count = len(subsets) * template.weights
        columns_of_weights = width + np.arange(weight_count).reshape(len(subsets), -1)
        width += weight_count
        column_map = np.hstack([columns_of_X, columns_of_weights])
        columns.append(column_map[:, template.columns].ravel())

    def repeated(field: str, dtype: type) -> NDArray[Any]:
        """Return an array of the templates, repeated for each of their subsets."""
        parts = [
            np.tile(getattr(template, field), len(subsets)) for _, template, subsets in all_copies
        ]
        return np.concatenate([np.empty(0, dtype=dtype), *parts])

    b = repeated("b", float)
    row_starts = np.concatenate([[0], np.cumsum(repeated("lengths", int))])
    values = repeated("values", float)
    A = sparse.csr_array((values, np.concatenate(columns), row_starts), shape=(len(b), width))
    return A, b, repeated("is_equation", bool)


def _first_occurrences(A: sparse.csr_array, b: Floats) -> Flags:
    """Mark the rows that repeat no earlier one. All entries must be integers."""
    # Equal rows have equal products with a random vector.
    random_vector = np.random.default_rng(0).integers(2**52, size=A.shape[1])
    fingerprints = A.astype(np.int64) @ random_vector + b.astype(np.int64)
    _, first_of_group, group = np.unique(fingerprints, return_index=True, return_inverse=True)
    first_match = first_of_group[group]
    is_first = first_match == np.arange(len(b))

    # Different rows can have equal fingerprints too, so the matches are compared in full.
    later = np.flatnonzero(~is_first)
    differences = (A[later] != A[first_match[later]]).tocsr()
    left_side_differs = np.diff(differences.indptr) > 0
    is_first[later] = left_side_differs | (b[later] != b[first_match[later]])
    return is_first


def _edges_within(graph: Graph, batches: list[Batch]) -> Integers:
    """Return the coordinates of the edges that have both ends in one subset."""
    is_covered = np.zeros((graph.n, graph.n), dtype=bool)
    for batch in batches:
        is_covered[batch[:, :, None], batch[:, None, :]] = True
    is_edge_covered = is_covered[graph.edges[:, 0], graph.edges[:, 1]]
    i, j = graph.edges[is_edge_covered].T
    return coordinate(graph.n, i, j)
