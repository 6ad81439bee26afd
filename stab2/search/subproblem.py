"""What a node of the search maximises, in whole numbers, and how it lies within its parent."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stab2.graphs.graph import Graph
from stab2.graphs.multiples import Multiples, Whole, common_divisor
from stab2.graphs.problem import MAXCUT, QUBO, Problem
from stab2.graphs.terms import Terms, added_up
from stab2.runtime.arrays import Flags, Integers

# Larger gains are scaled down for the solver, whose floats must hold their squares.
_MOST_BITS = 200


@dataclass(frozen=True, eq=False)
class Subproblem:
    """The best value of Σ c x_i x_j over the stable sets x, or in a max-cut of Σ c |x_i - x_j|.

    The ``gains`` c are integers other than 0, for the ascending ``pairs`` i ≤ j, of which none is
    among the ``edges``. A gain of 1 is worth ``unit`` to the user.
    """

    kind: str
    n: int
    edges: Integers
    pairs: Integers
    gains: Whole
    unit: Fraction

    @classmethod
    def of(cls, problem: Problem) -> Subproblem:
        """Return the whole problem. The gains of a QUBO are even, as its max-cut halves them."""
        terms = problem.attainable_gains
        unit = terms.granule() / (2 if problem.kind == QUBO else 1)
        gains = terms.in_multiples_of(unit)
        return cls(problem.kind, problem.n, problem.graph.edges, terms.pairs, gains, unit)

    @cached_property
    def step(self) -> int:
        """Every value is a multiple of this."""
        if self.kind != MAXCUT:
            return common_divisor(self.gains) or 1
        # A cut weighs as much as the degrees on one side, less twice the edges within that side.
        # So the step doubles if each degree is an even multiple of the gains' divisor.
        divisor = common_divisor(self.gains) or 1
        is_odd = (self.gains % (2 * divisor)).astype(bool)
        has_odd_degree = (np.bincount(self.pairs[is_odd].ravel()) % 2).any()
        return divisor if has_odd_degree or not len(self.gains) else 2 * divisor

    @cached_property
    def plain_bound(self) -> int:
        """The bound that takes each term on its own."""
        return self.rounded(int(self.gains[self.gains > 0].sum()))

    @property
    def weights(self) -> Whole:
        """The gain of each vertex alone."""
        weights, is_own = np.zeros(self.n, dtype=object), np.equal(*self.pairs.T)
        weights[self.pairs[is_own, 0]] = self.gains[is_own]
        return weights

    @property
    def links(self) -> Integers:
        """The edges, and the pairs of two vertices that have a gain."""
        return np.vstack([self.edges, self.pairs[np.not_equal(*self.pairs.T)]])

    @cached_property
    def shrinking(self) -> int:
        """The power of two by which `as_problem` divides the gains."""
        largest = max(self.gains.max(initial=0), -self.gains.min(initial=0))
        return 1 << max(largest.bit_length() - _MOST_BITS, 0)

    def rounded(self, bound: int | Fraction) -> int:
        """Return the largest value that a bound leaves possible."""
        return bound // self.step * self.step

    def value(self, x: Flags) -> int:
        """Return the gain of a solution."""
        first, second = x[self.pairs.T]
        return int(self.gains[first ^ second if self.kind == MAXCUT else first & second].sum())

    def as_problem(self) -> Problem:
        """Return the form that the solvers take."""
        terms = Terms(self.pairs, self.gains, Fraction(1, self.shrinking))
        return Problem(self.kind, Graph(tuple(range(self.n)), self.edges), terms)

    def with_terms(
        self, kind: str, n: int, edges: Integers, pairs: Integers, gains: Whole
    ) -> Subproblem:
        """Return a subproblem in the same unit. Its pairs may be in any order, and repeat."""
        pairs, sums = added_up(n, pairs, Multiples.of(gains))
        is_kept = sums != 0
        if kind == MAXCUT:
            is_kept &= np.not_equal(*pairs.T)
        return Subproblem(kind, n, edges, pairs[is_kept], sums[is_kept], self.unit)


class PostsolveMap(NamedTuple):
    """How a subproblem lies in its parent, where its value v is ``copies`` · v + ``constant``.

    The parent's x is 0, but at the ``sources``, where it is the child's x at the ``targets``. After
    that it is ``turned`` over at some vertices.
    """

    sources: Integers
    targets: Integers
    turned: Integers
    constant: int = 0
    copies: int = 1

    def worth(self, value: int) -> int:
        """Return a value in the parent's terms."""
        return self.copies * value + self.constant

    def write(self, own: Flags, x: Flags) -> None:
        """Write a solution of the subproblem into the parent's x, which is 0 so far."""
        x[self.sources] = own[self.targets]
        x[self.turned] ^= True


Case = tuple[Subproblem, PostsolveMap]
