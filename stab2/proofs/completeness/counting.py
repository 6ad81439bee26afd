"""Counting the facets of a checked certificate, with igraph's BLISS and none of stab2's group code.

A certificate shows that its inequalities meet every orbit. To count the facets, one needs to know
which of them lie in the same orbit, and how large each orbit is.

The polytope is drawn as a graph whose automorphisms are symmetries of the polytope, and include
those of the certificate. An inequality becomes a colouring of that graph. Two inequalities lie in
one orbit if their coloured graphs are isomorphic. An orbit's size is the number of the graph's
automorphisms, divided by the number of those that keep the colouring.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from itertools import combinations, product
from typing import Any

import igraph
import numpy as np
from flint import fmpz_mat

from stab2.proofs.completeness.arrays import from_integers, rank_of, slacks_of, tableau_of
from stab2.proofs.completeness.proved import Array, ProvedFacets
from stab2.proofs.completeness.settings import DEFAULTS, CheckSettings

# Progress is reported after this many inequalities.
_INEQUALITIES_PER_REPORT = 1000


@dataclass(frozen=True)
class OrbitCount:
    """The orbits of some inequalities.

    Attributes
    ----------
    group_order : int
        The order of the group whose orbits these are.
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
    """A graph whose automorphisms are symmetries of a polytope."""

    #: A row with the two nodes of each edge.
    edges: Array
    #: The colour of each node, which automorphisms must keep.
    colours: Array
    #: Takes a row of slacks for each of some facets, and returns a row of colours for each.
    colourings: Callable[[Array], Array]
    #: This many automorphisms of the graph give the same symmetry of the polytope.
    kernel_order: int = 1


