"""An independent check of a certificate, in integers and fractions alone.

This module shares no code with the solver. It trusts the graph that it is given and nothing in the
certificate. The argument is in docs/certificates.md.
"""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from flint import fmpz_mat

from stab2.errors import TooLargeError, VerificationError
from stab2.graphs.convert import as_graph

# A core does some ten million steps in a second.
MAX_WORK = 10**9
_STEPS_PER_PAIR, _PRODUCTS_PER_STEP = 20, 64  # Pairs are Python's work, and products FLINT's.
# Those of one cut are held at once.
_MOST_STABLE_SETS = 2_000_000

Pair = tuple[int, int]


@dataclass(frozen=True)
class ProvedBound:
    """What a certificate proves.

    Attributes
    ----------
    upper_bound : Fraction
        No stable set weighs more, and neither does the ESH at level ``order``.
    order : int
        The most vertices in one of the inequalities used.
    cuts : int
        The number of cuts that were checked.
    """

    upper_bound: Fraction
    order: int
    cuts: int


class _StatedCut(NamedTuple):
    multiplier: int
    a: dict[Pair, int]
    b: int
    vertices: list[int]


def check_document(
    certificate: Mapping[str, Any], graph: Any, weight: Any = None, max_work: float = MAX_WORK
) -> ProvedBound:
    """Check a certificate's JSON against a graph. The steps are counted before they are taken."""
    kind = _field(certificate, "format", str), _field(certificate, "version", int)
    _require(kind == ("stab2-certificate", 1), "its format or its version is unknown")
    graph = as_graph(graph, weight)
    n, stated = graph.n, _field(certificate, "graph", dict)
    _require_same_size(stated, n, graph.m)
    rows, images = _field(certificate, "factor", list), _field(certificate, "automorphisms", list)
    work = n * n * (_STEPS_PER_PAIR + 2 * len(images)) // 2 + _work_of_gram(rows, n)
    _require_affordable(work, max_work)
    edges = {(i, j) for i, j in graph.edges.tolist()}
    weights = list(graph.weights or [Fraction(1)] * n)
    _require_same_graph(stated, edges, weights)
    nonnegative = _field(certificate, "nonnegative", bool)
    claim = _fraction(certificate, "bound")

    cuts = []
    for number, record in enumerate(_field(certificate, "cuts", list), start=1):
        cuts.append(cut := _read_cut(record, number, n))
        work += _count_stable_sets(cut.vertices, edges) * len(cut.vertices) * _words(cut.a.values())
        _require_affordable(work, max_work)
    cut_constant, cut_terms, order = _sum_of_cuts(cuts, edges)
    gram = _gram(rows)
    p, q = _fraction(certificate, "multiplier_scale"), _fraction(certificate, "factor_scale")

    # With X = ssᵀ: w·s ≤ w·s + p Σ m (b - a·X) + q |Lᵀ(1, s)|² = constant + Σ coefficient · X_ij.
    # All are kept as multiples of `unit`, which spares most of the fractions.
    unit = Fraction(1, p.denominator * q.denominator)
    p_units, q_units = int(p / unit), int(q / unit)
    constant = p_units * cut_constant + q_units * int(gram[0, 0])
    coefficients: dict[Pair, Any] = {}
    for i in range(n):
        square = int(gram[i + 1, i + 1] + 2 * gram[0, i + 1])
        coefficients[i, i] = weights[i] / unit + q_units * square
        for j in range(i + 1, n):
            if (i, j) not in edges:
                coefficients[i, j] = 2 * q_units * int(gram[i + 1, j + 1])
    for pair, amount in cut_terms.items():
        if pair not in edges:
            coefficients[pair] -= p_units * amount

    # Averaged over automorphisms, X has the same weight, obeys the same inequalities, and has one
    # value on each orbit of pairs. That value lies in [0, 1], or in [-1, 1] for ϑ itself.
    maps = [_automorphism(m, edges, weights) for m in images]
    while coefficients:
        first, total = coefficients.popitem()
        orbit = [first]
        for i, j in orbit:
            for image in (_pair(m[i], m[j]) for m in maps):
                if image in coefficients:
                    total += coefficients.pop(image)
                    orbit.append(image)
        constant += max(total, 0) if nonnegative or first[0] == first[1] else abs(total)

    _require(constant * unit == claim, "its numbers do not add up to the bound that it claims")
    return ProvedBound(claim, max(order, min(2, n) if nonnegative else 0), len(cuts))


