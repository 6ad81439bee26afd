"""The one type for every objective over STAB², with exact coefficients."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import gcd, lcm

import numpy as np
from numpy.typing import NDArray

from stab2.graphs.graph import Graph
from stab2.runtime.arrays import Integers

STABLE, MAXCUT, QUBO = PROBLEMS = ("stable", "maxcut", "qubo")

Terms = Mapping[tuple[int, int], Fraction]


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """The best value of Σ c_ij x_i x_j over the stable sets x of a graph.

    In a max-cut the sum is Σ c_ij |x_i - x_j|, and ``graph`` has no edges.

    Attributes
    ----------
    kind : {"stable", "maxcut", "qubo"}
    graph : Graph
    terms : dict
        The c_ij by their positions i ≤ j.
    minimize : bool
    """

    kind: str
    graph: Graph
    terms: Terms
    minimize: bool = False

    @property
    def n(self) -> int:
        """The number of vertices, or variables."""
        return self.graph.n

    @property
    def m(self) -> int:
        """The number of edges: in a max-cut those that may be cut, and else those that forbid."""
        return len(self.terms) if self.kind == MAXCUT else self.graph.m

    def __repr__(self) -> str:
        return f"<{type(self).__name__} n={self.n}, m={self.m}{', minimised' * self.minimize}>"

    @cached_property
    def gains(self) -> Terms:
        """The terms other than 0, with the sign that makes the problem one of maximising."""
        return {pair: -c if self.minimize else c for pair, c in self.terms.items() if c}

    @property
    def attainable_gains(self) -> Terms:
        """The `gains` without those on edges, which no solution has."""
        if self.kind == STABLE or not self.graph.m:
            return self.gains
        edges = {(i, j) for i, j in self.graph.edges.tolist()}
        return {pair: c for pair, c in self.gains.items() if pair not in edges}

    @cached_property
    def step(self) -> Fraction:
        """The best value is a multiple of this."""
        return granule(c for c in self.gains.values() if self.kind != STABLE or c > 0)

    @property
    def goal(self) -> str:
        """What the best value is called."""
        if self.kind == QUBO:
            return "min xᵀQx" if self.minimize else "max xᵀQx"
        return "alpha" if self.kind == STABLE else "max cut"

    def gain(self, chosen: Iterable[int]) -> Fraction:
        """Return the exact sum of the `gains` for the x that is 1 at the chosen positions."""
        x, is_cut = set(chosen), self.kind == MAXCUT
        counted = (
            c
            for (i, j), c in self.gains.items()
            if ((i in x) != (j in x) if is_cut else i in x and j in x)
        )
        return exact_sum(counted)


def stable_sets(graph: Graph) -> Problem:
    """Return the problem of the heaviest stable set."""
    weights = graph.weights or (Fraction(1),) * graph.n
    return Problem(STABLE, graph, {(v, v): weight for v, weight in enumerate(weights)})


def relabelled(problem: Problem, labels: Iterable[Hashable]) -> Problem:
    """Return the same problem with other names for its vertices."""
    graph = Graph(tuple(labels), problem.graph.edges, problem.graph.weights)
    return Problem(problem.kind, graph, problem.terms, problem.minimize)


def pairs_of(terms: Terms) -> Integers:
    """Return the positions of the terms, a row for each."""
    return np.array([*terms], dtype=np.int64).reshape(-1, 2)


def granule(values: Iterable[Fraction]) -> Fraction:
    """Return the largest number of which all are multiples, and so all their sums; else 1."""
    ratios = {value.as_integer_ratio() for value in values} - {(0, 1)} or {(1, 1)}
    return Fraction(gcd(*(p for p, _ in ratios)), lcm(*(q for _, q in ratios)))


def in_multiples(values: Iterable[Fraction], unit: Fraction) -> NDArray[np.object_]:
    """Return the integers that give the values when multiplied by a unit which divides them all."""
    p, q = unit.as_integer_ratio()
    return np.array([c.numerator * q // (c.denominator * p) for c in values], dtype=object)


def exact_sum(values: Iterable[Fraction]) -> Fraction:
    """Return the sum, far faster than by adding fractions."""
    by_denominator: dict[int, int] = {}
    for p, q in map(Fraction.as_integer_ratio, values):
        by_denominator[q] = by_denominator.get(q, 0) + p
    return sum((Fraction(p, q) for q, p in by_denominator.items()), Fraction(0))
