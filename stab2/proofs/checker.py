"""An independent check of a certificate, in integers and fractions alone.

This module shares no code with the solver. It trusts the problem that it is given and nothing in
the certificate. The argument is in docs/certificates.md.
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from flint import fmpz_mat

from stab2.errors import TooLargeError, VerificationError
from stab2.graphs.quadratic import as_problem

# A core does some ten million steps in a second.
MAX_WORK = 10**9
# Entries and their images are Python's work, and products FLINT's.
_STEPS_PER_ENTRY, _STEPS_PER_IMAGE, _PRODUCTS_PER_STEP = 10, 2, 64
# Those of one cut are held at once.
_MOST_STABLE_SETS = 2_000_000

_BAND = 200  # rows of L that are multiplied at a time

Pair = tuple[int, int]
Monomial = tuple[int, ...]  # the product of the s_v for these ascending vertices


@dataclass(frozen=True)
class ProvedBound:
    """What a certificate proves.

    Attributes
    ----------
    upper_bound : Fraction
        No solution has a larger value, and neither does the ESH at level ``order``. It is None
        for a QUBO that is minimised, which has ``lower_bound`` instead.
    order : int or None
        The most vertices in one of the inequalities used. It is None if there are ``pairs``, which
        make the bound one of no level.
    cuts : int
        The number of cuts that were checked.
    lower_bound : Fraction or None
    pairs : int
        The number of rows that the proof has for pairs of vertices.
    """

    upper_bound: Fraction | None
    order: int | None
    cuts: int
    lower_bound: Fraction | None = None
    pairs: int = 0


class _StatedCut(NamedTuple):
    multiplier: int
    a: dict[Pair, int]
    b: int
    vertices: list[int]


def check_document(
    certificate: Mapping[str, Any], given: Any, weight: Any = None, max_work: float = MAX_WORK
) -> ProvedBound:
    """Check a certificate's JSON against a problem. The steps are counted before they are taken."""
    problem = as_problem(given, weight)
    n, is_cut = problem.n, problem.kind == "maxcut"
    _require_same_problem(certificate, problem)
    pairs = _read_pairs(certificate, n, is_cut)
    blocks = _read_blocks(certificate, n + len(pairs), is_cut)
    images = _field(certificate, "automorphisms", list)
    work = (n + problem.m) * len(images) + sum(_work_of(rows, len(images)) for _, rows in blocks)
    _require_affordable(work, max_work)
    edges = {(i, j) for i, j in problem.graph.edges.tolist()}
    nonnegative = _field(certificate, "nonnegative", bool)
    _require(not (nonnegative and is_cut), "products of signs can be negative")
    claim = _fraction(certificate, "bound", sign="-?")

    cuts = []
    for number, record in enumerate(_field(certificate, "cuts", list), start=1):
        cuts.append(cut := _read_cut(record, number, n))
        work += _count_stable_sets(cut.vertices, edges) * len(cut.vertices) * _words(cut.a.values())
        _require_affordable(work, max_work)
    p, q = _fraction(certificate, "multiplier_scale"), _fraction(certificate, "factor_scale")

    # With X = ssᵀ: objective ≤ objective + p Σ m (b - a·X) + q |Lᵀy|² = Σ coefficient · monomial,
    # where y is 1, s and the s_i s_j of the pairs.
    # In a max-cut s has signs, and an edge is cut by (1 - X_ij) / 2.
    factor = Fraction(-1, 2) if is_cut else -1 if problem.minimize else 1
    objective = {pair: factor * c for pair, c in problem.terms.items() if c and pair not in edges}
    # All are kept as multiples of `unit`, which spares most of the fractions.
    unit = Fraction(1, p.denominator * q.denominator)
    p_units, q_units = int(p / unit), int(q / unit)
    coefficients: dict[Monomial, Any] = defaultdict(int)
    coefficients[()] = -sum(objective.values()) / unit if is_cut else 0
    for (i, j), c in objective.items():
        coefficients[_times((i,), (j,), is_cut)] += c / unit
    for number, (multiplier, a, b, vertices) in enumerate(cuts, start=1):
        largest = _largest_on_signs(a, vertices) if is_cut else _largest_value(a, vertices, edges)
        _require(largest <= b, f"cut {number} cuts off a {'cut' if is_cut else 'stable set'}")
        coefficients[()] += p_units * multiplier * b
        for i, j in a.keys() - edges:
            coefficients[_times((i,), (j,), is_cut)] -= p_units * multiplier * a[i, j]
    y: list[Monomial] = [(), *((v,) for v in range(n)), *pairs]
    neighbours: list[set[int]] = [set() for _ in range(n)]
    for i, j in edges:
        neighbours[i].add(j)
        neighbours[j].add(i)
    for numbers, rows in blocks:
        for monomial, amount in _square([y[k] for k in numbers], rows, neighbours, is_cut):
            coefficients[monomial] += q_units * amount

    # Averaged over automorphisms, a solution has the same objective, obeys the same inequalities,
    # and has one value on each orbit of monomials. That lies in [0, 1], or for signs in [-1, 1].
    maps = [_automorphism(m, n, edges, objective).__getitem__ for m in images]
    bound = coefficients.pop(())
    while coefficients:
        first, total = coefficients.popitem()
        orbit = [first]
        for monomial in orbit:
            for to in maps:
                if (image := tuple(sorted(map(to, monomial)))) in coefficients:
                    total += coefficients.pop(image)
                    orbit.append(image)
        bound += max(total, 0) if nonnegative or len(first) == 1 else abs(total)

    proved = -bound * unit if problem.minimize else bound * unit
    _require(proved == claim, "its numbers do not add up to the bound that it claims")
    order = max([min(2, n) * nonnegative, *(len(cut.vertices) for cut in cuts)])
    upper, lower = (None, claim) if problem.minimize else (claim, None)
    return ProvedBound(upper, None if pairs else order, len(cuts), lower, len(pairs))


