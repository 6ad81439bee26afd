"""An independent check of the certificate of a bound, in integers and fractions alone.

This module shares no code with the solver. It trusts the problem that it is given, and nothing in
the certificate. docs/internals/certificates.md has the format, and the argument in full. In short:

Let s be the 0/1 vector of a stable set, or the ±1 vector of a cut. Let X = ssᵀ, and let the vector
y consist of 1, the s_i, and the s_i s_j of some listed pairs. A certificate has inequalities
a·X ≤ b, called *cuts*, with multipliers m ≥ 0. It also has a matrix L, called the *factor*, and
two scales p, q ≥ 0. If every cut is valid, then

    objective(s)  ≤  objective(s) + p Σ m (b - a·X) + q |Lᵀy|²,

since nothing negative has been added. The right side is a polynomial in s. Its constant, plus the
most that each of its other terms can be, is the bound.

The parts of this file, in order:

1. The problem               4. The polynomial, and its bound
2. The whole check           5. Counting the work
3. The validity of a cut     6. Reading untrusted JSON
"""

from __future__ import annotations

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import comb
from typing import Any, NamedTuple

from flint import fmpz_mat

from stab2.errors import TooLargeError, VerificationError
from stab2.graphs.quadratic import as_problem

#: The default limit on the steps of a check.
MAX_WORK = 10**9
#: Roughly the steps that one core takes in a second.
STEPS_PER_SECOND = 10**7
#: The message for a false or malformed certificate begins with this.
REFUSAL = "the certificate proves nothing: "
#: The key, in place of "sha256", under which a tree names a graph by its complement.
COMPLEMENT_KEY = "complement_sha256"

_OTHER_GRAPH = (
    "the certificate is for a graph of this size, but with other edges, other weights or "
    "another order of the vertices (in Python, nodelist= sets it)"
)

# The most stable sets that the vertices of one cut may have. They are all in memory at once.
_MOST_STABLE_SETS = 2_000_000
# L Lᵀ is computed in bands of this many rows.
_BAND_ROWS = 200

# An Ising model arrives as the QUBO that it equals, and keeps only its name.
_QUADRATIC_KINDS = ("qubo", "ising")

#: The pattern for the sign of a fraction that must not be negative.
NO_SIGN = ""
#: The pattern for the sign of any other fraction.
ANY_SIGN = "-?"

#: Two vertices i ≤ j.
Pair = tuple[int, int]
#: The product of the s_v for these ascending vertices. The empty product is the constant 1.
Monomial = tuple[int, ...]


# ---- 1. The problem ------------------------------------------------------------------------------


class Objective(NamedTuple):
    """A function to maximise over the stable sets s of a graph on the vertices 0 to n - 1.

    This is the checkers' own account of the three problems. The ``terms`` are the c_ij:

    ========  ===================  ==================================================
    kind      function             restriction
    ========  ===================  ==================================================
    "stable"  Σ c_ii s_i           There are no terms with i < j.
    "qubo"    Σ c_ij s_i s_j
    "maxcut"  Σ c_ij |s_i - s_j|   There are no ``edges``, so every subset is stable.
    "clique"  Σ c_ii s_i           As "stable", but on the complement of the ``edges``.
    ========  ===================  ==================================================

    No term is 0 or lies on an edge. A problem that is minimised has its terms negated. The kind
    "ising" is a QUBO too. The offset is no part of the function: `users_value` adds it.
    """

    kind: str
    n: int
    edges: set[Pair]
    terms: dict[Pair, Any]

    @property
    def is_stable_set(self) -> bool:
        """Whether the function is the weight of a stable set."""
        return self.kind == "stable"

    @property
    def is_clique(self) -> bool:
        """Whether the solutions are the cliques. Only sparse/cliques.py works with this kind."""
        return self.kind == "clique"

    @property
    def is_qubo(self) -> bool:
        """Whether the function is a general quadratic one."""
        return self.kind in _QUADRATIC_KINDS

    @property
    def is_max_cut(self) -> bool:
        """Whether the function is the weight of a cut. Proofs then use signs ±1 for 0 and 1."""
        return self.kind == "maxcut"

    @property
    def solution_noun(self) -> str:
        """What messages call a solution."""
        return "cut" if self.is_max_cut else "stable set"

    @staticmethod
    def max_cut(n: int, terms: dict[Pair, Any]) -> Objective:
        """Return the max-cut problem whose weights are the terms."""
        return Objective("maxcut", n, set(), terms)

    def is_solution(self, chosen: set[int]) -> bool:
        """Tell whether some vertices are a stable set, or for the kind "clique" a clique."""
        edge_count = sum(i in chosen and j in chosen for i, j in self.edges)
        return edge_count == (comb(len(chosen), 2) if self.is_clique else 0)

    def value_of(self, chosen: set[int]) -> Fraction | int:
        """Return the function's value for the s that is 1 on the chosen vertices."""
        if self.is_max_cut:
            counting = (c for (i, j), c in self.terms.items() if (i in chosen) != (j in chosen))
        else:
            counting = (c for (i, j), c in self.terms.items() if i in chosen and j in chosen)
        # Fractions are slow to add, so the numerators over each denominator are added first.
        numerators: dict[int, int] = defaultdict(int)
        for c in counting:
            numerators[c.denominator] += c.numerator
        return sum(Fraction(p, q) for q, p in numerators.items())

    def neighbours(self) -> list[set[int]]:
        """Return for each vertex the vertices that an edge joins to it."""
        neighbours: list[set[int]] = [set() for _ in range(self.n)]
        for i, j in self.edges:
            neighbours[i].add(j)
            neighbours[j].add(i)
        return neighbours


