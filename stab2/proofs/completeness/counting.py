"""Counting the facets of a checked certificate, with igraph's BLISS and none of stab2's group code.

A certificate shows that its inequalities meet every orbit. To count the facets, one needs to know
which of them lie in the same orbit, and how large each orbit is.

The polytope is drawn as a graph whose automorphisms are symmetries of the polytope, and include
those of the certificate. An inequality becomes a colouring of that graph. Two inequalities lie in
one orbit if their coloured graphs are isomorphic. An orbit's size is the number of the graph's
automorphisms, divided by the number of those that keep the colouring.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from itertools import chain, combinations, product
from typing import Any

import igraph
import numpy as np
from flint import fmpz_mat

from stab2.proofs.completeness.arrays import from_integers, rank_of, slacks_of, tableau_of
from stab2.proofs.completeness.proved import Array, ProvedFacets

_ENTRIES_AT_A_TIME = 2**20  # of the slacks of many inequalities
_FACETS_FOR_THE_FRAME = 32  # So many are tried, those with the most points first.
_FIRST_FRAME_ORBIT = 16  # The frame takes orbits up to this size first, then four times as large.


@dataclass(frozen=True)
class OrbitCount:
    """The orbits of some inequalities.

    Attributes
    ----------
    group_order : int
    orbit_of : list of int
        For each inequality, the place of the first one in its orbit.
    sizes : dict
        The size of each orbit, by that place.
    """

    group_order: int
    orbit_of: list[int]
    sizes: dict[int, int]


@dataclass(frozen=True)
class _Drawing:
    """A graph with its own ``colours``, and the colours that rows of slacks give it."""

    edges: Array
    colours: Array
    colourings: Callable[[Array], Array]
    # So many automorphisms of the graph give the same symmetry of the polytope.
    kernel_order: int = 1


def count_orbits(
    proved: ProvedFacets, inequalities: Array, progress: Callable[[str], None] | None = None
) -> OrbitCount:
    """Sort facets (b, a) of the proved polytope into orbits, and compute the sizes of these."""
    drawing = _signed_graph(proved.k) if proved.k else _frame_graph(proved)
    graph = igraph.Graph(len(drawing.colours), drawing.edges.tolist())
    order = graph.count_automorphisms(color=drawing.colours.tolist())

    invariants: list[int] = []
    for slacks in _slacks(proved.points, inequalities):
        invariants += [hash(tuple(row)) for row in np.sort(slacks, axis=1).tolist()]
    # A symmetry only permutes the slacks. So an inequality whose sorted slacks no other has is
    # alone in its orbit, and needs no canonical form.
    frequency = Counter(invariants)
    colourings = chain.from_iterable(map(drawing.colourings, _slacks(proved.points, inequalities)))
    firsts: dict[Hashable, int] = {}
    orbit_of = []
    sizes = {}
    for place, (invariant, colours) in enumerate(zip(invariants, colourings, strict=True)):
        if order == 1:
            key: Hashable = colours.tobytes()
        elif frequency[invariant] == 1:
            key = invariant
        else:
            key = _canonical_digest(graph, drawing.edges, colours)
        orbit_of.append(firsts.setdefault(key, place))
        if orbit_of[-1] == place:
            kept = graph.count_automorphisms(color=colours.tolist()) if order > 1 else 1
            sizes[place] = order // kept
        if progress and place % 1000 == 999:
            progress(f"counting the facets: {place + 1:,} of {len(inequalities):,} orbits")
    return OrbitCount(order // drawing.kernel_order, orbit_of, sizes)


def _slacks(points: Array, inequalities: Array) -> Iterator[Array]:
    """Yield the inequalities' slacks in coprime integers, some rows at a time."""
    step = 1 + _ENTRIES_AT_A_TIME // len(points)
    for start in range(0, len(inequalities), step):
        slacks = slacks_of(points, inequalities[start : start + step])
        yield slacks // np.gcd.reduce(slacks, axis=1, keepdims=True)


def _canonical_digest(graph: Any, edges: Array, colours: Array) -> bytes:
    """Return a digest of a coloured graph, which is the same for all that are isomorphic to it."""
    permutation = np.array(graph.canonical_permutation(color=colours.tolist()))
    labels = permutation if _gives_new_labels() else np.argsort(permutation)
    ends = labels[edges]
    codes = np.sort(ends.min(axis=1) * len(labels) + ends.max(axis=1))
    return sha256(codes.tobytes() + colours[np.argsort(labels)].tobytes()).digest()


@cache
def _gives_new_labels() -> bool:
    """Tell whether a canonical permutation lists each node's new label, or each label's old node.

    igraph does not promise the same in all its versions, so two isomorphic graphs are put to it.
    """
    graph = igraph.Graph(3)
    forms = set()
    for colours in ([0, 1, 2], [1, 2, 0]):
        labels = graph.canonical_permutation(color=colours)
        forms.add(tuple(sorted(zip(labels, colours, strict=True))))
    return len(forms) == 1


