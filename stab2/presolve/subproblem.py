"""What a node of the search maximises, in whole numbers, and how it lies within its parent."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stab2.graphs.graph import Graph, LazyComplement
from stab2.graphs.kinds import KINDS, Kind
from stab2.graphs.multiples import Multiples, Whole, common_divisor
from stab2.graphs.problem import Problem
from stab2.graphs.terms import Terms, added_up
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.solver.instance import Instance

#: The record, in the proof, of how a subproblem is replaced by its children. Its first key names
#: the presolve step or the branching; see docs/internals/tree-proofs.md.
Rule = Mapping[str, Any]

NO_VERTICES: Integers = np.empty(0, dtype=np.int64)

# Gains with more bits are scaled down for the solver, whose floats must hold their squares.
_MOST_BITS = 200


@dataclass(frozen=True, eq=False)
class Subproblem:
    """The best value of Σ c x_i x_j over the stable sets x, or in a max-cut of Σ c |x_i - x_j|.

    The ``gains`` c are integers other than 0, for the ascending ``pairs`` i ≤ j, of which none is
    among the ``edges``. A gain of 1 is worth ``unit`` to the user. All subproblems of a search have
    the same unit, so the tree computes with integers alone.
    """

    kind: str
    n: int
    edges: Integers
    pairs: Integers
    gains: Whole
    unit: Fraction

    @classmethod
    def of(cls, problem: Problem) -> Subproblem:
        """Return the subproblem of the root."""
        terms = problem.attainable_gains
        unit = terms.common_divisor()
        if not problem.traits.is_linear:
            # Presolve may make other gains, which have to stay whole. They do if every solution
            # has an even value, since twice a gain is a sum of values with signs.
            unit /= 2
        gains = terms.in_multiples_of(unit)
        return cls.on_graph(problem.kind, problem.graph, terms.pairs, gains, unit)

    @staticmethod
    def on_graph(
        kind: str, graph: Graph, pairs: Integers, gains: Whole, unit: Fraction
    ) -> Subproblem:
        """Return the subproblem with the edges of a graph, without having the graph list them."""
        if isinstance(graph, LazyComplement) and KINDS[kind].is_linear:
            return _SubproblemOnComplement(kind, graph, pairs, gains, unit)
        return Subproblem(kind, graph.n, graph.edges, pairs, gains, unit)

    @property
    def m(self) -> int:
        """The number of edges."""
        return len(self.edges)

    @property
    def has_unlisted_edges(self) -> bool:
        """Whether its ``edges`` may be too many to list, while its `non_edges` are at hand."""
        return isinstance(self, _SubproblemOnComplement)

    @cached_property
    def non_edges(self) -> Integers:
        """The sorted pairs i < j that no edge joins."""
        return Graph(tuple(range(self.n)), self.edges).non_edges

    @property
    def traits(self) -> Kind:
        """What sets this kind of problem apart."""
        return KINDS[self.kind]

    @cached_property
    def objective_step(self) -> int:
        """The value of every solution is a multiple of this."""
        divisor = common_divisor(self.gains) or 1
        if not self.traits.is_cut or not len(self.gains):
            return divisor
        # A cut weighs as much as the degrees on one side, less twice the edges within that side.
        # So the step doubles if each degree is an even multiple of the divisor.
        is_odd = (self.gains % (2 * divisor)).astype(bool)
        has_odd_degree = (np.bincount(self.pairs[is_odd].ravel()) % 2).any()
        return divisor if has_odd_degree else 2 * divisor

    @cached_property
    def trivial_bound(self) -> int:
        """The bound that takes each term on its own."""
        return self.round_down(int(self.gains[self.gains > 0].sum()))

    @property
    def weights(self) -> Whole:
        """The gain of each vertex alone."""
        is_diagonal = np.equal(*self.pairs.T)
        weights = np.zeros(self.n, dtype=object)
        weights[self.pairs[is_diagonal, 0]] = self.gains[is_diagonal]
        return weights

    @property
    def has_links(self) -> bool:
        """Whether there are any `links`. This does not list the edges of a complement."""
        return self.m > 0 or len(self.links) > 0

    @cached_property
    def links(self) -> Integers:
        """The pairs of two vertices that depend on each other, through an edge or a gain."""
        return np.vstack([self.edges, self.pairs[np.not_equal(*self.pairs.T)]])

    @cached_property
    def scale(self) -> int:
        """The power of two by which the gains are divided for the solver."""
        largest = max(self.gains.max(initial=0), -self.gains.min(initial=0))
        return 1 << max(largest.bit_length() - _MOST_BITS, 0)

    def approximate_gains(self) -> Floats:
        """Return about the gains over the `scale`, for tests that decide only what is tried."""
        gains = self.gains if self.scale == 1 else self.gains // self.scale
        return gains.astype(float)

    def round_down(self, bound: int | Fraction) -> int:
        """Return the largest value of a solution that a bound leaves possible."""
        return bound // self.objective_step * self.objective_step

    def value(self, x: Flags) -> int:
        """Return the gain of a solution."""
        first, second = x[self.pairs.T]
        return int(self.gains[self.traits.counting_pairs(first, second)].sum())

    def vector(self, chosen: list[int]) -> Flags:
        """Return the solution that is 1 at the chosen vertices."""
        x = np.zeros(self.n, dtype=bool)
        x[chosen] = True
        return x

    def instance(self) -> Instance:
        """Return the subproblem as the solvers see it. Its ``units`` convert values back."""
        gains = Terms(self.pairs, self.gains, Fraction(1, self.scale))
        return Instance(
            self.kind, self.edges, gains, surroundings=[0] * self.n, listed=[], scale=self.scale
        )

    def with_terms(self, n: int, edges: Integers, pairs: Integers, gains: Whole) -> Subproblem:
        """Return a subproblem of the same kind and unit. Its pairs may be unsorted, and repeat."""
        pairs, sums = added_up(n, pairs, Multiples.of(gains))
        is_kept = sums != 0
        if self.traits.is_cut:
            is_kept &= np.not_equal(*pairs.T)  # A loop is never cut.
        return Subproblem(self.kind, n, edges, pairs[is_kept], sums[is_kept], self.unit)


class _SubproblemOnComplement(Subproblem):
    """A subproblem on the complement of a sparse graph, whose edges are listed on first use.

    The step "cliques" comes first and needs only `m` and `non_edges`. So mostly they never are.
    """

    _graph: LazyComplement

    def __init__(
        self, kind: str, graph: LazyComplement, pairs: Integers, gains: Whole, unit: Fraction
    ) -> None:
        # The class is frozen, so its attributes cannot be assigned.
        vars(self).update(kind=kind, n=graph.n, pairs=pairs, gains=gains, unit=unit, _graph=graph)

    @property
    def edges(self) -> Integers:
        return self._graph.edges

    @property
    def m(self) -> int:
        return self._graph.m

    @property
    def non_edges(self) -> Integers:
        return self._graph.non_edges


class PostsolveMap(NamedTuple):
    """Takes the values and the solutions of a child back to its parent."""

    #: The parent's x at these vertices is the child's x at the ``child_vertices``, and else 0.
    parent_vertices: Integers
    child_vertices: Integers
    #: After that, the parent's x is switched between 0 and 1 at these vertices. They are the ones
    #: that a branching has taken, or has put on the other side of a cut.
    switched: Integers = NO_VERTICES
    #: The child's value v is worth ``copies`` · v + ``constant`` in the parent.
    constant: int = 0
    copies: int = 1

    def parent_value(self, value: int) -> int:
        """Return a value of the child in the parent's terms."""
        return self.copies * value + self.constant

    def write_solution(self, child_x: Flags, parent_x: Flags) -> None:
        """Write a solution of the child into the parent's x, whose entries for it are 0 so far."""
        parent_x[self.parent_vertices] = child_x[self.child_vertices]
        parent_x[self.switched] ^= True

    def child_solution(self, parent_x: Flags, child_order: int) -> Flags | None:
        """Return the solution of the child that leads to one of the parent, if there is one."""
        unswitched = parent_x.copy()
        unswitched[self.switched] ^= True
        child_x = np.zeros(child_order, dtype=bool)
        child_x[self.child_vertices] = unswitched[self.parent_vertices]
        restored = np.zeros_like(parent_x)
        self.write_solution(child_x, restored)
        return child_x if np.array_equal(restored, parent_x) else None


