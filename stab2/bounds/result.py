"""What `stab2.bound` returns."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from stab2.errors import warn_caller
from stab2.proofs.certificate import Certificate
from stab2.runtime.arrays import Floats
from stab2.runtime.figures import rounded_up

Status = Literal["solved", "alpha", "time_limit", "stalled", "interrupted", "failed"]

_MOST_IMAGES = 200_000  # A large group would fill the memory.


class Progress(NamedTuple):
    """The state after a round. Its bounds are in floating point: only the final one is exact."""

    seconds: float
    upper_bound: float
    lower_bound: float
    rounds: int
    cuts: int


@dataclass(frozen=True, eq=False)
class Bound:
    """A proved upper bound on the stability number, and a stable set.

    Attributes
    ----------
    n, m : int
        The numbers of vertices and edges.
    level, hierarchy, solver
        What was computed, and with what.
    upper_bound : float
        ``certificate.bound``, which is exact, rounded up.
    lower_bound : int or float
        The size, or the weight, of ``stable_set``.
    stable_set : tuple
        Vertex labels.
    alpha : int, float or None
        The (weighted) stability number, if no other value lies between the two bounds.
    gap : float
        The level's value lies between ``upper_bound - gap`` and ``upper_bound``.
    level_solved : bool
        Whether ``gap`` is at most 1e-4.
    status : {"solved", "alpha", "time_limit", "stalled", "interrupted", "failed"}
        Why the run ended.
    seconds : float
    rounds : int
        The number of times that cuts were sought.
    X : ndarray
        The last iterate, which is only nearly feasible.
    nodes : tuple
        The vertex of each row of X, and of each position in the certificate.
    history : tuple of Progress
    certificate : Certificate
    """

    n: int
    m: int
    level: int
    hierarchy: str
    solver: str
    upper_bound: float
    lower_bound: float
    stable_set: tuple[Hashable, ...]
    alpha: float | None
    gap: float
    level_solved: bool
    status: Status
    seconds: float
    rounds: int
    X: Floats
    history: tuple[Progress, ...]
    certificate: Certificate

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The vertex of each row of X."""
        return self.certificate.nodes

    def __repr__(self) -> str:
        return f"<Bound n={self.n}: {self._chain(' <= alpha <= ')} ({self._model}, {self.status})>"

    def _repr_latex_(self) -> str:
        chain = self._chain(r" \le \alpha(G) \le ")
        return rf"$${chain} \qquad \text{{({self._model}, certified)}}$$"

    def _chain(self, middle: str) -> str:
        lower = self.lower_bound
        below = str(lower) if isinstance(lower, int) else rounded_up(-lower).lstrip("-")
        return f"{below}{middle}{rounded_up(self.upper_bound)}"

    @property
    def _model(self) -> str:
        is_beyond = any(len(subset) > self.level for subset in self.certificate.cuts.supports())
        return f"{self.hierarchy.upper()}, level {self.level}" + " and subsets" * is_beyond

    def subsets(self) -> list[tuple[Hashable, ...]]:
        """Return the subsets on which the bound rests.

        Given as ``subsets``, they yield a bound at least as good: all their facets then count.

        Examples
        --------
        >>> import networkx as nx, stab2
        >>> chosen = stab2.bound(nx.cycle_graph(5), level=3).subsets()
        >>> stab2.bound(nx.cycle_graph(5), subsets=chosen).upper_bound < 2.0001
        True
        """
        certificate = self.certificate
        found = {*certificate.cuts.supports(), *map(tuple, certificate.signed_pairs.tolist())}
        # The solver let one cut stand for all its images under the automorphisms.
        waiting, most = sorted(found), len(found) + _MOST_IMAGES
        maps = [np.asarray(image).tolist() for image in certificate.automorphisms]
        for subset in waiting:
            for image in {tuple(sorted(to[v] for v in subset)) for to in maps} - found:
                found.add(image)
                waiting.append(image)
            if len(found) > most:
                message = f"the graph's symmetry gives over {most} subsets: the rest are left out"
                warn_caller(message)
                break
        labels = certificate.graph.labels
        ordered = sorted(found, key=lambda subset: (len(subset), subset))
        return [tuple(labels[v] for v in subset) for subset in ordered]
