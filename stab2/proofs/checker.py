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

STEPS_PER_SECOND = 10**7  # roughly, on one core
MAX_WORK = 10**9
REFUSAL = "the certificate proves nothing: "
# Entries and their images are Python's work, and products FLINT's.
_STEPS_PER_ENTRY, _STEPS_PER_IMAGE, _PRODUCTS_PER_STEP = 10, 2, 64
# A monomial of an orbit that the proof does not mention counts this much, to limit memory too.
_STEPS_PER_NEW_MONOMIAL = 200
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
    leaves : int
        The number of leaves in the proof of `solve`, and else 0. That proof has both bounds, of
        which one is the value of its solution, and no ``order``. Its ``cuts`` are those of all
        leaves, and its ``pairs`` the most in one.
    optimum : Fraction or None
        The value of both bounds, if they agree.
    """

    upper_bound: Fraction | None
    order: int | None
    cuts: int
    lower_bound: Fraction | None = None
    pairs: int = 0
    leaves: int = 0

    @property
    def optimum(self) -> Fraction | None:
        """The best value, if it is proved."""
        return self.upper_bound if self.upper_bound == self.lower_bound else None


class Objective(NamedTuple):
    """What is maximised: Σ c s_i s_j over the stable sets, or in a max-cut Σ c |s_i - s_j|.

    No term is 0 or lies on an edge.
    """

    kind: str
    n: int
    edges: set[Pair]
    terms: dict[Pair, Any]


class Inequality(NamedTuple):
    """The claim that a·X ≤ b, where a mentions the ascending ``vertices``."""

    a: dict[Pair, int]
    b: int
    vertices: list[int]


class WorkLimit:
    """Counts the steps of a check before they are taken."""

    def __init__(self, most: float) -> None:
        self._most, self._spent = most, 0

    def spend(self, steps: int) -> None:
        """Refuse steps that would exceed the limit."""
        self._spent += steps
        if self._spent > self._most:
            raise TooLargeError(
                f"the check would take more than the limit of {self._most:.3g} steps, of which a "
                "core does about 1e7 in a second: --max-work (in Python, max_work=) raises it"
            )

    def spend_on(self, cut: Inequality, edges: set[Pair]) -> None:
        """Count the steps of `is_valid`."""
        sets = _count_stable_sets(cut.vertices, edges)
        self.spend(sets * len(cut.vertices) * _words(cut.a.values()))


def check_document(
    certificate: Mapping[str, Any], given: Any, weight: Any = None, max_work: float = MAX_WORK
) -> ProvedBound:
    """Check a certificate's JSON against a problem. The steps are counted before they are taken."""
    problem = as_problem(given, weight)
    name, version = field(certificate, "format", str), field(certificate, "version", int)
    is_known = name == "stab2-certificate" and version in (1, 2, 3)
    require(is_known, "its format or version is unknown")
    first = {"problem": "stable", "minimize": False, "blocks": [list(range(problem.n + 1))]}
    certificate = {
        **certificate,
        **(first if version == 1 else {}),
        **({"pairs": []} if version < 3 else {}),
    }
    objective, budget = objective_of(certificate, problem), WorkLimit(max_work)
    squares = Squares(certificate, objective, budget)
    claim, is_cut = fraction(certificate, "bound", sign="-?"), objective.kind == "maxcut"

    cuts = []
    for number, record in enumerate(field(certificate, "cuts", list), start=1):
        multiplier = field(record, "multiplier", int)
        require(multiplier >= 0, f"cut {number} has a negative multiplier")
        cuts.append((multiplier, cut := read_inequality(record, f"cut {number}", objective.n)))
        budget.spend_on(cut, objective.edges)
    total: dict[Pair, int] = defaultdict(int)
    for number, (multiplier, cut) in enumerate(cuts, start=1):
        complaint = f"cut {number} cuts off a {'cut' if is_cut else 'stable set'}"
        require(is_valid(cut, objective.edges, is_cut), complaint)
        for pair, c in cut.a.items():
            total[pair] += multiplier * c

    proved = squares.bound(total, sum(multiplier * cut.b for multiplier, cut in cuts))
    is_right = claim == (-proved if problem.minimize else proved)
    require(is_right, "its numbers do not add up to the bound that it claims")
    order = max([min(2, problem.n) * squares.nonnegative, *(len(cut.vertices) for _, cut in cuts)])
    upper, lower = (None, claim) if problem.minimize else (claim, None)
    pairs = len(squares.pairs)
    return ProvedBound(upper, None if pairs else order, len(cuts), lower, pairs)