def _require_same_problem(certificate: Mapping[str, Any], problem: Any) -> None:
    name, version = _field(certificate, "format", str), _field(certificate, "version", int)
    _require(
        name == "stab2-certificate" and version in (1, 2, 3), "its format or version is unknown"
    )
    kind = "stable", False
    if version > 1:
        kind = _field(certificate, "problem", str), _field(certificate, "minimize", bool)
    if kind != (problem.kind, problem.minimize):
        raise VerificationError(
            f"the certificate is for another problem, that of --problem {kind[0][:20]!r}"
            + (" with --minimize" if kind[1] else " without --minimize" * problem.minimize)
        )
    stated, n, m = _field(certificate, "graph", dict), problem.n, problem.m
    size = _field(stated, "n", int), _field(stated, "m", int)
    if size != (n, m):
        is_complement = size == (n, n * (n - 1) // 2 - m)
        raise VerificationError(
            f"the certificate is for a graph with {size[0]} vertices and {size[1]} edges, and this "
            f"one has {n} and {m}" + (": is the complement meant?" if is_complement else "")
        )
    terms = sorted(problem.terms.items())
    lines = [f"{c}" if problem.kind == "stable" else f"{i} {j} {c}" for (i, j), c in terms]
    lines += [f"{i} {j}" for i, j in sorted(problem.graph.edges.tolist())]
    digest = hashlib.sha256("".join(line + "\n" for line in lines).encode()).hexdigest()
    if digest != _field(stated, "sha256", str):
        raise VerificationError(
            "the certificate is for a graph of this size, but with other edges, other weights or "
            "another order of the vertices (in Python, nodelist= sets it)"
        )


def _read_pairs(certificate: Mapping[str, Any], n: int, is_cut: bool) -> list[Monomial]:
    pairs = _field(certificate, "pairs", list) if certificate["version"] == 3 else []
    _require(not (pairs and is_cut), "a max-cut has no rows for pairs")
    for pair in pairs:
        is_pair = _are_integers(pair) and len(pair) == 2 and 0 <= pair[0] < pair[1] < n
        _require(is_pair, f"one of its pairs is not [i, j] with 0 ≤ i < j < {n}")
    return list(map(tuple, pairs))


def _read_blocks(
    certificate: Mapping[str, Any], last: int, is_cut: bool
) -> list[tuple[list[int], list[list[int]]]]:
    """Return each block of L as the numbers of its rows, and these rows. Version 1 has one."""
    is_first, rows = certificate["version"] == 1, _field(certificate, "factor", list)
    blocks, start = [], 0
    for numbers in [list(range(last + 1))] if is_first else _field(certificate, "blocks", list):
        is_block = _are_integers(numbers) and numbers and numbers == sorted(set(numbers))
        is_block = is_block and is_cut <= numbers[0] and numbers[-1] <= last
        _require(is_block, f"a block is no ascending list of rows from {int(is_cut)} to {last}")
        own = rows[start : (start := start + len(numbers))]
        is_matrix = all(_are_integers(row) and len(row) <= len(numbers) for row in own)
        _require(is_matrix, "its factor has not rows of integers, as many as a block has at most")
        blocks.append((numbers, own))
    _require(start == len(rows), f"its factor is not {start} rows of integers")
    return blocks


def _read_cut(record: Any, number: int, n: int) -> _StatedCut:
    multiplier, b = _field(record, "multiplier", int), _field(record, "b", int)
    _require(multiplier >= 0, f"cut {number} has a negative multiplier")
    a: dict[Pair, int] = {}
    for term in _field(record, "terms", list):
        is_term = _are_integers(term) and len(term) == 3 and 0 <= term[0] <= term[1] < n
        _require(is_term, f"cut {number} has a term that is not [i, j, a] with 0 ≤ i ≤ j < {n}")
        a[term[0], term[1]] = a.get((term[0], term[1]), 0) + term[2]
    return _StatedCut(multiplier, a, b, sorted({vertex for pair in a for vertex in pair}))


def _largest_on_signs(a: Mapping[Pair, int], vertices: list[int]) -> int:
    """Return the maximum of a·yyᵀ, where y_i y_j = 1 - 2 s_i - 2 s_j + 4 s_i s_j for y = 1 - 2s."""
    terms: dict[Pair, int] = defaultdict(int)
    for (i, j), c in a.items():
        for pair, times in ((i, i), -2), ((j, j), -2), ((i, j), 4):
            terms[pair] += times * c
    # The signs y and -y have the same value, so the first s may be 0.
    return sum(a.values()) + _largest_value(terms, vertices[1:], set())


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


def _times(first: Monomial, second: Monomial, is_cut: bool) -> Monomial:
    """Return a product. The square of a 0 or a 1 is itself, and that of a sign is 1."""
    return () if is_cut and first == second else tuple(sorted({*first, *second}))


def _square(
    y: list[Monomial], rows: list[list[int]], neighbours: list[set[int]], is_cut: bool
) -> Iterator[tuple[Monomial, int]]:
    """Yield the terms of |Lᵀy|², apart from those in which an edge joins the two factors.

    Zeros at the end of a row may be left out. So the short rows come first, a band at a time,
    and the later ones are cut to their length.
    """
    ranked = sorted(zip(y, rows, strict=True), key=lambda both: len(both[1]))
    for start in range(0, len(ranked), _BAND):
        y, rows = ([*part] for part in zip(*ranked[start:], strict=True))
        width = max(1, *map(len, rows[:_BAND]))
        later = [row[:width] + [0] * (width - len(row)) for row in rows]
        gram = fmpz_mat(later[:_BAND]) * fmpz_mat(later).transpose()
        for x, first in enumerate(y[:_BAND]):
            is_apart = set().union(*(neighbours[v] for v in first)).isdisjoint
            for z in range(x, len(y)):
                if is_apart(y[z]):
                    yield _times(first, y[z], is_cut), (1 + (x < z)) * int(gram[x, z])


def _work_of(rows: list[list[int]], maps: int) -> int:
    """Return the steps that a block of L takes."""
    lengths = sorted(map(len, rows))
    bands = (lengths[start:] for start in range(0, len(rows), _BAND))
    products = sum(len(rest[:_BAND]) * len(rest) * max(rest[:_BAND]) for rest in bands)
    products *= max(map(_words, rows)) ** 2
    each = _STEPS_PER_ENTRY + maps * _STEPS_PER_IMAGE
    return len(rows) ** 2 * each + products // _PRODUCTS_PER_STEP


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


def _automorphism(
    images: Any, n: int, edges: set[Pair], objective: Mapping[Pair, Fraction]
) -> list[int]:
    _require(
        _are_integers(images)
        and sorted(images) == list(range(n))
        and all(objective.get(_pair(images[i], images[j])) == c for (i, j), c in objective.items())
        and all(_pair(images[i], images[j]) in edges for i, j in edges),
        "it names a map that is not an automorphism of the graph",
    )
    return images


def _pair(i: int, j: int) -> Pair:
    return (i, j) if i <= j else (j, i)


def _are_integers(values: Any) -> bool:
    return type(values) is list and set(map(type, values)) <= {int}


def _field(record: Any, key: str, kind: type) -> Any:
    is_there = isinstance(record, Mapping) and type(record.get(key)) is kind
    _require(is_there, f'its "{key}" is missing or of the wrong type')
    return record[key]


def _fraction(record: Any, key: str, sign: str = "") -> Fraction:
    text = _field(record, key, str)
    is_fraction = re.fullmatch(sign + r"[0-9]{1,4000}(/[1-9][0-9]{0,3999})?", text)
    _require(is_fraction, f'its "{key}" is not a fraction p/q' + " ≥ 0" * (not sign))
    return Fraction(text)


def _require(condition: object, complaint: str) -> None:
    if not condition:
        raise VerificationError(f"the certificate proves nothing: {complaint}")