class Reconstruction(NamedTuple):
    """Does the job of a `PostsolveMap` where a solution of the parent has to be computed."""

    #: Returns the parent's x for any solution x of the child. Its value is exactly that of the
    #: child's solution plus the ``constant``.
    parent_solution: Callable[[Flags], Flags]
    constant: int = 0
    copies: int = 1

    def parent_value(self, value: int) -> int:
        """Return a value of the child in the parent's terms."""
        return value + self.constant

    def write_solution(self, child_x: Flags, parent_x: Flags) -> None:
        """Write a solution of the child into the parent's x."""
        parent_x[:] = self.parent_solution(child_x)


class Child(NamedTuple):
    """A subproblem that replaces its parent, alone or together with others."""

    subproblem: Subproblem
    postsolve: PostsolveMap | Reconstruction


class Optimum(NamedTuple):
    """A best solution of a subproblem, and the leaf which proves that it is one."""

    #: The ascending vertices at which the solution is 1.
    chosen: list[int]
    leaf: Mapping[str, Any]


class Unfinished(NamedTuple):
    """What a step has reached when the time ends: a solution, and a bound with its leaf."""

    chosen: list[int]
    bound: int
    leaf: Mapping[str, Any]


def fix_vertices(parent: Subproblem, is_fixed: Flags, taken: Integers = NO_VERTICES) -> Child:
    """Return the child without the fixed vertices. Their x is 0, or 1 at one that is ``taken``."""
    kept = np.flatnonzero(~is_fixed)
    new_number = np.cumsum(~is_fixed) - 1
    edges = parent.edges[~is_fixed[parent.edges].any(axis=1)]
    # With x_i = 1, the term c x_i x_j becomes the term c x_j x_j, and c x_i x_i a constant.
    is_taken = np.isin(parent.pairs, taken)
    pairs = np.where(is_taken, parent.pairs[:, ::-1], parent.pairs)
    constant = int(parent.gains[is_taken.all(axis=1)].sum())
    stays = ~is_fixed[pairs].any(axis=1)
    child = parent.with_terms(
        len(kept), new_number[edges], new_number[pairs[stays]], parent.gains[stays]
    )
    return Child(child, PostsolveMap(kept, new_number[kept], taken, constant))