class Squares:
    """All of a proof but its cuts: the factor L, the scales and the automorphisms."""

    def __init__(self, proof: Mapping[str, Any], objective: Objective, budget: WorkLimit) -> None:
        self._objective, n, is_cut = objective, objective.n, objective.kind == "maxcut"
        self._budget = budget
        self.pairs = _read_pairs(proof, n, is_cut)
        self._blocks = _read_blocks(proof, n + len(self.pairs), is_cut)
        self._images = field(proof, "automorphisms", list)
        budget.spend((n + len(objective.edges) + len(objective.terms)) * len(self._images))
        budget.spend(sum(_work_of(rows, len(self._images)) for _, rows in self._blocks))
        self.nonnegative = field(proof, "nonnegative", bool)
        require(not (self.nonnegative and is_cut), "products of signs can be negative")
        self._scales = fraction(proof, "multiplier_scale"), fraction(proof, "factor_scale")

    def bound(self, a: Mapping[Pair, int], b: int, scale: int = 1) -> Fraction:
        """Return the bound, given the sum a·X ≤ b of valid cuts times their multipliers.

        The objective may be that of the proof times a positive ``scale``.
        """
        (kind, n, edges, terms), (p, q) = self._objective, (scale * s for s in self._scales)
        is_cut = kind == "maxcut"
        # With X = ssᵀ: objective ≤ objective + p (b - a·X) + q |Lᵀy|² = Σ coefficient · monomial,
        # where y is 1, s and the s_i s_j of the pairs.
        # In a max-cut s has signs, and an edge is cut by (1 - X_ij) / 2.
        # All are multiplied by `units`, which spares most of the fractions.
        units = 2 * p.denominator * q.denominator
        p_units, q_units, factor = int(p * units), int(q * units), -units // 2 if is_cut else units
        coefficients: dict[Monomial, Any] = defaultdict(int)
        coefficients[()] = p_units * b - (factor * sum(terms.values()) if is_cut else 0)
        for (i, j), c in terms.items():
            coefficients[_times((i,), (j,), is_cut)] += factor * c
        for i, j in a.keys() - edges:
            coefficients[_times((i,), (j,), is_cut)] -= p_units * a[i, j]
        y: list[Monomial] = [(), *((v,) for v in range(n)), *self.pairs]
        neighbours = neighbours_of(self._objective)
        for numbers, rows in self._blocks:
            for monomial, amount in _square([y[k] for k in numbers], rows, neighbours, is_cut):
                coefficients[monomial] += q_units * amount

        # Averaged over automorphisms, a solution has the same objective, obeys the same
        # inequalities, and has one value on each orbit of monomials. That lies in [0, 1], or for
        # signs in [-1, 1].
        maps = [automorphism(images, self._objective) for images in self._images]
        bound = coefficients.pop(())
        while coefficients:
            first, total = coefficients.popitem()
            for image in _other_images(first, maps):
                if image in coefficients:
                    total += coefficients.pop(image)
                else:
                    self._budget.spend(_STEPS_PER_NEW_MONOMIAL + _STEPS_PER_IMAGE * len(maps))
            bound += max(total, 0) if self.nonnegative or len(first) == 1 else abs(total)
        return Fraction(bound, units)


def _other_images(first: Monomial, maps: list[list[int]]) -> Iterator[Monomial]:
    """Yield the rest of a monomial's orbit under the group that the maps generate."""
    orbit, seen = [first], {first}
    for monomial in orbit:
        for to in maps:
            image = tuple(sorted(map(to.__getitem__, monomial)))
            if image not in seen:
                seen.add(image)
                orbit.append(image)
                yield image


def objective_of(certificate: Any, problem: Any) -> Objective:
    """Return the objective of a problem, which must be the one that the certificate names."""
    _require_same_problem(certificate, problem)
    edges, sign = {(i, j) for i, j in problem.graph.edges.tolist()}, -1 if problem.minimize else 1
    terms = {pair: sign * c for pair, c in problem.terms.items() if c and pair not in edges}
    return Objective(problem.kind, problem.n, edges, terms)


def neighbours_of(objective: Objective) -> list[set[int]]:
    """Return the vertices that an edge joins to each vertex."""
    neighbours: list[set[int]] = [set() for _ in range(objective.n)]
    for i, j in objective.edges:
        neighbours[i].add(j)
        neighbours[j].add(i)
    return neighbours


