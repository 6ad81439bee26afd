"""Checking a dual or a point in exact arithmetic. This shares no code with the search for them.

It needs no table of facets and no solver. The module `proof` says what the two kinds of proof hold.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations
from math import lcm
from typing import Any, NamedTuple

from flint import fmpz

from stab2.errors import VerificationError

_Pair = tuple[int, int]
_Terms = Mapping[_Pair, int]


class Claim(NamedTuple):
    """The statement that a level implies Σ terms[i, j] X[i, j] ≤ b, where i ≤ j."""

    n: int
    edges: frozenset[_Pair]
    terms: _Terms
    b: int
    level: int
    hierarchy: str


def check_dual(claim: Claim, dual: Any) -> None:
    """Raise a VerificationError unless the dual proves the claim."""
    _check_claim(claim)
    # This is the slack minus the terms of the dual. The key () holds its constant.
    residual: dict[tuple[int, ...], Fraction] = defaultdict(Fraction)

    def subtract(factor: Fraction, terms: _Terms, b: int) -> None:
        residual[()] -= factor * b
        for pair, coefficient in terms.items():
            residual[pair] += factor * coefficient

    subtract(Fraction(-1), claim.terms, claim.b)
    for multiplier, cut in dual.cuts:
        _require(_exact(multiplier) >= 0, "a cut has a negative multiplier")
        _check_cut(claim, cut)
        subtract(multiplier, cut.terms, cut.b)

    for pair, multiplier in dual.edge_multipliers.items():
        _require(pair in claim.edges, f"{pair} has a multiplier, but is no edge")
        residual[pair] -= _exact(multiplier)

    has_border = claim.hierarchy == "esh"
    trace_multiplier = _exact(dual.trace_multiplier)
    _require(not (has_border and trace_multiplier), "the ESH does not fix the trace")
    subtract(trace_multiplier, {(i, i): 1 for i in range(claim.n)}, 1)

    _check_symmetric(dual.matrix, claim.n + has_border)
    _require(_is_semidefinite(dual.matrix), "the dual's matrix is not positive semidefinite")
    # Y[p, q] is the product of these variables. The border's own row stands for the constant 1.
    factors: list[set[int]] = [set()] * has_border + [{i} for i in range(claim.n)]
    for p, row in enumerate(dual.matrix):
        for q, entry in enumerate(row):
            if entry:
                product = factors[p] | factors[q]
                residual[(min(product), max(product)) if product else ()] -= entry

    _require(not any(residual.values()), "the terms of the dual do not add up to the slack")


def check_point(claim: Claim, point: Any) -> None:
    """Raise a VerificationError unless the point lies in the level and violates the inequality."""
    _check_claim(claim)
    X = point.X
    _check_symmetric(X, claim.n)
    value = sum(coefficient * X[i][j] for (i, j), coefficient in claim.terms.items())
    _require(value > claim.b, "the point satisfies the inequality")
    _require(not any(X[i][j] for i, j in claim.edges), "the point is not zero on an edge")

    x = [X[i][i] for i in range(claim.n)]
    if claim.hierarchy == "esh":
        Y = [[1, *x], *([x[i], *X[i]] for i in range(claim.n))]
    else:
        _require(sum(x) == 1, "the trace of the point is not 1")
        Y = X
    _require(_is_semidefinite(Y), "the point is not positive semidefinite")
    if claim.level > 0:
        _check_submatrices(claim, point)


def check_stable_set(n: int, edges: frozenset[_Pair], members: Sequence[int], size: int) -> None:
    """Raise a VerificationError unless these rows are a stable set of that size."""
    distinct = set(members) & set(range(n))
    _require(len(distinct) == len(members) == size, f"the stable set has not {size} vertices")
    _require(edges.isdisjoint(combinations(sorted(members), 2)), "the stable set has an edge")


def _check_claim(claim: Claim) -> None:
    _require(claim.hierarchy in ("esh", "cesh", "sesh"), "the hierarchy is unknown")
    is_within = all(0 <= i <= j < claim.n for i, j in claim.terms)
    _require(is_within, "the inequality mentions a vertex that the graph lacks")


def _check_cut(claim: Claim, cut: Any) -> None:
    """Check that a cut follows from one exact subgraph constraint of the level.

    SSTAB² lies in STAB², so this serves the SESH too.
    """
    terms = dict(cut.terms)
    vertices = sorted({i for pair in terms for i in pair})
    _require(cut.form == "boolean", "a cut is not in the form boolean")
    _require(len(vertices) <= claim.level, "a cut has more vertices than the level allows")
    _require(all(0 <= i < claim.n for i in vertices), "a cut has a vertex that the graph lacks")
    values = _values_at_stable_sets(terms, claim.edges, (), 0, vertices)
    _require(max(values) <= cut.b, "a stable set violates a cut")


def _values_at_stable_sets(
    terms: _Terms,
    edges: frozenset[_Pair],
    members: tuple[int, ...],
    value: int,
    candidates: list[int],
) -> Iterator[int]:
    """Yield the ``value`` of the terms at a stable set, and those at its stable extensions."""
    yield value
    for at, j in enumerate(candidates):
        extended = (*members, j)
        gain = sum(terms.get((i, j), 0) for i in extended)
        later = [k for k in candidates[at + 1 :] if (j, k) not in edges]
        yield from _values_at_stable_sets(terms, edges, extended, value + gain, later)


def _check_submatrices(claim: Claim, point: Any) -> None:
    """Check that X_I lies in its polytope for each subset I of the level.

    X is semidefinite, so a zero on its diagonal has a row of zeros, and such a row changes nothing.
    """
    support = tuple(i for i in range(claim.n) if point.X[i][i])
    subsets: Iterable[tuple[int, ...]] = [support]
    if support not in point.weights:
        subsets = combinations(support, min(claim.level, len(support)))

    # Integers are much faster than fractions, so everything is multiplied by `one`.
    denominators = {entry.denominator for row in point.X for entry in row}
    for weights in point.weights.values():
        denominators.update(_exact(weight).denominator for weight in weights.values())
    one = lcm(*denominators)
    X = [[_times(one, entry) for entry in row] for row in point.X]
    for subset in subsets:
        large = {members: _times(one, w) for members, w in point.weights.get(subset, {}).items()}
        _check_combination(claim, X, one, subset, large)


def _check_combination(
    claim: Claim,
    X: list[list[int]],
    one: int,
    subset: tuple[int, ...],
    large: dict[tuple[int, ...], int],
) -> None:
    """Complete the weights of the ``large`` stable sets to a combination that gives X_I."""
    pairs = {(i, j): X[i][j] for i, j in combinations(subset, 2)}
    for members, weight in large.items():
        _require(len(members) >= 3, "a stable set of fewer than three rows has a given weight")
        for pair in combinations(members, 2):
            _require(pair in pairs, "a set with a weight is no ascending part of its subset")
            _require(pair not in claim.edges, "a set with a weight is not stable")
            pairs[pair] -= weight

    # X is zero on the edges, so the pairs that are not stable have the weight 0.
    weights: dict[tuple[int, ...], int] = {**large}
    weights.update(pairs.items())
    singles = {i: X[i][i] for i in subset}
    for members, weight in weights.items():
        for i in members:
            singles[i] -= weight
    weights.update(((i,), weight) for i, weight in singles.items())

    # The empty set takes what is left of 1. The vertices of SSTAB² are s sᵀ divided by |S|.
    if claim.hierarchy == "sesh":
        total = sum(len(members) * weight for members, weight in weights.items())
    else:
        total = sum(weights.values())
    if total > one or min(weights.values(), default=0) < 0:
        raise VerificationError(f"the weights on the rows {subset} are no convex combination")


def _check_symmetric(matrix: Sequence[Sequence[Any]], order: int) -> None:
    is_square = len(matrix) == order and all(len(row) == order for row in matrix)
    _require(is_square, f"a matrix does not have the order {order}")
    for i, row in enumerate(matrix):
        is_mirrored = all(_exact(entry) == matrix[j][i] for j, entry in enumerate(row))
        _require(is_mirrored, "a matrix is not symmetric")


def _is_semidefinite(matrix: Sequence[Sequence[Any]]) -> bool:
    """Tell whether a symmetric matrix is positive semidefinite, by Bareiss's elimination."""
    used = [i for i, row in enumerate(matrix) if any(row)]
    one = lcm(*{matrix[i][j].denominator for i in used for j in used})
    # This is the upper triangle. FLINT's integers divide long numbers far faster than Python's.
    rows = [[fmpz(_times(one, matrix[i][j])) for j in used[at:]] for at, i in enumerate(used)]
    previous = fmpz(1)
    while rows:
        (pivot, *border), *rows = rows
        if pivot < 0 or (pivot == 0 and any(border)):
            return False
        if pivot == 0:
            continue
        # This is a positive multiple of the Schur complement, and the division has no remainder.
        rows = [
            [(pivot * entry - border[i] * border[i + j]) // previous for j, entry in enumerate(row)]
            for i, row in enumerate(rows)
        ]
        previous = pivot
    return True


def _times(multiple: int, value: Fraction) -> int:
    """Return the product of a fraction with a multiple of its denominator."""
    return value.numerator * (multiple // value.denominator)


def _exact(value: Any) -> Any:
    if not isinstance(value, int | Fraction):
        raise VerificationError(f"{value!r} is neither an integer nor a fraction")
    return value


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise VerificationError(fault)
