"""Turning a floating-point dual solution into a proof in integers.

For the 0/1 vector s of a stable set, and y = (1, s), the weight of the set is at most

    w·s + p Σ_c m_c (b_c - a_c·ssᵀ) + q |Lᵀy|²,

since valid cuts c, multipliers m ≥ 0 and scales p, q ≥ 0 add nothing negative. Multiplied out,
this is a constant plus multiples of the s_i s_j. Those on edges vanish, and each other is replaced
by its largest value. A good dual solution leaves almost nothing but the constant.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil, frexp, sqrt

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from stab2.graphs.graph import Graph
from stab2.hull.symmetry_search import Permutation
from stab2.polytope.automorphisms import pair_orbits
from stab2.polytope.coordinates import coordinate, upper_triangle
from stab2.proofs.certificate import Certificate
from stab2.runtime.arrays import Floats, Integers
from stab2.separation.cuts import Cuts
from stab2.solver.dual import Dual
from stab2.solver.instance import Instance

_MULTIPLIER_BITS = 80  # far finer than the floats that are rounded
_ROOT_BITS = 40  # A cover's bound then exceeds its value by 1e-12 a clique.
_NOISE = 2 ** (_MULTIPLIER_BITS - 30)  # A smaller term is left over from rounding.


def certify(
    instance: Instance, dual: Dual, nonnegative: bool, automorphisms: Sequence[Permutation]
) -> Certificate:
    """Round a dual solution, and work out exactly what it proves."""
    graph, vertices, unit = instance.graph, instance.vertices, Fraction(instance.unit)
    multipliers = np.array([int(m) for m in dual.multipliers * 2.0**_MULTIPLIER_BITS], dtype=object)
    used = np.flatnonzero(multipliers)
    cuts, multipliers = dual.cuts.take(used).renamed(vertices), multipliers[used]

    root = _square_root(dual.matrix)
    limb_bits = (52 - len(root).bit_length()) // 2
    shift = min(2 * limb_bits - 1 - frexp(np.abs(root).max(initial=1))[1], _MULTIPLIER_BITS // 2)
    factor = np.zeros((graph.n + 1, root.shape[1]), dtype=np.int64)
    factor[np.append(0, vertices + 1)] = np.rint(root * 2.0**shift)

    # Everything from here on is a Python integer, in units of `scale`.
    scale = unit / 2**_MULTIPLIER_BITS
    corner, border, products = _exact_gram(factor, limb_bits)
    widening = 2 ** (_MULTIPLIER_BITS - 2 * shift)
    rows, columns = upper_triangle(graph.n)
    terms = products * (2 * widening)
    terms[rows == columns] = (products[rows == columns] + 2 * border) * widening
    places = coordinate(graph.n, cuts.i, cuts.j)
    np.subtract.at(terms, places, multipliers[cuts.owners] * cuts.a.astype(object))
    constant = corner * widening + int((multipliers * cuts.b.astype(object)).sum())

    largest, signed_pairs = _largest_sum(graph, terms, scale, nonnegative, automorphisms)
    return Certificate(
        graph=graph,
        bound=scale * (constant + largest),
        nonnegative=nonnegative,
        automorphisms=tuple(automorphisms),
        cuts=cuts,
        multipliers=tuple(multipliers),
        multiplier_scale=scale,
        factor=factor,
        factor_scale=scale * widening,
        signed_pairs=signed_pairs,
    )


def certify_cover(instance: Instance, cliques: list[list[int]], shares: list[float]) -> Certificate:
    """Return the proof that a cover gives, with a column of L for each clique K.

    Within K all pairs are edges, so (1 - Σ_K s_i)² = 1 - Σ_K s_i, and no pair is left over.
    """
    graph, scale = instance.graph, Fraction(instance.unit) / 4**_ROOT_BITS
    factor = np.zeros((graph.n + 1, len(cliques)), dtype=np.int64)
    covered, total = np.zeros(graph.n, dtype=object), 0
    for column, (clique, share) in enumerate(zip(cliques, shares, strict=True)):
        root, members = ceil(sqrt(share) * 2**_ROOT_BITS), instance.vertices[clique]
        factor[0, column], factor[members + 1, column] = root, -root
        covered[members] += root * root
        total += root * root
    rests = (max(w - scale * c, 0) for w, c in zip(instance.exact_weights, covered, strict=True))
    return Certificate(
        graph=graph,
        bound=scale * total + sum(rests),
        nonnegative=False,
        automorphisms=(),
        cuts=Cuts.join(),
        multipliers=(),
        multiplier_scale=scale,
        factor=factor,
        factor_scale=scale,
        signed_pairs=np.empty((0, 2), dtype=np.int64),
    )


def _largest_sum(
    graph: Graph,
    terms: NDArray[np.object_],
    scale: Fraction,
    nonnegative: bool,
    automorphisms: Sequence[Permutation],
) -> tuple[Fraction, Integers]:
    """Return the most that w·x / scale + Σ terms_ij X_ij can be, for X constant on orbits.

    Also return the pairs whose negative terms, beyond rounding errors, are left out since X ≥ 0.
    """
    rows, columns = upper_triangle(graph.n)
    orbit = pair_orbits(graph.n, automorphisms)[rows, columns]
    sums = np.zeros(orbit.max(initial=-1) + 1, dtype=object)
    np.add.at(sums, orbit, terms)
    diagonal = orbit[rows == columns]
    weights = graph.weights or (Fraction(1),) * graph.n
    for at, weight in zip(diagonal.tolist(), weights, strict=True):
        sums[at] += weight / scale
    is_free = (rows != columns) & ~graph.adjacency[rows, columns]
    pairs = sums[np.unique(orbit[is_free])]
    on_pairs = pairs[pairs > 0].sum() if nonnegative else np.abs(pairs).sum()
    on_vertices = sum((max(s, 0) for s in sums[np.unique(diagonal)]), Fraction(0))
    signed = is_free & nonnegative
    signed[signed] = sums[orbit[signed]] < -_NOISE
    return Fraction(on_pairs + on_vertices), np.column_stack([rows[signed], columns[signed]])


def _square_root(matrix: Floats) -> Floats:
    """Return an L with L Lᵀ close to the semidefinite matrix, by Cholesky's method with pivots."""
    triangle, pivots, rank, _ = lapack.dpstrf(matrix, lower=1)
    root = np.empty((len(matrix), rank))
    root[pivots - 1] = np.tril(triangle)[:, :rank]
    return root


def _exact_gram(
    factor: Integers, limb_bits: int
) -> tuple[int, NDArray[np.object_], NDArray[np.object_]]:
    """Return the corner, the border, and the upper triangle of the rest of L Lᵀ, exactly.

    L is split into two halves so short that all sums of their products stay under 2^53, where
    floating point makes no error.
    """
    high, low = (half.astype(float) for half in np.divmod(factor, 1 << limb_bits))
    mixed = high @ low.T
    size = len(factor)
    gram = np.zeros(size * (size + 1) // 2, dtype=object)
    for part in (high @ high.T, mixed + mixed.T, low @ low.T):
        gram = (gram << limb_bits) + part[upper_triangle(size)].astype(np.int64).astype(object)
    return gram[0], gram[1:size], gram[size:]
