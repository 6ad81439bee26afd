"""A problem as the solvers see it: in floats, and with coefficients near 1."""

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from stab2.graphs.graph import Graph
from stab2.graphs.kinds import KINDS
from stab2.graphs.problem import Problem
from stab2.graphs.terms import Terms
from stab2.hull.symmetry_search import Permutation
from stab2.polytope.automorphisms import automorphisms
from stab2.runtime.arrays import Flags, Floats, Integers, hashed
from stab2.runtime.deadline import Deadline
from stab2.solver.units import Units


class Instance:
    """A component of the user's problem, or a node of a search: maximise ⟨objective, X⟩.

    X is s sᵀ for a stable set s of the ``edges``, or y yᵀ for signs y in a max-cut.

    Parameters
    ----------
    kind : str
        The kind of problem.
    edges : ndarray of shape (m, 2)
    gains : Terms
        The exact objective, divided by ``scale``.
    surroundings : sequence
        For each vertex, a summary of what it touches outside this instance. Vertices with different
        surroundings cannot be exchanged by a symmetry.
    listed : list of ndarray
        The subsets that the user wants constrained, in a batch for each order.
    scale : int
        See `Units`.

    Attributes
    ----------
    units : Units
        Converts between values of the `objective` and gains.
    """

    def __init__(
        self,
        kind: str,
        edges: Integers,
        gains: Terms,
        surroundings: Sequence[Hashable],
        listed: list[Integers],
        scale: int = 1,
    ) -> None:
        self.kind = kind
        self.traits = KINDS[kind]
        self.form = self.traits.form
        self.n = len(surroundings)
        self.edges = edges
        self.gains = gains
        self.listed = listed
        self._surroundings = surroundings

        coefficients = gains.floats()
        unit = float(np.abs(coefficients).mean()) or 1.0
        self._coefficients = coefficients / unit
        # An edge ij is cut if (1 - y_i y_j) / 2 is 1, so half of each weight is a constant.
        offset = float(coefficients.sum()) / 2 if self.traits.is_cut else 0.0
        self.units = Units(unit, offset, scale)

    @cached_property
    def problem(self) -> Problem:
        """The exact statement of the instance, which a certificate refers to."""
        return Problem(self.kind, Graph(tuple(range(self.n)), self.edges), self.gains)

    @property
    def adjacency(self) -> Flags:
        """Where X is zero."""
        return self.problem.graph.adjacency

    @property
    def weights(self) -> Floats:
        """The vertex weights if the objective is linear, and else ones."""
        return self._coefficients if self.traits.is_linear else np.ones(self.n)

    @cached_property
    def objective(self) -> Floats:
        """The symmetric matrix of the objective."""
        # Each coefficient is divided between the entries ij and ji. A cut edge has -y_i y_j / 2.
        factor = -1 / 4 if self.traits.is_cut else 1 / 2
        upper = np.zeros((self.n, self.n))
        upper[*self.gains.pairs.T] = self._coefficients * factor
        return upper + upper.T

    def symmetries(self, deadline: Deadline) -> list[Permutation]:
        """Return permutations that keep the whole problem, if its other vertices stay fixed.

        They are those found before the deadline, and need not generate the whole group.
        """
        if self.listed:
            return []  # The listed subsets need not share the symmetry.
        if self.traits.is_linear:
            return automorphisms(self.adjacency, self._vertex_colours(), deadline)
        if self._are_rows_distinct():
            return []
        return automorphisms(self._pair_colours(), self._vertex_colours(), deadline)

    def _vertex_colours(self) -> list[Hashable]:
        """Return for each vertex what a symmetry must keep: its own gain and its surroundings."""
        pairs = self.gains.pairs
        is_diagonal = np.equal(*pairs.T)
        vertices = pairs[is_diagonal, 0].tolist()
        own_gains = dict(zip(vertices, self.gains.multiples[is_diagonal], strict=True))
        return [(own_gains.get(v), self._surroundings[v]) for v in range(self.n)]

    def _pair_colours(self) -> Integers:
        """Return a matrix whose entries are equal where gain and adjacency are."""
        multiples = self.gains.multiples
        number_of = {gain: number for number, gain in enumerate(dict.fromkeys(multiples), start=1)}
        upper = np.zeros((self.n, self.n), dtype=np.int64)
        upper[*self.gains.pairs.T] = np.fromiter(map(number_of.get, multiples), dtype=np.int64)
        return 2 * np.maximum(upper, upper.T) + self.adjacency

    def _are_rows_distinct(self) -> bool:
        """Tell whether the objective's rows differ as multisets, which rules out any symmetry."""
        checksums = hashed(self.objective.view(np.uint64)).sum(axis=1)
        return len(set(checksums.tolist())) == self.n
