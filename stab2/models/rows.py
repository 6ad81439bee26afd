"""Exact subgraph constraints as sparse linear rows, free of any modelling language."""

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

REPRESENTATIONS: dict[str, Callable[[Subgraph], Template]] = {
    "auto": cheaper_template,
    "facets": facet_template,
    "hull": hull_template,
}

# Peak bytes for each non-zero entry: while we assemble it, and once cvxpy and a solver hold it.
BYTES_TO_ASSEMBLE = 80
BYTES_TO_SOLVE = 400

# Some arrays have a place for every entry of X, however few the subsets are.
_BYTES_PER_ENTRY_OF_X = 8
_SAMPLE_SIZE = 200  # subsets, from which the memory of a whole level is estimated


class Copies(NamedTuple):
    """A template, whose rows stand once for each of these subsets."""

    subgraph: Subgraph
    template: Template
    subsets: Batch


@dataclass(frozen=True)
class SubgraphSystem:
    """A z ≤ b and A_eq z = b_eq, where z is the coordinates of X, then ``weights`` variables λ ≥ 0.

    The coordinates listed in ``edges`` must be zero as well. They occur in no row. Among the rows
    of all ``copies`` in turn, those of A and then those of A_eq have the numbers in ``origins``.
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
    b : ndarray

    Examples
    --------
    Two triangles have 16 facets each, and share the 4 of their common pair.

    >>> A, b = exact_subgraph_rows(4, [(0, 1, 2), (1, 2, 3)])
    >>> A.shape
    (28, 10)
    >>> exact_subgraph_rows(4, [(0, 1, 2), (1, 2, 3)], form="cut")[0].shape
    (8, 10)
    """
    form = checked_form(form, scaled)
    system = subgraph_system(
        graph_in_form(whole_number(n, "n", minimum=1), graph, nodelist, form),
        subsets,
        representation="facets",
        scaled=scaled,
        form=form,
        bytes_per_entry=BYTES_TO_ASSEMBLE,
    )
    if not zero_edges:
        return system.A, system.b
    zeros = unit_rows(system.edges, dimension(n))
    A = sparse.vstack([system.A, zeros, -zeros], format="csr")
    return A, np.concatenate([system.b, np.zeros(2 * len(system.edges))])


def unit_rows(columns: Integers, width: int) -> sparse.csr_array:
    """Return the matrix that picks the given columns."""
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
) -> SubgraphSystem:
    """Return the constraints of the given subsets, and of all subsets of order ``level``."""
    representation = one_of(representation, "representation", REPRESENTATIONS)
    level = min(whole_number(level, "level"), graph.n)
    memory.require(
        _BYTES_PER_ENTRY_OF_X * graph.n**2,
        f"rows for a matrix of order {graph.n}",
        "take a smaller one",
    )
    budget = _Budget(graph, representation, scaled, form, bytes_per_entry)
    batches = [budget.admit(batch) for batch in read_batches(subsets, graph)]
    if level:
        batches.append(budget.admit_level(level))
    merged = merge_batches(batches)
    copies = [copy for batch in merged for copy in budget.copies(batch)]
    A, b, is_equation = _assemble(graph.n, copies)
    inequalities = np.flatnonzero(~is_equation)
    kept = inequalities[_first_occurrences(A[inequalities], b[inequalities])]
    system = SubgraphSystem(
        A[kept],
        b[kept],
        A[is_equation],
        b[is_equation],
        _edges_within(graph, merged),
        A.shape[1] - dimension(graph.n),
        copies,
        np.append(kept, np.flatnonzero(is_equation)),
    )
    entries = system.A.nnz + system.A_eq.nnz
    budget.require(entries * bytes_per_entry, f"{sum(map(len, merged)):,} subsets", entries)
    return system