def objective_of(certificate: Any, problem: Any) -> Objective:
    """Verify that a certificate names this problem, and return what is to be maximised."""
    _require_same_kind(certificate, problem)
    stated_graph = field(certificate, "graph", dict)
    _require_same_size(stated_graph, problem)
    edges = {(i, j) for i, j in problem.graph.edges.tolist()}
    # No stable set has both ends of an edge, so a term on an edge never counts.
    terms = {pair: c for pair, c in problem.terms.items() if c and pair not in edges}
    if problem.minimize:
        terms = {pair: -c for pair, c in terms.items()}
    objective = Objective(problem.kind, problem.n, edges, terms)
    digest = _digest(problem, problem.graph.edges, objective.is_stable_set)
    if digest != field(stated_graph, "sha256", str):
        if objective.is_qubo:
            raise VerificationError(
                "the certificate is for a model of this size, but with other coefficients, other "
                "constraints or another order of the variables (a float such as 0.1 is not the "
                "decimal 0.1 of a file)"
            )
        raise VerificationError(_OTHER_GRAPH)
    _require_same_offset(certificate, problem)
    return objective


def clique_objective_of(header: Any, problem: Any) -> Objective:
    """Do the job of `objective_of` for a proof that names a graph by its complement.

    The graph's own edges, which may be too many to list, are never looked at.
    """
    _require_same_kind(header, problem)
    stated_graph = field(header, "graph", dict)
    _require_same_size(stated_graph, problem)
    require(problem.kind == "stable", "only a problem of stable sets is named by its complement")
    require("sha256" not in stated_graph, "it names its graph by two digests")
    require(2 * problem.m >= comb(problem.n, 2), "it names a sparse graph by its complement")
    non_edges = problem.graph.non_edges
    if _digest(problem, non_edges, is_stable_set=True) != field(stated_graph, COMPLEMENT_KEY, str):
        raise VerificationError(_OTHER_GRAPH)
    _require_same_offset(header, problem)
    terms = {pair: c for pair, c in problem.terms.items() if c}
    return Objective("clique", problem.n, set(zip(*non_edges.T.tolist(), strict=True)), terms)


def users_value(value: Fraction | int, problem: Any) -> Fraction:
    """Return the value of a problem, given that of its `Objective`."""
    return problem.offset - value if problem.minimize else problem.offset + value


def _require_same_kind(certificate: Any, problem: Any) -> None:
    """Verify that the certificate is for this kind of problem, and for the same direction."""
    kind = field(certificate, "problem", str)
    minimize = field(certificate, "minimize", bool)
    if kind == problem.kind and minimize == problem.minimize:
        return
    message = f"the certificate is for another problem, that of --problem {kind[:20]!r}"
    if minimize:
        message += " with --minimize"
    elif problem.minimize and kind in _QUADRATIC_KINDS:
        message += " with --maximize, or without --minimize"
    raise VerificationError(message)


