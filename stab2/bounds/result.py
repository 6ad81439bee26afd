"""What `stab2.bound` returns."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from stab2.display.plot import Run, plot_run
from stab2.errors import warn_caller
from stab2.proofs.certificate import Certificate
from stab2.runtime.arrays import Floats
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

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Status = Literal["solved", "alpha", "time_limit", "stalled", "interrupted", "failed"]

# `Bound.subsets` lists at most this many images under symmetry. A large group would fill the
# memory.
_MOST_IMAGES = 200_000
# A difference below this share of a bound may come from rounding it to a float.
_ROUNDING_SHARE = Fraction(1, 10**13)
# A level's value counts as apart from the solution only if it is known to leave this share of the
# distance between the solution and the bound. Less may be an error of the solver's floating point.
_SIGNIFICANT_SHARE = Fraction(1, 100)


class Progress(NamedTuple):
    """The state of `stab2.bound` after a round.

    Attributes
    ----------
    seconds : float
        The time since the start.
    upper_bound, lower_bound : float
        The bounds so far. They are widened to allow for rounding errors, but they are not proved.
    rounds : int
        The number of this round, counted from 1.
    cuts : int
        The number of inequalities that are in the SDP as cuts.
    """

    seconds: float
    upper_bound: float
    lower_bound: float
    rounds: int
    cuts: int


class _MadeOnUse:
    """A dataclass field that may be given a function, and calls it when the field is first read."""

    def __get__(self, result: Bound | None, _: type) -> Floats:
        if result is None:
            raise AttributeError("the field has no default")
        fields = vars(result)
        if callable(fields["X"]):
            fields["X"] = fields["X"]()
        return fields["X"]

    def __set__(self, result: Bound, X: Floats | Callable[[], Floats]) -> None:
        vars(result)["X"] = X


@dataclass(frozen=True, eq=False)
class Bound:
    """A proved bound on the optimum, and a solution.

    In a problem that is minimised, the two bounds change roles: the lower one is proved, and the
    upper one is the solution's value. Both include the offset of a QUBO or an Ising model.

    Attributes
    ----------
    n, m : int
        The numbers of vertices and edges.
    problem : {"stable", "maxcut", "qubo", "ising"}
        The kind of problem.
    level, hierarchy, solver
        The level, the hierarchy and the solver that were used. A bound with pairs, dense subgraphs
        or the presolve of ``best`` belongs to no hierarchy, so ``hierarchy`` is then None. The
        level is still the order of the small subgraphs.
    pairs : int
        The number of pairs of vertices that have a row of their own in the proof.
    dense_subgraphs : bool
        Whether the run has looked for dense subgraphs.
    upper_bound : float
        The proved bound, rounded up. Its exact value is ``certificate.bound``.
    lower_bound : int or float
        The value of the solution, rounded down.
    solution, stable_set : tuple
        Two names for the best solution that was found: the labels of the stable set, of one side of
        the cut, or of the variables with x_i = 1.
    sample : dict
        The same solution as a value for each label: 0 or 1, or for an Ising model -1 or +1.
    optimum, alpha : int, float or None
        Two names for the optimal value. It is None unless the two bounds leave room for no other
        value. If it is not whole, this is the nearest float.
    exact_optimum : Fraction or None
        That value, exactly.
    gap : float
        The relaxation's value lies between ``upper_bound - gap`` and ``upper_bound``.
    level_solved : bool
        Whether the bound is close to the value of its level. That requires a ``gap`` of at most
        1e-4, or with weights a millionth of the value if that is more. It is False for a bound that
        belongs to no hierarchy.
    status : {"solved", "alpha", "time_limit", "stalled", "interrupted", "failed"}
        Why the run ended. "solved" means that the tolerance was reached, "alpha" that the run has
        stopped at the optimum as it was asked to, and "stalled" that the bound no longer improved.
    seconds : float
        The time that the run took.
    rounds : int
        The number of times that the bound was brought up to date.
    X : ndarray
        The last matrix of the SDP solver, which is only nearly feasible. After the presolve of
        ``best`` it is the matrix of ``solution`` instead, with a warning if a relaxation was solved
        too.
    nodes : tuple
        The vertex of each row of X, and of each position in the certificate.
    history : tuple of `Progress`
        The state after each round.
    certificate : `Certificate`
        The proof of the bound, for `check_certificate` and `write_certificate`.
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
    X: _MadeOnUse = _MadeOnUse()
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
    def sample(self) -> dict[Hashable, int]:
        """The value of each variable in the best solution, by its label."""
        return self.certificate.problem.sample(self.solution)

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
        return problem.value_of_gain(gain)

    def __repr__(self) -> str:
        claim = self._bounds_around(f" <= {self.certificate.problem.goal} <= ")
        is_model = self.certificate.problem.traits.is_given_as_matrix
        ending = "optimum" if is_model and self.status == "alpha" else self.status
        return f"<Bound n={self.n}: {claim} ({self._model}, {ending})>"

    def _repr_latex_(self) -> str:
        claim = self._bounds_around(rf" \le {self.certificate.problem.latex_goal} \le ")
        return rf"$${claim} \qquad \text{{({self._model}, certified)}}$$"

    def _bounds_around(self, middle: str) -> str:
        """Put a text between the two bounds, which are rounded outwards unless whole."""
        exact_lower, exact_upper = exact_bounds(self)
        lower = self.lower_bound if isinstance(self.lower_bound, int) else rounded_down(exact_lower)
        upper = self.upper_bound if isinstance(self.upper_bound, int) else rounded_up(exact_upper)
        return f"{lower}{middle}{upper}"

    @property
    def _model(self) -> str:
        name = name_of_relaxation(self)
        supports = self.certificate.cuts.supports()
        if not self.dense_subgraphs and any(len(subset) > self.level for subset in supports):
            return f"{name} and subsets"
        return name

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the bound and the value of the best solution against time.

        This is the picture that ``stab2 bound --plot`` writes. The vertical axis stays near the
        final bounds, so the first values may lie outside it.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure of pyplot, which a notebook shows by itself.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the bounds. ``ax.figure.savefig("run.pdf")`` saves the picture.

        Examples
        --------
        >>> import networkx as nx, stab2
        >>> ax = stab2.bound(nx.cycle_graph(5), level=0).plot()
        >>> [curve.get_label() for curve in ax.lines]
        ['upper bound: 2.2361', 'best stable set: 2']
        """
        return plot_run(run_of_bound(self), ax)

    def subsets(self) -> list[tuple[Hashable, ...]]:
        """Return the subsets on which the bound rests, as a list of tuples of vertex labels.

        If you give them to `stab2.bound` as ``subsets``, the new bound is at least as good, because
        all their facets then count. There are two exceptions, and each gives a warning. A bound
        with pairs is stronger than its subsets alone. After the presolve of ``best`` the list is
        empty, because the subsets are not of your own vertices.

        Examples
        --------
        >>> import networkx as nx, stab2
        >>> chosen = stab2.bound(nx.cycle_graph(5), level=3).subsets()
        >>> stab2.bound(nx.cycle_graph(5), subsets=chosen).upper_bound < 2.0001
        True
        """
        certificate = self.certificate
        if certificate.presolve is not None:
            warn_caller(
                "the bound rests on presolve, and on no subsets of your own vertices: with "
                "subsets=(), best does without that presolve"
            )
            return []
        if self.pairs:
            warn_caller("the bound also rests on pairs: these subsets alone give a weaker one")
        found = {*certificate.cuts.supports(), *map(tuple, certificate.signed_pairs.tolist())}
        # The solver let one cut stand for all its images under the automorphisms.
        _add_images(found, [np.asarray(images).tolist() for images in certificate.automorphisms])
        labels = certificate.graph.labels
        ordered = sorted(found, key=lambda subset: (len(subset), subset))
        return [tuple(labels[v] for v in subset) for subset in ordered]


def _add_images(subsets: set[tuple[int, ...]], permutations: list[list[int]]) -> None:
    """Add the images of subsets under a group, and warn if they are too many."""
    most = len(subsets) + _MOST_IMAGES
    waiting = sorted(subsets)
    for subset in waiting:
        images = {tuple(sorted(image_of[v] for v in subset)) for image_of in permutations}
        for image in images - subsets:
            subsets.add(image)
            waiting.append(image)
        if len(subsets) > most:
            warn_caller(f"symmetry gives over {most} subsets: the rest are left out")
            return


def exact_bounds(result: Bound) -> tuple[Fraction, Fraction]:
    """Return the lower and the upper bound."""
    if result.certificate.problem.minimize:
        return result.certificate.bound, result._solution_value
    return result._solution_value, result.certificate.bound


def bound_texts(result: Bound) -> tuple[str, str]:
    """Return the lower and the upper bound for print. The proved one has four decimals."""
    lower, upper = exact_bounds(result)
    return texts_of_bounds(lower, upper, result.certificate.problem.minimize)


def texts_of_bounds(lower: Fraction, upper: Fraction, minimize: bool) -> tuple[str, str]:
    """Do the work of `bound_texts` for two numbers. With ``minimize`` the lower one is proved."""
    if minimize:
        return rounded_down(lower), text_above(upper)
    return text_below(lower), rounded_up(upper)


def written_bounds(result: Bound) -> tuple[float, float]:
    """Return the lower and the upper bound for JSON and CSV."""
    lower, upper = exact_bounds(result)
    if result.certificate.problem.minimize:
        return written_below(lower), plain_number(upper, written_above)
    return plain_number(lower, written_below), written_above(upper)


def distance_of_level(lower: float, upper: float, gap: float) -> tuple[Fraction, Fraction]:
    """Return how far at least, and how far at most, a level's value is from the best solution.

    The value lies between the two bounds, and within ``gap`` of the proved one. The least distance
    rests on floating point, and is 0 unless it is significant.
    """
    most = Fraction(upper) - Fraction(lower)
    least = most - Fraction(gap)
    noise = max(_ROUNDING_SHARE * abs(Fraction(upper)), _SIGNIFICANT_SHARE * most)
    return (least if least > noise else Fraction(0)), most


def run_of_bound(result: Bound) -> Run:
    """Return what a plot shows of a bound."""
    moments: list[Progress | Bound] = [*result.history, result]
    return Run(
        problem=result.certificate.problem,
        title=name_of_relaxation(result),
        points=[(moment.seconds, moment.upper_bound, moment.lower_bound) for moment in moments],
        printed_bounds=bound_texts(result),
    )


def name_of_relaxation(result: Bound) -> str:
    """Return the level of a hierarchy, or else what went into the bound."""
    if result.hierarchy is not None:
        name = result.certificate.problem.traits.name_of_hierarchy(result.hierarchy)
        return f"{name}, level {result.level}"
    presolve = result.certificate.presolve
    if presolve is not None and not presolve.remainder.n:
        return "presolve alone"
    ingredients = [] if presolve is None else ["presolve"]
    if result.certificate.problem.traits.has_lifting:
        ingredients.append(counted(result.pairs, "pair"))
    if result.level > 1:
        ingredients.append(f"facets up to order {result.level}")
    if result.dense_subgraphs:
        is_model = result.certificate.problem.traits.is_given_as_matrix
        ingredients.append("large subsets" if is_model else "dense subgraphs")
    return ", ".join(ingredients)