def _require_same_problem(certificate: Mapping[str, Any], problem: Any) -> None:
    kind = field(certificate, "problem", str), field(certificate, "minimize", bool)
    if kind != (problem.kind, problem.minimize):
        raise VerificationError(
            f"the certificate is for another problem, that of --problem {kind[0][:20]!r}"
            + (" with --minimize" if kind[1] else " without --minimize" * problem.minimize)
        )
    stated, n, m = field(certificate, "graph", dict), problem.n, problem.m
    size = field(stated, "n", int), field(stated, "m", int)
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
    if digest != field(stated, "sha256", str):
        raise VerificationError(
            "the certificate is for a graph of this size, but with other edges, other weights or "
            "another order of the vertices (in Python, nodelist= sets it)"
        )


def _read_pairs(certificate: Mapping[str, Any], n: int, is_cut: bool) -> list[Monomial]:
    pairs = field(certificate, "pairs", list)
    require(not (pairs and is_cut), "a max-cut has no rows for pairs")
    for pair in pairs:
        is_pair = are_integers(pair) and len(pair) == 2 and 0 <= pair[0] < pair[1] < n
        require(is_pair, f"one of its pairs is not [i, j] with 0 ≤ i < j < {n}")
    return list(map(tuple, pairs))


def _read_blocks(
    certificate: Mapping[str, Any], last: int, is_cut: bool
) -> list[tuple[list[int], list[list[int]]]]:
    """Return each block of L as the numbers of its rows, and these rows."""
    rows, blocks, start = field(certificate, "factor", list), [], 0
    for numbers in field(certificate, "blocks", list):
        is_block = are_integers(numbers) and numbers and numbers == sorted(set(numbers))
        is_block = is_block and is_cut <= numbers[0] and numbers[-1] <= last
        require(is_block, f"a block is no ascending list of rows from {int(is_cut)} to {last}")
        own = rows[start : (start := start + len(numbers))]
        is_matrix = all(are_integers(row) and len(row) <= len(numbers) for row in own)
        require(is_matrix, "its factor has not rows of integers, as many as a block has at most")
        blocks.append((numbers, own))
    require(start == len(rows), f"its factor is not {start} rows of integers")
    return blocks


def read_inequality(record: Any, name: str, n: int) -> Inequality:
    """Return the ``terms`` and the ``b`` of a record, on vertices below n."""
    a: dict[Pair, int] = {}
    for term in field(record, "terms", list):
        is_term = are_integers(term) and len(term) == 3 and 0 <= term[0] <= term[1] < n
        require(is_term, f"{name} has a term that is not [i, j, a] with 0 ≤ i ≤ j < {n}")
        a[term[0], term[1]] = a.get((term[0], term[1]), 0) + term[2]
    return Inequality(a, field(record, "b", int), sorted({v for pair in a for v in pair}))


def is_valid(cut: Inequality, edges: set[Pair], is_cut: bool) -> bool:
    """Return whether an inequality holds for all signs, or else for all stable sets."""
    a, b, vertices = cut
    return (_largest_on_signs(a, vertices) if is_cut else _largest_value(a, vertices, edges)) <= b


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


def automorphism(images: Any, objective: Objective) -> list[int]:
    """Return a list of images, which must keep the edges and the terms."""
    _, n, edges, terms = objective
    require(
        are_integers(images)
        and sorted(images) == list(range(n))
        and all(terms.get(ordered(images[i], images[j])) == c for (i, j), c in terms.items())
        and all(ordered(images[i], images[j]) in edges for i, j in edges),
        "it names a map that is not an automorphism of the graph",
    )
    return images


def ordered(i: int, j: int) -> Pair:
    """Return the pair with its lower vertex first."""
    return (i, j) if i <= j else (j, i)


def are_integers(values: Any) -> bool:
    """Return whether this is a list of integers, without booleans."""
    return type(values) is list and set(map(type, values)) <= {int}


def field(record: Any, key: str, kind: type) -> Any:
    """Return a value of just that type."""
    is_there = isinstance(record, Mapping) and type(record.get(key)) is kind
    require(is_there, f'its "{key}" is missing or of the wrong type')
    return record[key]


def fraction(record: Any, key: str, sign: str = "") -> Fraction:
    """Return the fraction in a string. The pattern ``sign`` says whether it may be negative."""
    text = field(record, key, str)
    is_fraction = re.fullmatch(sign + r"[0-9]{1,4000}(/[1-9][0-9]{0,3999})?", text)
    require(is_fraction, f'its "{key}" is not a fraction p/q' + " ≥ 0" * (not sign))
    return Fraction(text)


def require(condition: object, complaint: str) -> None:
    """Refuse the certificate unless the condition holds."""
    if not condition:
        raise VerificationError(REFUSAL + complaint)