def _require_same_size(stated_graph: Any, problem: Any) -> None:
    """Verify that the certificate is for as many vertices and edges as the problem has."""
    n = field(stated_graph, "n", int)
    m = field(stated_graph, "m", int)
    if n == problem.n and m == problem.m:
        return
    if problem.kind in _QUADRATIC_KINDS:
        raise VerificationError(
            f"the certificate is for a model with {n} variables and {m} constraints, and this "
            f"one has {problem.n} and {problem.m}"
        )
    message = (
        f"the certificate is for a graph with {n} vertices and {m} edges, and this "
        f"one has {problem.n} and {problem.m}"
    )
    if n == problem.n and m + problem.m == n * (n - 1) // 2:
        message += ": is the complement meant?"
    raise VerificationError(message)


def _require_same_offset(certificate: Any, problem: Any) -> None:
    """Verify that the certificate is for the problem's offset. One that names none is for 0."""
    offset = fraction(certificate, "offset", sign=ANY_SIGN) if "offset" in certificate else 0
    if offset != problem.offset:
        raise VerificationError("the certificate is for this model with another offset")


def _digest(problem: Any, edges: Any, is_stable_set: bool) -> str:
    """Return the SHA-256 of a text that has a line for each term, and then for each edge."""
    terms = sorted(problem.terms.items())
    if is_stable_set:
        lines = [f"{weight}\n" for _, weight in terms]
    else:
        lines = [f"{i} {j} {c}\n" for (i, j), c in terms]
    lines += [f"{i} {j}\n" for i, j in sorted(zip(*edges.T.tolist(), strict=True))]
    return hashlib.sha256("".join(lines).encode()).hexdigest()


def automorphism(images: Any, objective: Objective) -> list[int]:
    """Verify that a list of images is a permutation that keeps all terms and edges, and return it.

    Such a permutation takes each solution to a solution of the same value.
    """
    complaint = "it names a map that is not an automorphism of the graph"
    require(are_integers(images) and sorted(images) == list(range(objective.n)), complaint)
    terms = objective.terms
    edges = objective.edges
    keeps_terms = all(terms.get(ordered(images[i], images[j])) == c for (i, j), c in terms.items())
    keeps_edges = all(ordered(images[i], images[j]) in edges for i, j in edges)
    require(keeps_terms and keeps_edges, complaint)
    return images


def ordered(i: int, j: int) -> Pair:
    """Return the pair with its lower vertex first."""
    return (i, j) if i <= j else (j, i)


# ---- 2. The whole check --------------------------------------------------------------------------


