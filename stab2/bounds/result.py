"""What `stab2.bound` returns."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from stab2.errors import warn_caller
from stab2.graphs.graph import check_dense_order
from stab2.graphs.problem import MAXCUT, STABLE, Problem
from stab2.proofs.certificate import Certificate
from stab2.runtime.arrays import Floats, Integers
from stab2.runtime.figures import (
    counted,
    plain_number,
    rounded_down,
    rounded_up,
    text_above,
    text_below,
    written_above,
    written_below,
)

Status = Literal["solved", "alpha", "time_limit", "stalled", "interrupted", "failed"]

_MOST_IMAGES = 200_000  # A large group would fill the memory.


class Progress(NamedTuple):
    """The state after a round. Its bounds are widened for rounding errors, but not proved."""

    seconds: float
    upper_bound: float
    lower_bound: float
    rounds: int
    cuts: int


class Pieces(NamedTuple):
    """A matrix of order n, as ``blocks`` on the positions of independent parts."""

    n: int
    blocks: list[tuple[Integers, Floats]]
    has_signs: bool
    scale: float

    def joined(self) -> Floats:
        """Return the matrix."""
        check_dense_order(self.n, 8, "the matrix X")
        means = np.zeros(self.n)
        for at, X in [] if self.has_signs else self.blocks:
            means[at] = X.diagonal()
        whole = np.eye(self.n) if self.has_signs else np.outer(self.scale * means, means)
        for at, X in self.blocks:
            whole[np.ix_(at, at)] = self.scale * X
        return whole


class _JoinedOnUse:
    """A field that takes `Pieces`, since many small parts make a matrix of gigabytes."""

    def __get__(self, result: Bound | None, _: type) -> Floats:
        if result is None:
            raise AttributeError("the field has no default")
        if isinstance(X := vars(result)["X"], Pieces):
            X = vars(result)["X"] = X.joined()
        return X

    def __set__(self, result: Bound, X: Floats | Pieces) -> None:
        vars(result)["X"] = X


@dataclass(frozen=True, eq=False)
class Bound:
    """A proved bound on the optimum, and a solution.

    In a QUBO that is minimised, the two bounds change roles: the lower one is proved, and the upper
    one is the solution's value.

    Attributes
    ----------
    n, m : int
        The numbers of vertices and edges.
    problem : {"stable", "maxcut", "qubo"}
    level, hierarchy, solver
        What was computed, and with what. Pairs or dense subgraphs make the bound one of no
        hierarchy, which is then None. The level is still the order of the small subgraphs.
    pairs : int
        The number of pairs on which the bound rests.
    dense_subgraphs : bool
        Whether they were sought.
    upper_bound : float
        ``certificate.bound``, which is exact, rounded up.
    lower_bound : int or float
        The value of the solution, rounded down.
    solution, stable_set : tuple
        Two names for the labels of the stable set, of one side of the cut, or of the x_i = 1.
    optimum, alpha : int, float or None
        Two names for the best value, if no other value lies between the two bounds. If it is not
        whole, this is the nearest float.
    exact_optimum : Fraction or None
        That value, exactly.
    gap : float
        The relaxation's value lies between ``upper_bound - gap`` and ``upper_bound``.
    level_solved : bool
        Whether ``gap`` is at most 1e-4, or with weights a millionth of the value, and the bound
        is one of a hierarchy.
    status : {"solved", "alpha", "time_limit", "stalled", "interrupted", "failed"}
        Why the run ended.
    seconds : float
    rounds : int
        The number of times that the bound was brought up to date.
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
    hierarchy: str | None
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
    X: _JoinedOnUse = _JoinedOnUse()
    history: tuple[Progress, ...]  # type: ignore[misc]
    certificate: Certificate  # type: ignore[misc]
    dense_subgraphs: bool = False

    @property
    def pairs(self) -> int:
        """The number of rows that the proof has for pairs."""
        return len(self.certificate.pairs)

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The vertex of each row of X."""
        return self.certificate.nodes

    @property
    def problem(self) -> str:
        """The kind of problem."""
        return self.certificate.problem.kind

    @property
    def solution(self) -> tuple[Hashable, ...]:
        """The labels of the best solution."""
        return self.stable_set

    @property
    def optimum(self) -> float | None:
        """The best value, if the bounds determine it."""
        return self.alpha

    @property
    def exact_optimum(self) -> Fraction | None:
        """The best value as a fraction, if the bounds determine it."""
        return None if self.alpha is None else self._solution_value

    @cached_property
    def _solution_value(self) -> Fraction:
        """The exact value of the solution. It is kept, since it can have millions of terms."""
        problem = self.certificate.problem
        gain = problem.gain(problem.graph.positions(self.solution))
        return -gain if problem.minimize else gain

    def __repr__(self) -> str:
        chain = self._chain(f" <= {self.certificate.problem.goal} <= ")
        return f"<Bound n={self.n}: {chain} ({self._model}, {self.status})>"

    def _repr_latex_(self) -> str:
        chain = self._chain(rf" \le {latex_goal(self.certificate.problem)} \le ")
        return rf"$${chain} \qquad \text{{({self._model}, certified)}}$$"

    def _chain(self, middle: str) -> str:
        lower, upper = self.lower_bound, self.upper_bound
        exact_lower, exact_upper = exact_bounds(self)
        below = lower if isinstance(lower, int) else rounded_down(exact_lower)
        above = upper if isinstance(upper, int) else rounded_up(exact_upper)
        return f"{below}{middle}{above}"

    @property
    def _model(self) -> str:
        is_beyond = any(len(subset) > self.level for subset in self.certificate.cuts.supports())
        return name_of_relaxation(self) + " and subsets" * (is_beyond and not self.dense_subgraphs)

    def subsets(self) -> list[tuple[Hashable, ...]]:
        """Return the subsets on which the bound rests.

        Given as ``subsets``, they yield a bound at least as good: all their facets then count.
        A bound with pairs is stronger than its subsets, and gives a warning.

        Examples
        --------
        >>> import networkx as nx, stab2
        >>> chosen = stab2.bound(nx.cycle_graph(5), level=3).subsets()
        >>> stab2.bound(nx.cycle_graph(5), subsets=chosen).upper_bound < 2.0001
        True
        """
        certificate = self.certificate
        if self.pairs:
            warn_caller("the bound also rests on pairs: these subsets alone give a weaker one")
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


def exact_bounds(result: Bound) -> tuple[Fraction, Fraction]:
    """Return the lower and the upper bound."""
    value, proved = result._solution_value, result.certificate.bound
    return (proved, value) if result.certificate.problem.minimize else (value, proved)


def bound_texts(result: Bound) -> tuple[str, str]:
    """Return the lower and the upper bound for print. The proved one has four decimals."""
    lower, upper = exact_bounds(result)
    if result.certificate.problem.minimize:
        return rounded_down(lower), text_above(upper)
    return text_below(lower), rounded_up(upper)


def written_bounds(result: Bound) -> tuple[float, float]:
    """Return the lower and the upper bound for JSON and CSV."""
    lower, upper = exact_bounds(result)
    if result.certificate.problem.minimize:
        return written_below(lower), plain_number(upper, written_above)
    return plain_number(lower, written_below), written_above(upper)


def latex_goal(problem: Problem) -> str:
    """Return the formula for the best value."""
    quadratic = rf"\{'min' if problem.minimize else 'max'} x^\top Q x"
    return {STABLE: r"\alpha(G)", MAXCUT: r"\operatorname{mc}(G)"}.get(problem.kind, quadratic)


def name_of_relaxation(result: Bound) -> str:
    """Return the level of a hierarchy, or else what went into the bound."""
    if result.hierarchy is not None:
        return f"{result.hierarchy.upper()}, level {result.level}"
    parts = [f"facets up to order {result.level}"] * (result.level > 1)
    parts += ["dense subgraphs"] * result.dense_subgraphs
    return ", ".join([counted(result.pairs, "pair"), *parts])