class _Budget:
    """Picks the template for each subgraph, and adds up the memory before any of it is used."""

    def __init__(
        self, graph: Graph, representation: str, scaled: bool, form: str, bytes_per_entry: int
    ):
        self.graph = graph
        self._representation = representation
        self._make_template = REPRESENTATIONS[representation]
        self._scaled, self._form = bool(scaled), form
        self._bytes_per_entry = bytes_per_entry
        self._templates: dict[Subgraph, Template] = {}
        self._available = memory.available_memory()
        self._subsets = self._entries = self._bytes = 0

    def copies(self, batch: Batch) -> Iterator[Copies]:
        for pattern, members in by_subgraph(batch, self.graph):
            subgraph = Subgraph(batch.shape[1], pattern, self._scaled, self._form)
            if subgraph not in self._templates:
                self._templates[subgraph] = self._make_template(subgraph)
            yield Copies(subgraph, self._templates[subgraph], members)

    def admit(self, batch: Batch) -> Batch:
        for _, template, members in self.copies(batch):
            self._subsets += len(members)
            self._entries += len(members) * len(template.values)
            self._bytes += len(members) * self._cost(template)
            self.require(self._bytes, f"just the first {self._subsets:,} subsets", self._entries)
        return batch

    def admit_level(self, order: int) -> Batch:
        count = comb(self.graph.n, order)
        if count > _SAMPLE_SIZE:
            what = f"the {readable(count)} subsets of order {order}"
            seen = entries = needed = 0
            sample = sample_subsets(self.graph.n, order, _SAMPLE_SIZE)
            for _, template, members in self.copies(sample):
                seen += len(members)
                entries += len(members) * len(template.values)
                needed += len(members) * self._cost(template)
                if needed * count > _SAMPLE_SIZE * self._available:
                    break
            self.require(needed * count // seen, what, entries * count // seen)
        return self.admit(all_subsets(self.graph.n, order))

    def require(self, needed: int, subsets: str, entries: int) -> None:
        if needed <= self._available:
            return
        advice = "take fewer subsets, or let stab2.bound or stab2.tighten add the violated rows"
        if self._representation == "facets":
            advice = f"try the representation 'auto', {advice}"
        what = f"the constraints of {subsets} ({readable(entries)} non-zero entries)"
        raise memory.too_large(what, needed, advice)

    def _cost(self, template: Template) -> int:
        # Rows that subsets may share are assembled many times, but reach the solver only once.
        shareable = max(len(template.values) - template.unshared, 0)
        return template.unshared * self._bytes_per_entry + shareable * BYTES_TO_ASSEMBLE


def _assemble(n: int, copies: list[Copies]) -> tuple[sparse.csr_array, Floats, Flags]:
    """Copy each template for all of its subsets at once."""
    width = dimension(n)
    columns = [np.empty(0, dtype=np.int64)]
    for subgraph, template, members in copies:
        i, j = upper_triangle(subgraph.order)
        entries = coordinate(n, members[:, i], members[:, j])
        weights = width + np.arange(len(members) * template.weights).reshape(len(members), -1)
        width += weights.size
        columns.append(np.hstack([entries, weights])[:, template.columns].ravel())

    def repeated(field: str, dtype: type) -> NDArray[Any]:
        parts = [np.tile(getattr(copy.template, field), len(copy.subsets)) for copy in copies]
        return np.concatenate([np.empty(0, dtype=dtype), *parts])

    b = repeated("b", float)
    starts = np.concatenate([[0], np.cumsum(repeated("lengths", int))])
    A = sparse.csr_array(
        (repeated("values", float), np.concatenate(columns), starts), (len(b), width)
    )
    return A, b, repeated("is_equation", bool)


def _first_occurrences(A: sparse.csr_array, b: Floats) -> Flags:
    """Mark the integer rows that repeat no earlier one."""
    # Equal rows have equal fingerprints; the few false matches are found by comparing in full.
    probe = np.random.default_rng(0).integers(2**52, size=A.shape[1])
    fingerprints = A.astype(np.int64) @ probe + b.astype(np.int64)
    _, first, group = np.unique(fingerprints, return_index=True, return_inverse=True)
    original = first[group]
    is_first = original == np.arange(len(b))
    later = np.flatnonzero(~is_first)
    differences = (A[later] != A[original[later]]).tocsr()
    is_first[later] = (np.diff(differences.indptr) > 0) | (b[later] != b[original[later]])
    return is_first


def _edges_within(graph: Graph, batches: list[Batch]) -> Integers:
    """Return the coordinates of the edges that have both ends in one subset."""
    is_covered = np.zeros((graph.n, graph.n), dtype=bool)
    for batch in batches:
        is_covered[batch[:, :, None], batch[:, None, :]] = True
    i, j = graph.edges[is_covered[graph.edges[:, 0], graph.edges[:, 1]]].T
    return coordinate(graph.n, i, j)