@dataclass(frozen=True)
class ProvedBound:
    """What a certificate proves.

    Attributes
    ----------
    upper_bound : Fraction or None
        No solution has a larger value, and neither does the exact subgraph hierarchy (ESH) at
        level ``order``. It is None for a minimised problem, which has ``lower_bound`` instead.
    order : int or None
        The most vertices in one of the inequalities used. It is None if there are ``pairs``, or if
        the proof begins with presolve, since the bound then belongs to no level of the hierarchy.
    cuts : int
        The number of cuts that were checked.
    lower_bound : Fraction or None
        No solution of a minimised problem has a smaller value. A proof from `solve` has both
        bounds, of which one is the value of its solution.
    pairs : int
        The number of rows that the proof has for pairs of vertices.
    leaves : int
        The number of leaves in a proof from `solve`, and otherwise 0. For such a proof, ``order``
        is None, ``cuts`` counts the cuts of all leaves, and ``pairs`` is the most in one leaf.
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


def check_document(
    certificate: Mapping[str, Any], given: Any, weight: Any = None, max_work: float = MAX_WORK
) -> ProvedBound:
    """Verify that no solution of a problem is better than the bound that a certificate claims.

    The certificate is the JSON of its file, in a version up to 4; `presolved_checker` takes version
    5. The steps of the check are counted before they are taken, and more than ``max_work`` are
    refused.
    """
    problem = as_problem(given, weight)
    certificate = _in_latest_version(certificate, problem.n)
    return check_bound(certificate, problem, objective_of(certificate, problem), max_work)


def check_bound(
    certificate: Mapping[str, Any],
    problem: Any,
    objective: Objective,
    max_work: float,
    postsolve: Callable[[Fraction], Fraction] = Fraction,
) -> ProvedBound:
    """Verify a certificate's cuts and squares for an objective, and the bound that it claims.

    The caller has verified that ``postsolve`` takes a bound on that objective to one on the
    problem's own. By default the two are the same.
    """
    budget = WorkLimit(max_work)
    squares = Squares(certificate, objective, budget)
    claim = fraction(certificate, "bound", sign=ANY_SIGN)
    cuts = _read_cuts(certificate, objective, budget)

    a, b = _sum_of_valid_cuts(cuts, objective)
    proved = users_value(postsolve(squares.bound(a, b)), problem)
    require(claim == proved, "its numbers do not add up to the bound that it claims")

    return ProvedBound(
        upper_bound=None if problem.minimize else claim,
        lower_bound=claim if problem.minimize else None,
        order=_level(cuts, squares, objective.n),
        cuts=len(cuts),
        pairs=len(squares.pairs),
    )


def _in_latest_version(certificate: Mapping[str, Any], n: int) -> dict[str, Any]:
    """Return a certificate with those keys added that its version leaves implicit."""
    name = field(certificate, "format", str)
    version = field(certificate, "version", int)
    is_known = name == "stab2-certificate" and version in (1, 2, 3, 4)
    require(is_known, "its format or version is unknown")
    completed = dict(certificate)
    if version == 1:
        completed["problem"] = "stable"
        completed["minimize"] = False
        completed["blocks"] = [list(range(n + 1))]
    if version < 3:
        completed["pairs"] = []
    return completed


def _read_cuts(
    certificate: Mapping[str, Any], objective: Objective, budget: WorkLimit
) -> list[tuple[int, StoredCut]]:
    """Verify that no multiplier is negative, and return each multiplier with its cut."""
    cuts = []
    for number, record in enumerate(field(certificate, "cuts", list), start=1):
        multiplier = field(record, "multiplier", int)
        require(multiplier >= 0, f"cut {number} has a negative multiplier")
        cut = read_inequality(record, f"cut {number}", objective.n)
        budget.spend_on(cut, objective.edges)
        cuts.append((multiplier, cut))
    return cuts


def _sum_of_valid_cuts(
    cuts: list[tuple[int, StoredCut]], objective: Objective
) -> tuple[dict[Pair, int], int]:
    """Verify that each cut is valid, and return the sum a·X ≤ b of the cuts times their m."""
    a: dict[Pair, int] = defaultdict(int)
    b = 0
    for number, (multiplier, cut) in enumerate(cuts, start=1):
        holds = is_valid(cut, objective.edges, objective.is_max_cut)
        require(holds, f"cut {number} cuts off a {objective.solution_noun}")
        for pair, c in cut.a.items():
            a[pair] += multiplier * c
        b += multiplier * cut.b
    return a, b


def _level(cuts: list[tuple[int, StoredCut]], squares: Squares, n: int) -> int | None:
    """Return the lowest level of the hierarchy for which the proof holds too, if there is one.

    Level k satisfies all valid inequalities on up to k vertices. X_ij ≥ 0 is one on two vertices.
    """
    if squares.pairs:
        return None
    level = max((len(cut.vertices) for _, cut in cuts), default=0)
    if squares.nonnegative:
        level = max(level, min(2, n))
    return level


# ---- 3. The validity of a cut --------------------------------------------------------------------


class StoredCut(NamedTuple):
    """The claim that a·X ≤ b, where a mentions just the ascending ``vertices``."""

    a: dict[Pair, int]
    b: int
    vertices: list[int]


def read_inequality(record: Any, name: str, n: int) -> StoredCut:
    """Verify that a record is an inequality on vertices below n. Messages call it ``name``."""
    a: dict[Pair, int] = {}
    complaint = f"{name} has a term that is not [i, j, a] with 0 ≤ i ≤ j < {n}"
    for term in field(record, "terms", list):
        require(are_integers(term) and len(term) == 3, complaint)
        i, j, c = term
        require(0 <= i <= j < n, complaint)
        a[i, j] = a.get((i, j), 0) + c
    vertices = sorted({v for pair in a for v in pair})
    return StoredCut(a, field(record, "b", int), vertices)


def is_valid(cut: StoredCut, edges: set[Pair], on_signs: bool) -> bool:
    """Tell whether an inequality holds for all stable sets, or if ``on_signs`` for all ±1 vectors.

    The left side depends only on the inequality's own vertices, so only these are tried.
    """
    if on_signs:
        return _largest_on_signs(cut.a, cut.vertices) <= cut.b
    return _largest_on_stable_sets(cut.a, cut.vertices, edges) <= cut.b


def _largest_on_signs(a: Mapping[Pair, int], vertices: list[int]) -> int:
    """Return the maximum of Σ a_ij z_i z_j over all signs z on the vertices.

    Write z = 1 - 2s for a 0/1 vector s. Then z_i z_j = 1 - 2 s_i - 2 s_j + 4 s_i s_j.
    """
    constant = sum(a.values())
    terms: dict[Pair, int] = defaultdict(int)
    for (i, j), c in a.items():
        terms[i, i] -= 2 * c
        terms[j, j] -= 2 * c
        terms[i, j] += 4 * c
    # The signs z and -z have the same value, so s may be taken to be 0 on the first vertex.
    return constant + _largest_on_stable_sets(terms, vertices[1:], edges=set())


def _largest_on_stable_sets(a: Mapping[Pair, int], vertices: list[int], edges: set[Pair]) -> int:
    """Return the maximum of Σ a_ij s_i s_j, by listing the stable sets on ascending vertices."""
    # Each stable set among the vertices so far, with its value.
    sets: list[tuple[tuple[int, ...], int]] = [((), 0)]
    for v in vertices:
        neighbours = {u for u in vertices if (u, v) in edges}
        # Adding v to a set gains a_vv, and a_uv for each member u.
        gains = {u: a.get((u, v), 0) for u in vertices}
        sets += [
            ((*members, v), value + gains[v] + sum(map(gains.__getitem__, members)))
            for members, value in sets
            if neighbours.isdisjoint(members)
        ]
    return max(value for _, value in sets)


# ---- 4. The polynomial, and its bound ------------------------------------------------------------


class _FactorBlock(NamedTuple):
    """Some columns of L, which are zero outside the rows with the given ``numbers``.

    Row 0 belongs to the constant 1, row v + 1 to s_v, and row n + 1 + k to the k-th pair. Zeros
    at the end of a row may be left out.
    """

    numbers: list[int]
    rows: list[list[int]]


class Squares:
    """The part of a proof besides its cuts: the factor L, the scales p and q, and the symmetries.

    Attributes
    ----------
    pairs : list
        The pairs of vertices whose products s_i s_j are entries of y.
    nonnegative : bool
        Whether the proof uses that no product of several s_i is negative.
    """

    def __init__(self, proof: Mapping[str, Any], objective: Objective, budget: WorkLimit) -> None:
        """Read these from a certificate or a leaf, and count the work that `bound` will take."""
        self._objective = objective
        self._budget = budget
        self.pairs = _read_pairs(proof, objective)
        self._blocks = _read_blocks(proof, objective, len(self.pairs))
        self._unchecked_maps = field(proof, "automorphisms", list)

        map_count = len(self._unchecked_maps)
        budget.spend(map_count * (objective.n + len(objective.edges) + len(objective.terms)))
        budget.spend(sum(_steps_for_block(block.rows, map_count) for block in self._blocks))

        self.nonnegative = field(proof, "nonnegative", bool)
        if objective.is_max_cut:
            require(not self.nonnegative, "products of signs can be negative")
        self._multiplier_scale = fraction(proof, "multiplier_scale")
        self._factor_scale = fraction(proof, "factor_scale")

    def bound(self, a: Mapping[Pair, int], b: int, scale: int = 1) -> Fraction:
        """Return an upper bound on the objective, given that every solution satisfies a·X ≤ b.

        The objective may be that of the proof times a positive ``scale``.
        """
        p = scale * self._multiplier_scale
        q = scale * self._factor_scale
        # The whole polynomial is multiplied by this, which avoids most arithmetic on fractions.
        denominator = 2 * p.denominator * q.denominator
        polynomial: dict[Monomial, Any] = defaultdict(int)
        self._add_objective(polynomial, times=denominator)
        self._add_slack(polynomial, a, b, times=int(p * denominator))
        self._add_square(polynomial, times=int(q * denominator))
        return Fraction(self._largest_value(polynomial), denominator)

    def _add_objective(self, polynomial: dict[Monomial, Any], times: int) -> None:
        """Add an even multiple of the objective."""
        terms = self._objective.terms
        on_signs = self._objective.is_max_cut
        if on_signs:
            # A term c_ij counts if the two signs differ, so it is c_ij (1 - s_i s_j) / 2.
            polynomial[()] += times // 2 * sum(terms.values())
            times = -(times // 2)
        for (i, j), c in terms.items():
            polynomial[_product((i,), (j,), on_signs)] += times * c

    def _add_slack(
        self, polynomial: dict[Monomial, Any], a: Mapping[Pair, int], b: int, times: int
    ) -> None:
        """Add a multiple of b - a·X. X is 0 on the edges, so their terms are left out."""
        on_signs = self._objective.is_max_cut
        polynomial[()] += times * b
        for i, j in a.keys() - self._objective.edges:
            polynomial[_product((i,), (j,), on_signs)] -= times * a[i, j]

    def _add_square(self, polynomial: dict[Monomial, Any], times: int) -> None:
        """Add a multiple of |Lᵀy|². That is a sum over the blocks, as they share no column."""
        objective = self._objective
        y: list[Monomial] = [(), *((v,) for v in range(objective.n)), *self.pairs]
        neighbours = objective.neighbours()
        for block in self._blocks:
            entries = [y[number] for number in block.numbers]
            terms = _terms_of_square(entries, block.rows, neighbours, objective.is_max_cut)
            for monomial, coefficient in terms:
                polynomial[monomial] += times * coefficient

    def _largest_value(self, polynomial: dict[Monomial, Any]) -> Any:
        """Return a bound on the polynomial's mean over the images of any solution. This empties it.

        The images of a solution under the automorphisms are solutions of the same value. So that
        value is at most the mean of the polynomial over them. In this mean, all monomials of one
        orbit have the same value, and hence their coefficients can be added up.

        That common value lies in [0, 1], or for signs in [-1, 1]. So an orbit contributes at most
        the absolute value of its sum. A negative sum is dropped instead if the proof is
        ``nonnegative``, and always for a single s_v, which occurs only where s is 0 or 1.
        """
        maps = [automorphism(images, self._objective) for images in self._unchecked_maps]
        steps_per_absent = _STEPS_PER_ABSENT_MONOMIAL + _STEPS_PER_IMAGE * len(maps)
        bound = polynomial.pop(())
        while polynomial:
            monomial, orbit_sum = polynomial.popitem()
            for image in _rest_of_orbit(monomial, maps):
                if image in polynomial:
                    orbit_sum += polynomial.pop(image)
                else:
                    self._budget.spend(steps_per_absent)
            if self.nonnegative or len(monomial) == 1:
                bound += max(orbit_sum, 0)
            else:
                bound += abs(orbit_sum)
        return bound


def _read_pairs(proof: Mapping[str, Any], objective: Objective) -> list[Monomial]:
    """Verify that each listed pair has two different vertices, and return the pairs."""
    pairs = field(proof, "pairs", list)
    if objective.is_max_cut:
        require(not pairs, "a max-cut has no rows for pairs")
    n = objective.n
    for pair in pairs:
        is_pair = are_integers(pair) and len(pair) == 2 and 0 <= pair[0] < pair[1] < n
        require(is_pair, f"one of its pairs is not [i, j] with 0 ≤ i < j < {n}")
    return [tuple(pair) for pair in pairs]


def _read_blocks(proof: Mapping[str, Any], objective: Objective, pairs: int) -> list[_FactorBlock]:
    """Verify that L is a matrix of integers whose rows belong to entries of y, and return it."""
    # A max-cut has no row for the constant, so that its polynomial has no single sign s_v.
    first = 1 if objective.is_max_cut else 0
    last = objective.n + pairs
    all_rows = field(proof, "factor", list)
    blocks = []
    used = 0
    for numbers in field(proof, "blocks", list):
        require(
            is_ascending(numbers) and numbers and first <= numbers[0] and numbers[-1] <= last,
            f"a block is no ascending list of rows from {first} to {last}",
        )
        rows = all_rows[used : used + len(numbers)]
        used += len(numbers)
        is_matrix = all(are_integers(row) and len(row) <= len(numbers) for row in rows)
        require(is_matrix, "its factor has not rows of integers, as many as a block has at most")
        blocks.append(_FactorBlock(numbers, rows))
    require(used == len(all_rows), f"its factor is not {used} rows of integers")
    return blocks


def _product(first: Monomial, second: Monomial, on_signs: bool) -> Monomial:
    """Return the product of two monomials.

    The square of a 0 or a 1 is itself, so each vertex is kept once. The square of a sign is 1. With
    signs, both monomials are single vertices, since a max-cut has no pairs.
    """
    if on_signs and first == second:
        return ()
    return tuple(sorted({*first, *second}))


def _terms_of_square(
    y: list[Monomial],
    rows: list[list[int]],
    neighbours: list[set[int]],
    on_signs: bool,
    band_rows: int = _BAND_ROWS,
) -> Iterator[tuple[Monomial, int]]:
    """Yield terms that add up to |Lᵀy|² at every solution, where L has the given rows.

    |Lᵀy|² is the sum of (L Lᵀ)_uv y_u y_v over all u and v. If an edge joins a vertex of y_u to one
    of y_v, then y_u y_v is 0 at every solution, and that term is left out.

    L is usually triangular, with the zeros at the end of a row left out. To profit from this, the
    rows are sorted by length. A band of them at a time is multiplied with itself and with all later
    rows, and for that the later rows can be cut to the band's width.
    """
    order = sorted(range(len(rows)), key=lambda u: len(rows[u]))
    for start in range(0, len(order), band_rows):
        later_y = [y[u] for u in order[start:]]
        later_rows = [rows[u] for u in order[start:]]
        width = max(1, *map(len, later_rows[:band_rows]))
        matrix = [row[:width] + [0] * (width - len(row)) for row in later_rows]
        gram = fmpz_mat(matrix[:band_rows]) * fmpz_mat(matrix).transpose()
        for u, first in enumerate(later_y[:band_rows]):
            if len(first) == 1:  # A copy would be slow for a vertex that lies in many blocks.
                adjacent = neighbours[first[0]]
            else:
                adjacent = set().union(*(neighbours[vertex] for vertex in first))
            for v in range(u, len(later_y)):
                second = later_y[v]
                if adjacent.isdisjoint(second):
                    # An entry above the diagonal also stands for the equal one below it.
                    count = 1 if u == v else 2
                    yield _product(first, second, on_signs), count * int(gram[u, v])


def _rest_of_orbit(first: Monomial, maps: list[list[int]]) -> Iterator[Monomial]:
    """Yield the other images of a monomial under the group that the maps generate, each once."""
    orbit = [first]
    seen = {first}
    for monomial in orbit:  # The list grows during this loop.
        for images in maps:
            image = tuple(sorted(map(images.__getitem__, monomial)))
            if image not in seen:
                seen.add(image)
                orbit.append(image)
                yield image


# ---- 5. Counting the work ------------------------------------------------------------------------
# Nothing in this part bears on whether a bound is true. It keeps a short file from causing a check
# that does not end.

# The steps for handling one entry of L Lᵀ in Python.
_STEPS_PER_ENTRY = 10
# The steps for applying one automorphism to one monomial.
_STEPS_PER_IMAGE = 2
# FLINT multiplies this many pairs of 64-bit words in the time of one step.
_PRODUCTS_PER_STEP = 64
# The steps for a monomial that lies in an orbit and not in the polynomial. This is more than its
# time, so that the memory for such monomials is limited too.
_STEPS_PER_ABSENT_MONOMIAL = 200


class WorkLimit:
    """Counts the steps of a check before they are taken, and allows up to ``most`` steps."""

    def __init__(self, most: float) -> None:
        self._most = most
        self._spent = 0

    def spend(self, steps: int) -> None:
        """Count some steps, and refuse them if they exceed the limit."""
        self._spent += steps
        if self._spent > self._most:
            raise TooLargeError(
                f"the check would take more than the limit of {self._most:.3g} steps, of which a "
                "core does about 1e7 in a second: --max-work (in Python, max_work=) raises it"
            )

    def spend_on(self, cut: StoredCut, edges: set[Pair]) -> None:
        """Count the steps that `is_valid` takes for a cut."""
        sets = _count_stable_sets(cut.vertices, edges)
        self.spend(sets * len(cut.vertices) * _words_in_largest(cut.a.values()))


def _steps_for_block(rows: list[list[int]], map_count: int) -> int:
    """Return the steps for multiplying out a block of L, and for the orbits of its monomials."""
    lengths = sorted(map(len, rows))
    products = 0
    for start in range(0, len(lengths), _BAND_ROWS):
        band = lengths[start : start + _BAND_ROWS]
        products += len(band) * (len(lengths) - start) * max(band)
    word_products = products * max(map(_words_in_largest, rows)) ** 2
    steps_per_entry = _STEPS_PER_ENTRY + map_count * _STEPS_PER_IMAGE
    return len(rows) ** 2 * steps_per_entry + word_products // _PRODUCTS_PER_STEP


def _count_stable_sets(vertices: list[int], edges: set[Pair]) -> int:
    """Return the number of stable sets on some ascending vertices, without listing them.

    The vertices are taken one at a time. Sets that exclude the same later vertices have the same
    extensions, so only their number is kept. Bit 0 of such a mask stands for the next vertex.
    """
    counts_by_mask = {0: 1}
    for place, v in enumerate(vertices):
        later = vertices[place + 1 :]
        neighbours = sum(1 << bit for bit, u in enumerate(later) if (v, u) in edges)
        new_counts: dict[int, int] = defaultdict(int)
        for excluded, count in counts_by_mask.items():
            new_counts[excluded >> 1] += count
            if not excluded & 1:  # These sets can also take v.
                new_counts[(excluded >> 1) | neighbours] += count
        counts_by_mask = new_counts
        if sum(counts_by_mask.values()) > _MOST_STABLE_SETS:
            limit = f"the limit of {_MOST_STABLE_SETS:,} stable sets"
            raise TooLargeError(f"a cut on {len(vertices)} vertices is beyond {limit}")
    return counts_by_mask[0]


def _words_in_largest(numbers: Iterable[int]) -> int:
    """Return how many 64-bit words the largest of some integers takes."""
    return 1 + max(map(abs, numbers), default=0).bit_length() // 64


# ---- 6. Reading untrusted JSON -------------------------------------------------------------------

# "p" or "p/q" with q > 0. Each has at most 4000 digits, since Python reads no more than 4300.
_UNSIGNED_FRACTION = r"[0-9]{1,4000}(/[1-9][0-9]{0,3999})?"


def require(condition: object, complaint: str) -> None:
    """Refuse the certificate unless the condition holds."""
    if not condition:
        raise VerificationError(REFUSAL + complaint)


def field(record: Any, key: str, kind: type) -> Any:
    """Return the value at a key, which must have exactly that type. So True is no integer."""
    is_there = isinstance(record, Mapping) and type(record.get(key)) is kind
    require(is_there, f'its "{key}" is missing or of the wrong type')
    return record[key]


def fraction(record: Any, key: str, sign: str = NO_SIGN) -> Fraction:
    """Return the fraction that is written as a string at a key, after the pattern ``sign``."""
    text = field(record, key, str)
    expected = "a fraction p/q ≥ 0" if sign == NO_SIGN else "a fraction p/q"
    require(re.fullmatch(sign + _UNSIGNED_FRACTION, text), f'its "{key}" is not {expected}')
    return Fraction(text)


def are_integers(values: Any) -> bool:
    """Tell whether a value is a list of integers, without booleans."""
    return type(values) is list and set(map(type, values)) <= {int}


def is_ascending(values: Any) -> bool:
    """Tell whether a value is a list of integers, each larger than the one before it."""
    return are_integers(values) and values == sorted(set(values))
