"""A part of the user's problem as the solvers see it: in floats, and with coefficients near 1."""

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from stab2.graphs.graph import Graph
from stab2.graphs.problem import MAXCUT, STABLE
from stab2.graphs.terms import Terms
from stab2.hull.symmetry_search import Permutation
from stab2.polytope.automorphisms import automorphisms
from stab2.polytope.forms import BOOLEAN, CUT
from stab2.runtime.arrays import Flags, Floats, Integers, hashed
from stab2.runtime.deadline import Deadline

# On smaller graphs, looking for symmetry takes longer than ignoring it.
_LEAST_FOR_SYMMETRY = 11


class Instance:
    """Maximise the ``gains``, which in floats are ``unit`` · ⟨objective, X⟩ + ``offset``.

    X is s sᵀ for a stable set s of the ``edges``, or y yᵀ for signs y in a max-cut. Vertices with
    different ``surroundings`` in the whole problem cannot be exchanged. The ``listed`` subsets
    come in a batch for each order.
    """

    def __init__(
        self,
        kind: str,
        edges: Integers,
        gains: Terms,
        surroundings: Sequence[Hashable],
        listed: list[Integers],
    ) -> None:
        self.kind, self.form = kind, CUT if kind == MAXCUT else BOOLEAN
        self.n, self.edges, self.gains, self.listed = len(surroundings), edges, gains, listed
        self._surroundings = surroundings
        values = gains.floats()
        self.unit = float(np.abs(values).mean()) or 1.0
        self._values = values / self.unit
        self.offset = float(values.sum()) / 2 if kind == MAXCUT else 0.0

    @cached_property
    def adjacency(self) -> Flags:
        """Where X is zero."""
        return Graph(tuple(range(self.n)), self.edges).adjacency

    @property
    def weights(self) -> Floats:
        """The vertex weights of a stable set problem, and else ones."""
        return self._values if self.kind == STABLE else np.ones(self.n)

    @cached_property
    def objective(self) -> Floats:
        """The symmetric matrix of the objective."""
        C = np.zeros((self.n, self.n))
        C[*self.gains.pairs.T] = self._values * (-1 / 4 if self.kind == MAXCUT else 1 / 2)
        return C + C.T

    def symmetries(self, deadline: Deadline) -> list[Permutation]:
        """Return some permutations that keep the whole problem, if the rest of it stays put."""
        # Listed subsets need not share the symmetry.
        if self.n < _LEAST_FOR_SYMMETRY or self.listed:
            return []
        if self.kind != STABLE and self._are_rows_distinct():
            return []
        pairs, multiples = self.gains.pairs, self.gains.multiples
        is_own = np.equal(*pairs.T)
        own_gains = dict(zip(pairs[is_own, 0].tolist(), multiples[is_own], strict=True))
        colours = [(own_gains.get(v), self._surroundings[v]) for v in range(self.n)]
        if self.kind == STABLE:
            return automorphisms(self.adjacency, colours, deadline)
        numbers = {c: number for number, c in enumerate(dict.fromkeys(multiples), start=1)}
        codes = np.zeros((self.n, self.n), dtype=np.int64)
        codes[*pairs.T] = np.fromiter(map(numbers.__getitem__, multiples), dtype=np.int64)
        return automorphisms(2 * np.maximum(codes, codes.T) + self.adjacency, colours, deadline)

    def _are_rows_distinct(self) -> bool:
        """Tell whether the objective's rows differ as multisets, which rules out any symmetry."""
        checksums = hashed(self.objective.view(np.uint64)).sum(axis=1)
        return len(set(checksums.tolist())) == self.n
