"""One member for each class of inequalities under permutation and switching, at any order.

An inequality in the form "cut" becomes a graph with coloured vertices, whose isomorphisms are just
the permutations and switchings. BLISS, which comes with igraph, labels that graph canonically.

The graph has a *signed point* for y_i and one for -y_i. A term a y_i y_j joins the signed points
whose product has the sign of a. BLISS knows no colours on edges. So there is one layer of signed
points for each binary digit of the rank of |a|, and the term has its edges in the layers of the
digits 1.
"""

import numpy as np

from stab2.polytope.forms import CUT
from stab2.polytope.inequalities.halfspace import (
    Halfspace,
    compacted,
    in_form,
    relabelled,
    switched,
)


def canonical_member(halfspace: Halfspace) -> Halfspace:
    """Return the member of an inequality's class that stands for it, in the form "cut"."""
    member = compacted(in_form(halfspace, CUT))
    if not member.terms:
        return member
    # The first of its two signed points gives each point its place and its sign.
    is_negated: dict[int, bool] = {}
    for signed_point in _canonical_order(member):
        point, sign_bit = divmod(signed_point, 2)
        is_negated.setdefault(point, bool(sign_bit))
    member = switched(member, [point for point in is_negated if is_negated[point]])
    member = relabelled(member, {point: place for place, point in enumerate(is_negated)})
    # The result is canonical by now. So whatever is computed from it alone is canonical too.
    return _heavy_points_first(_with_positive_weights(member))


def _canonical_order(halfspace: Halfspace) -> list[int]:
    """Return the signed points in BLISS's order. Number 2i stands for y_i, and 2i + 1 for -y_i."""
    import igraph

    points = len(halfspace.rows)
    layer_size = 2 * points
    magnitudes = sorted(set(map(abs, halfspace.terms.values())))
    rank_of = {magnitude: rank for rank, magnitude in enumerate(magnitudes, start=1)}
    ranks = np.array([rank_of[abs(a)] for a in halfspace.terms.values()])
    layers = len(magnitudes).bit_length()

    ends = 2 * np.array(list(halfspace.terms))
    ends[:, 1] += [a < 0 for a in halfspace.terms.values()]
    signed_points = np.arange(layer_size)
    edges = []
    for layer in range(layers):
        offset = layer * layer_size
        in_layer = ends[(ranks >> layer) & 1 == 1]
        # Negating both ends keeps their product.
        edges += [offset + in_layer, offset + (in_layer ^ 1)]
        # Each signed point is joined to its copy in the next layer. After the last layer comes one
        # vertex for each point, which ties its two signs together.
        following = signed_points if layer + 1 < layers else signed_points // 2
        edges.append(offset + np.column_stack([signed_points, layer_size + following]))
    colours = [*np.repeat(range(layers), layer_size).tolist(), *[layers] * points]

    graph = igraph.Graph(n=len(colours), edges=np.concatenate(edges).tolist())
    # Versions of igraph differ in the direction of a permutation, but agree on the permuted graph.
    graph.vs["number"] = list(range(len(colours)))
    permuted = graph.permute_vertices(graph.canonical_permutation(color=colours))
    return [number for number in permuted.vs["number"] if number < layer_size]


def _with_positive_weights(halfspace: Halfspace) -> Halfspace:
    """Switch single points as long as that raises the sum of the coefficients, written with ≥.

    A hypermetric inequality then reads like a clique inequality.
    """
    points = halfspace.rows
    neighbours: list[list[tuple[int, int]]] = [[] for _ in points]
    for (i, j), a in halfspace.terms.items():
        neighbours[i].append((j, a))
        neighbours[j].append((i, a))
    y = [1] * len(points)
    # With long coefficients the improvements might go on for very long, so the passes are limited.
    for _ in points:
        before = y.copy()
        for i in points:
            if y[i] * sum(a * y[j] for j, a in neighbours[i]) > 0:
                y[i] = -y[i]
        if y == before:
            break
    return switched(halfspace, [i for i in points if y[i] < 0])


def _heavy_points_first(halfspace: Halfspace) -> Halfspace:
    weights = dict.fromkeys(halfspace.rows, 0)
    for (i, j), a in halfspace.terms.items():
        weights[i] += abs(a)
        weights[j] += abs(a)
    ranking = sorted(weights, key=lambda point: -weights[point])
    return relabelled(halfspace, {point: place for place, point in enumerate(ranking)})