def _require_same_size(stated: Mapping[str, Any], n: int, m: int) -> None:
    size = _field(stated, "n", int), _field(stated, "m", int)
    if size != (n, m):
        is_complement = size == (n, n * (n - 1) // 2 - m)
        raise VerificationError(
            f"the certificate is for a graph with {size[0]} vertices and {size[1]} edges, and this "
            f"one has {n} and {m}" + (": is the complement meant?" if is_complement else "")
        )


def _require_same_graph(
    stated: Mapping[str, Any], edges: set[Pair], weights: Sequence[Fraction]
) -> None:
    lines = [*map(str, weights), *(f"{i} {j}" for i, j in sorted(edges))]
    digest = hashlib.sha256("".join(line + "\n" for line in lines).encode()).hexdigest()
    if digest != _field(stated, "sha256", str):
        raise VerificationError(
            "the certificate is for a graph of this size, but with other edges, other weights or "
            "another order of the vertices (in Python, nodelist= sets it)"
        )


def _read_cut(record: Any, number: int, n: int) -> _StatedCut:
    multiplier, b = _field(record, "multiplier", int), _field(record, "b", int)
    _require(multiplier >= 0, f"cut {number} has a negative multiplier")
    a: dict[Pair, int] = {}
    for term in _field(record, "terms", list):
        is_term = _are_integers(term) and len(term) == 3 and 0 <= term[0] <= term[1] < n
        _require(is_term, f"cut {number} has a term that is not [i, j, a] with 0 ≤ i ≤ j < {n}")
        a[term[0], term[1]] = a.get((term[0], term[1]), 0) + term[2]
    return _StatedCut(multiplier, a, b, sorted({vertex for pair in a for vertex in pair}))


def _sum_of_cuts(cuts: list[_StatedCut], edges: set[Pair]) -> tuple[int, dict[Pair, int], int]:
    """Check each cut. Return Σ m b, Σ m a, and the largest number of vertices in a cut."""
    constant, order = 0, 0
    total: dict[Pair, int] = {}
    for number, (multiplier, a, b, vertices) in enumerate(cuts, start=1):
        _require(_largest_value(a, vertices, edges) <= b, f"cut {number} cuts off a stable set")
        for pair, coefficient in a.items():
            total[pair] = total.get(pair, 0) + multiplier * coefficient
        constant += multiplier * b
        order = max(order, len(vertices))
    return constant, total, order


def _largest_value(a: Mapping[Pair, int], vertices: list[int], edges: set[Pair]) -> int:
    """Return the maximum of a·ssᵀ, by listing the stable sets s on the ascending vertices."""
    sets: list[tuple[tuple[int, ...], int]] = [((), 0)]
    for v in vertices:
        neighbours = {u for u in vertices if (u, v) in edges}
        gains = {u: a.get((u, v), 0) for u in vertices}
        sets += [
            ((*members, v), value + gains[v] + sum(map(gains.__getitem__, members)))
            for members, value in sets
            if neighbours.isdisjoint(members)
        ]
    return max(value for _, value in sets)


def _gram(rows: list[list[int]]) -> Any:
    """Return L Lᵀ for the rows of L, whose zeros at the end may be left out."""
    width = max(1, *map(len, rows))
    factor = fmpz_mat([row + [0] * (width - len(row)) for row in rows])
    return factor * factor.transpose()


def _work_of_gram(rows: list[Any], n: int) -> int:
    """Check the shape of L, and return the steps of `_gram`."""
    is_matrix = len(rows) == n + 1 and all(_are_integers(r) and len(r) <= n + 1 for r in rows)
    _require(is_matrix, f"its factor is not {n + 1} rows of at most as many integers")
    return n * n * max(map(len, rows)) * max(map(_words, rows)) ** 2 // _PRODUCTS_PER_STEP


def _count_stable_sets(vertices: list[int], edges: set[Pair]) -> int:
    """Count the sets without listing them: those that bar the same later vertices go together."""
    counts = {0: 1}
    for at, v in enumerate(vertices):
        bars = sum(1 << i for i, u in enumerate(vertices[at + 1 :]) if (v, u) in edges)
        earlier, counts = counts, {}
        for barred, count in earlier.items():
            for later in [barred >> 1] if barred & 1 else [barred >> 1, barred >> 1 | bars]:
                counts[later] = counts.get(later, 0) + count
        if sum(counts.values()) > _MOST_STABLE_SETS:
            limit = f"the limit of {_MOST_STABLE_SETS:,} stable sets"
            raise TooLargeError(f"a cut on {len(vertices)} vertices is beyond {limit}")
    return counts[0]


def _words(numbers: Iterable[int]) -> int:
    return 1 + max(map(abs, numbers), default=0).bit_length() // 64


def _require_affordable(work: int, max_work: float) -> None:
    if work > max_work:
        raise TooLargeError(
            f"the check would take more than the limit of {max_work:.3g} steps, of which a core "
            "does about 1e7 in a second: --max-work (in Python, max_work=) raises it"
        )


def _automorphism(images: Any, edges: set[Pair], weights: Sequence[Fraction]) -> list[int]:
    _require(
        _are_integers(images)
        and sorted(images) == list(range(len(weights)))
        and all(weights[image] == w for image, w in zip(images, weights, strict=True))
        and all(_pair(images[i], images[j]) in edges for i, j in edges),
        "it names a map that is not an automorphism of the graph",
    )
    return images


def _pair(i: int, j: int) -> Pair:
    return (i, j) if i <= j else (j, i)


def _are_integers(values: Any) -> bool:
    return type(values) is list and all(type(value) is int for value in values)


def _field(record: Any, key: str, kind: type) -> Any:
    is_there = isinstance(record, Mapping) and type(record.get(key)) is kind
    _require(is_there, f'its "{key}" is missing or of the wrong type')
    return record[key]


def _fraction(record: Any, key: str) -> Fraction:
    text = _field(record, key, str)
    is_fraction = re.fullmatch(r"[0-9]{1,4000}(/[1-9][0-9]{0,3999})?", text)
    _require(is_fraction, f'its "{key}" is not a fraction p/q ≥ 0')
    return Fraction(text)


def _require(condition: object, complaint: str) -> None:
    if not condition:
        raise VerificationError(f"the certificate proves nothing: {complaint}")