def count_orbits(
    proved: ProvedFacets,
    inequalities: Array,
    progress: Callable[[str], None] | None = None,
    settings: CheckSettings = DEFAULTS,
) -> OrbitCount:
    """Sort facets (b, a) of the proved polytope into orbits, and compute the sizes of these."""
    drawing = _signed_graph(proved.k) if proved.k else _frame_graph(proved, settings)
    graph = igraph.Graph(len(drawing.colours), drawing.edges.tolist())
    automorphisms = graph.count_automorphisms(color=drawing.colours.tolist())

    # A symmetry only permutes the slacks. So an inequality whose sorted slacks no other has is
    # alone in its orbit, and needs no canonical form.
    invariants: list[int] = []
    for slacks in _slack_batches(proved.points, inequalities, settings):
        invariants += [hash(tuple(row)) for row in np.sort(slacks, axis=1).tolist()]
    frequency = Counter(invariants)

    def orbit_key(invariant: int, colours: Array) -> Hashable:
        """Return a value that two of the inequalities share exactly if they lie in one orbit."""
        if automorphisms == 1:
            return colours.tobytes()
        if frequency[invariant] == 1:
            return invariant
        return _canonical_digest(graph, drawing.edges, colours)

    def orbit_size(colours: Array) -> int:
        if automorphisms == 1:
            return 1
        return automorphisms // graph.count_automorphisms(color=colours.tolist())

    colourings = (
        colours
        for slacks in _slack_batches(proved.points, inequalities, settings)
        for colours in drawing.colourings(slacks)
    )
    first_by_key: dict[Hashable, int] = {}
    orbit_of = []
    sizes = {}
    for place, (invariant, colours) in enumerate(zip(invariants, colourings, strict=True)):
        first = first_by_key.setdefault(orbit_key(invariant, colours), place)
        orbit_of.append(first)
        if first == place:
            sizes[place] = orbit_size(colours)
        if progress and (place + 1) % _INEQUALITIES_PER_REPORT == 0:
            progress(f"counting the facets: {place + 1:,} of {len(inequalities):,} orbits")
    return OrbitCount(automorphisms // drawing.kernel_order, orbit_of, sizes)


def _slack_batches(points: Array, inequalities: Array, settings: CheckSettings) -> Iterator[Array]:
    """Yield a row of coprime slacks for each inequality, several rows at a time."""
    step = 1 + settings.slacks_at_a_time // len(points)
    for start in range(0, len(inequalities), step):
        slacks = slacks_of(points, inequalities[start : start + step])
        yield slacks // np.gcd.reduce(slacks, axis=1, keepdims=True)


def _canonical_digest(graph: Any, edges: Array, colours: Array) -> bytes:
    """Return a digest of a coloured graph, which is the same for all that are isomorphic to it."""
    permutation = np.array(graph.canonical_permutation(color=colours.tolist()))
    labels = permutation if _gives_new_labels() else np.argsort(permutation)
    ends = labels[edges]
    edge_codes = np.sort(ends.min(axis=1) * len(labels) + ends.max(axis=1))
    colours_by_label = colours[np.argsort(labels)]
    return sha256(edge_codes.tobytes() + colours_by_label.tobytes()).digest()


@cache
def _gives_new_labels() -> bool:
    """Tell whether a canonical permutation lists each node's new label, and not the reverse.

    The versions of igraph differ in this. So it is tried on two isomorphic coloured graphs, which
    get the same form only if the permutations are read in the right way.
    """
    graph = igraph.Graph(3)
    forms = set()
    for colours in ([0, 1, 2], [1, 2, 0]):
        labels = graph.canonical_permutation(color=colours)
        forms.add(tuple(sorted(zip(labels, colours, strict=True))))
    return len(forms) == 1


# ---- The graph for STAB²(G_k^0) ------------------------------------------------------------------


def _signed_graph(k: int) -> _Drawing:
    """Draw STAB²(G_k^0). A slack is c + Σ W_ij y_i y_j for k + 1 signs y, and W determines a facet.

    The *literals* y_i and -y_i have the nodes 2i and 2i + 1, with an edge between the two. Each
    product of two literals has a node, which is joined to its factors and coloured by its
    coefficient ±W_ij. The automorphisms permute and switch the signs.
    """
    # Row v has the signs of the point v. Sign 0 is always 1, and sign i is -1 if bit i - 1 is set.
    bits = ((2 * np.arange(2**k)[:, None]) >> np.arange(k + 1)) & 1
    y = 1 - 2 * bits
    literal_count = 2 * (k + 1)
    edges = [(2 * i, 2 * i + 1) for i in range(k + 1)]
    products: list[Array] = []
    for i, j in combinations(range(k + 1), 2):
        for negate_i, negate_j in product((0, 1), repeat=2):
            node = literal_count + len(products)
            edges += [(node, 2 * i + negate_i), (node, 2 * j + negate_j)]
            products.append((-1) ** (negate_i + negate_j) * y[:, i] * y[:, j])
    products_at_points = np.array(products).T

    def colourings(slacks: Array) -> Array:
        # The y_i y_j are orthogonal over the points, so this is a positive multiple of ±W_ij.
        weights = slacks @ products_at_points
        weights //= np.gcd.reduce(weights, axis=1, keepdims=True)
        # The weights 0, -1, 1, -2, … get the colours 1, 2, 3, 4, …, and the literals the colour 0.
        product_colours = 1 + 2 * abs(weights) - (weights < 0)
        return np.pad(product_colours, ((0, 0), (literal_count, 0)))

    colours = np.repeat([0, 1], [literal_count, len(products)])
    # Negating all signs moves no point. Nor does exchanging them, if there are only two.
    return _Drawing(np.array(edges), colours, colourings, kernel_order=2 if k > 1 else 4)


# ---- The graph for any polytope ------------------------------------------------------------------


def _frame_graph(proved: ProvedFacets, settings: CheckSettings) -> _Drawing:
    """Draw any polytope, by way of a `_frame`. A facet colours the points on it.

    There is a node for each point and for each function of the frame. Each value of a function has
    a node too, which is joined to the function and to the points with that value. Only the
    commonest value has none, and colours the function. An automorphism permutes the functions, and
    these span all affine ones. So it is affine.
    """
    palette: dict[tuple[str, int], int] = {}

    def colour_for(role: str, number: int) -> int:
        """Return an even colour. The odd one after it is left free for the points on a facet."""
        return palette.setdefault((role, number), 2 * len(palette))

    colours = [colour_for("point", t) for t in proved.points[:, 0].tolist()]
    edges = [np.empty((0, 2), dtype=np.int64)]
    for function in _frame(proved, settings):
        values, labels, counts = np.unique(function, return_inverse=True, return_counts=True)
        commonest = counts.argmax()
        function_node = len(colours)
        colours.append(colour_for("function", int(values[commonest])))
        for label in np.delete(np.arange(len(values)), commonest):
            value_node = len(colours)
            colours.append(colour_for("value", int(values[label])))
            neighbours = np.append(np.flatnonzero(labels == label), function_node)
            edges.append(np.column_stack([neighbours, np.full(len(neighbours), value_node)]))
    plain_colours = np.array(colours)
    other_nodes = len(colours) - len(proved.points)

    def colourings(slacks: Array) -> Array:
        is_on_facet = np.pad(slacks == 0, ((0, 0), (0, other_nodes)))
        return plain_colours + is_on_facet

    return _Drawing(np.vstack(edges), plain_colours, colourings)


def _frame(proved: ProvedFacets, settings: CheckSettings) -> list[Array]:
    """Return linear functions that the symmetries permute, and that with t span all functions.

    A function is the row of its values on the points (t, x). The frame is built from the orbits of
    candidates, and the small orbits are taken first because they make a small graph. The first
    candidates are the slacks of large facets, and the coordinates. If these need too large orbits,
    the `_inner_products` follow, whose orbits have no more members than there are points.
    """
    points = proved.points
    rank = rank_of(points)
    candidates = [*_slacks_of_largest_facets(proved, settings), *points.T[1:]]
    frame: list[Array] = []
    # A basis of the functions that t and the frame span.
    span = points.T[:1]
    largest_orbit = settings.first_frame_orbit
    while len(span) < rank:
        if largest_orbit >= 4 * len(points):
            candidates = _inner_products(points)
        for function in candidates:
            if len(span) == rank:
                break
            if rank_of(np.vstack([span, function])) == len(span):
                continue
            orbit = _orbit(function, proved.symmetries, largest_orbit)
            if orbit:
                frame += orbit
                span, _ = tableau_of(np.vstack([span, *orbit]).T)
        largest_orbit *= 4
    return frame


def _slacks_of_largest_facets(proved: ProvedFacets, settings: CheckSettings) -> list[Array]:
    """Return the slacks of those facets of the certificate that have the most points."""
    point_counts = [np.arange(0)]
    for slacks in _slack_batches(proved.points, proved.inequalities, settings):
        point_counts.append((slacks == 0).sum(axis=1))
    largest_first = np.argsort(-np.concatenate(point_counts), kind="stable")
    largest = proved.inequalities[largest_first[: settings.facets_for_the_frame]]
    return [row for slacks in _slack_batches(proved.points, largest, settings) for row in slacks]


def _orbit(function: Array, symmetries: Array, most: int) -> list[Array]:
    """Return the images of a function, or an empty list if there are more than ``most``."""
    # The values may be long integers. Their labels are machine integers, and compare as bytes.
    values, labels = np.unique(function, return_inverse=True)
    found = [labels]
    seen = {labels.tobytes()}
    for member in found:  # The list grows during this loop.
        for image in member[symmetries]:
            if image.tobytes() not in seen:
                seen.add(image.tobytes())
                found.append(image)
        if len(found) > most:
            return []
    return [values[member] for member in found]


def _inner_products(points: Array) -> list[Array]:
    """Return the products of each basis point with all points, in a form that symmetries keep.

    With a basis B of the functions as rows, these are rows of the projection Bᵀ(B Bᵀ)⁻¹B, times a
    common denominator.
    """
    tableau, basis = tableau_of(points)
    B = fmpz_mat(tableau.tolist())
    scaled_inverse, _ = (B * B.transpose()).inv().numer_denom()
    products = fmpz_mat(tableau[:, basis].T.tolist()) * scaled_inverse * B
    return [from_integers(list(map(int, row))) for row in products.tolist()]