def _signed_graph(k: int) -> _Drawing:
    """Draw STAB²(G_k^0). A slack is c + Σ W_ij y_i y_j for k + 1 signs y, and W fixes a facet.

    There is a node for each of y_i and -y_i, and an edge between the two. Each product of two of
    these has a node, which is joined to its factors and coloured by its coefficient ±W_ij. The
    automorphisms permute and switch the signs.
    """
    y = 1 - 2 * (2 * np.arange(2**k)[:, None] >> np.arange(k + 1) & 1)
    factor_count = 2 * (k + 1)
    edges = [(2 * i, 2 * i + 1) for i in range(k + 1)]
    products: list[Array] = []
    for (i, j), turn_i, turn_j in product(combinations(range(k + 1), 2), (0, 1), (0, 1)):
        node = factor_count + len(products)
        edges += [(node, 2 * i + turn_i), (node, 2 * j + turn_j)]
        products.append((-1) ** (turn_i + turn_j) * y[:, i] * y[:, j])
    characters = np.array(products).T

    def colourings(slacks: Array) -> Array:
        # The products are orthogonal over the vertices, so this is a positive multiple of ±W_ij.
        weights = slacks @ characters
        weights //= np.gcd.reduce(weights, axis=1, keepdims=True)
        positive = 1 + 2 * abs(weights) - (weights < 0)
        return np.pad(positive, ((0, 0), (factor_count, 0)))

    colours = np.repeat([0, 1], [factor_count, len(products)])
    # Turning all signs moves no vertex. Nor does exchanging them, if there are only two.
    return _Drawing(np.array(edges), colours, colourings, kernel_order=2 if k > 1 else 4)


def _frame_graph(proved: ProvedFacets) -> _Drawing:
    """Draw any polytope, by way of a `_frame`. A facet colours the points on it.

    There is a node for each point and for each function of the frame. Each value of a function has
    a node too, which is joined to the function and to the points with that value. Only the
    commonest value has none, and colours the function. An automorphism permutes the functions, and
    these span all affine ones. So it is affine.
    """
    n = len(proved.points)
    numbers: dict[Hashable, int] = defaultdict(lambda: 2 * len(numbers))
    colours = [numbers["point", t] for t in proved.points[:, 0].tolist()]
    edges = [np.empty((0, 2), dtype=np.int64)]
    for function in _frame(proved):
        values, labels, counts = np.unique(function, return_inverse=True, return_counts=True)
        commonest = counts.argmax()
        function_node = len(colours)
        colours.append(numbers["function", int(values[commonest])])
        for label in np.delete(np.arange(len(values)), commonest):
            neighbours = np.append(np.flatnonzero(labels == label), function_node)
            edges.append(np.column_stack([neighbours, np.full(len(neighbours), len(colours))]))
            colours.append(numbers["value", int(values[label])])
    plain = np.array(colours)

    def colourings(slacks: Array) -> Array:
        return plain + np.pad(slacks == 0, ((0, 0), (0, len(plain) - n)))

    return _Drawing(np.vstack(edges), plain, colourings)


def _frame(proved: ProvedFacets) -> list[Array]:
    """Return linear functions that the symmetries permute, and that with t span all functions.

    A function is the row of its values on the points. Small orbits make a small graph, so they are
    taken first. Those of the last candidates have no more members than there are points.
    """
    points = proved.points
    rank = rank_of(points)
    tight_counts = [(slacks == 0).sum(axis=1) for slacks in _slacks(points, proved.inequalities)]
    largest = np.argsort(-np.concatenate([np.arange(0), *tight_counts]), kind="stable")
    facets = _slacks(points, proved.inequalities[largest[:_FACETS_FOR_THE_FRAME]])
    candidates = [*(row for slacks in facets for row in slacks), *points.T[1:]]
    frame: list[Array] = []
    span = points.T[:1]
    most = _FIRST_FRAME_ORBIT
    while len(span) < rank:
        if most >= 4 * len(points):
            candidates = _inner_products(points)
        for function in candidates:
            if len(span) == rank or rank_of(np.vstack([span, function])) == len(span):
                continue
            if orbit := _orbit(function, proved.symmetries, most):
                frame += orbit
                span = tableau_of(np.vstack([span, *orbit]).T)[0]
        most *= 4
    return frame


def _orbit(function: Array, symmetries: Array, most: int) -> list[Array]:
    """Return the images of a function, or none if there are more than ``most``."""
    values, labels = np.unique(function, return_inverse=True)
    found = [labels]
    seen = {labels.tobytes()}
    for member in found:
        for image in member[symmetries]:
            if image.tobytes() not in seen:
                seen.add(image.tobytes())
                found.append(image)
        if len(found) > most:
            return []
    return [values[member] for member in found]


def _inner_products(points: Array) -> list[Array]:
    """Return the products of some points with all points, in a form that symmetries keep.

    With a basis B of the functions as rows, these are rows of the projection Bᵀ(B Bᵀ)⁻¹B.
    """
    tableau, basis = tableau_of(points)
    B = fmpz_mat(tableau.tolist())
    inverse = (B * B.transpose()).inv().numer_denom()[0]
    products = fmpz_mat(tableau[:, basis].T.tolist()) * inverse * B
    return [from_integers(list(map(int, row))) for row in products.tolist()]
