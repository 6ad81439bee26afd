"""The one type for every objective over STAB², with exact coefficients."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from stab2.graphs.convert import reordered
from stab2.graphs.graph import Graph
from stab2.graphs.kinds import ISING_MODEL, KINDS, MAX_CUT, QUADRATIC, STABLE_SET, Kind, with_sense
from stab2.graphs.multiples import Multiples, exact_multiples
from stab2.graphs.terms import Terms, added_up, diagonal_pairs

# The values of `Problem.kind`.
STABLE = STABLE_SET.name
MAXCUT = MAX_CUT.name
QUBO = QUADRATIC.name
ISING = ISING_MODEL.name
PROBLEMS = tuple(KINDS)


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """The best value of offset + Σ c_ij x_i x_j over the stable sets x of a graph.

    In a max-cut the sum is Σ c_ij |x_i - x_j|, and ``graph`` has no edges. The methods of stab2
    always maximise. So they work with the *gains*, which are the c_ij, or their negatives in a
    problem that is minimised. Gains leave out the offset.

    Attributes
    ----------
    kind : {"stable", "maxcut", "qubo", "ising"}
    graph : Graph
    terms : mapping
        The c_ij by their positions i ≤ j. Those of an Ising model are for x = (s + 1) / 2.
    minimize : bool
    offset : Fraction
        The constant of the objective, which is its value at x = 0.
    """

    kind: str
    graph: Graph
    terms: Terms
    minimize: bool = False
    offset: Fraction = Fraction(0)

    @property
    def traits(self) -> Kind:
        """What sets this kind of problem apart."""
        return KINDS[self.kind]

    @property
    def n(self) -> int:
        """The number of vertices, or variables."""
        return self.graph.n

    @property
    def m(self) -> int:
        """The number of edges: those that may be cut, or else those that no solution may hold."""
        return len(self.terms) if self.traits.is_cut else self.graph.m

    def __repr__(self) -> str:
        sense = ", minimised" if self.minimize else ""
        return f"<{type(self).__name__} n={self.n}, m={self.m}{sense}>"

    @cached_property
    def gains(self) -> Terms:
        """The terms other than 0, with the sign that makes the problem one of maximising."""
        terms = self.terms.without_zeros()
        return Terms(terms.pairs, -terms.multiples, terms.unit) if self.minimize else terms

    @cached_property
    def attainable_gains(self) -> Terms:
        """The `gains` without those on edges, which no solution has."""
        if self.traits.is_linear or not self.graph.m:
            return self.gains
        as_key = (self.n, 1)  # The pair (i, j) becomes the number i n + j.
        is_edge = np.isin(self.gains.pairs @ as_key, self.graph.edges @ as_key)
        return self.gains.where(~is_edge)

    @cached_property
    def step(self) -> Fraction:
        """The best gain is a multiple of this."""
        gains = self.gains
        if self.traits.is_linear:
            # No optimal stable set needs a vertex of negative weight.
            gains = gains.where(gains.multiples > 0)
        return gains.common_divisor()

    @property
    def goal(self) -> str:
        """What the best value is called."""
        return self._with_offset(with_sense(self.traits.goal, self.minimize))

    @property
    def latex_goal(self) -> str:
        """The formula for the best value."""
        return self._with_offset(with_sense(self.traits.latex_goal, self.minimize))

    def _with_offset(self, goal: str) -> str:
        # The energy of spins includes its constant by definition, and xᵀQx does not.
        if self.offset and not self.traits.has_spins:
            return f"{goal} + c"
        return goal

    @cached_property
    def digest(self) -> str:
        """The problem's SHA-256 in a certificate; see docs/internals/certificates.md."""
        return digest_of(self)

    def gain(self, chosen: Iterable[int]) -> Fraction:
        """Return the exact sum of the `gains` for the x that is 1 at the chosen positions."""
        x = np.zeros(self.n, dtype=bool)
        x[list(chosen)] = True
        first, second = x[self.gains.pairs.T]
        return self.gains.take(self.traits.counting_pairs(first, second)).total()

    def value_of_gain(self, gain: Fraction) -> Fraction:
        """Return the value of the user's objective at which the `gains` add up to ``gain``."""
        return self.offset - gain if self.minimize else self.offset + gain

    def gain_of_value(self, value: Fraction) -> Fraction:
        """Undo `value_of_gain`."""
        return self.offset - value if self.minimize else value - self.offset

    def sample(self, solution: Iterable[Hashable]) -> dict[Hashable, int]:
        """Return the value of each of the user's variables, given the labels of the x_i = 1."""
        other_value = -1 if self.traits.has_spins else 0
        return dict.fromkeys(self.graph.labels, other_value) | dict.fromkeys(solution, 1)


def digest_of(problem: Problem, lines_at_a_time: int = 4096) -> str:
    """Return `Problem.digest`. Its text can be huge, so it is hashed in pieces."""
    digest = hashlib.sha256()
    names = np.array([str(v) for v in range(problem.n)], dtype=object)

    def add_lines(*columns: Iterable[str]) -> None:
        lines = map(" ".join, zip(*columns, strict=True))
        digest.update("\n".join(lines).encode() + b"\n")

    for start in range(0, len(problem.terms), lines_at_a_time):
        terms = problem.terms.take(slice(start, start + lines_at_a_time))
        # A linear objective has a term for each vertex in order, so its lines need no positions.
        positions = [] if problem.traits.is_linear else names[terms.pairs.T].tolist()
        add_lines(*positions, terms.as_text())
    for start in range(0, problem.graph.m, lines_at_a_time):
        edges = problem.graph.edges[start : start + lines_at_a_time]
        add_lines(*names[edges.T].tolist())
    return digest.hexdigest()


def stable_sets(graph: Graph) -> Problem:
    """Return the problem of the heaviest stable set."""
    weights = np.array(graph.weights, dtype=object) if graph.weights else np.ones(graph.n, int)
    pairs = diagonal_pairs(graph.n)
    exact = exact_multiples(weights, "weight {}".format)
    return Problem(STABLE, graph, Terms(pairs, exact.integers(), exact.unit))


def relabelled(problem: Problem, labels: Iterable[Hashable]) -> Problem:
    """Return the same problem with other names for its vertices."""
    graph = Graph(tuple(labels), problem.graph.edges, problem.graph.weights)
    return Problem(problem.kind, graph, problem.terms, problem.minimize, problem.offset)


def reordered_problem(problem: Problem, labels: Sequence[Hashable]) -> Problem:
    """Return the same problem with its vertices in the order of the ``labels``."""
    new_positions = np.argsort(problem.graph.positions(labels))
    terms = problem.terms
    values = Multiples.of(terms.multiples)
    pairs, multiples = added_up(problem.n, new_positions[terms.pairs], values)
    graph = reordered(problem.graph, labels)
    moved_terms = Terms(pairs, multiples, terms.unit)
    return Problem(problem.kind, graph, moved_terms, problem.minimize, problem.offset)
