"""What `stab2.solve` returns."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, NamedTuple

from stab2.bounds.result import Bound, bound_texts
from stab2.display.plot import Run, plot_run
from stab2.proofs.tree_certificate import TreeCertificate, tree_bounds, tree_claim
from stab2.runtime.figures import counted, text_above, text_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SearchStatus = Literal["optimal", "gap", "time_limit", "interrupted", "failed"]


class SearchProgress(NamedTuple):
    """The state of `stab2.solve` at one moment.

    Attributes
    ----------
    seconds : float
        The time since the start.
    upper_bound, lower_bound : float
        The bounds so far. They are rounded outwards, but may rest on floating point.
    nodes, open_nodes : int
        The number of nodes in the search tree, and the number of those that need more work.
    """

    seconds: float
    upper_bound: float
    lower_bound: float
    nodes: int
    open_nodes: int


@dataclass(frozen=True, eq=False)
class SearchResult:
    """The optimum with its proof, or else the two bounds that were reached.

    One bound is the value of the solution: the lower one, unless a QUBO is minimised.

    Attributes
    ----------
    n, m : int
        The numbers of vertices and edges.
    problem : {"stable", "maxcut", "qubo", "ising"}
        The kind of problem.
    optimum : int, float or None
        The optimal value, or None if it is not proved. A value that is not whole is given as the
        nearest float.
    exact_optimum : Fraction or None
        That value, exactly.
    lower_bound, upper_bound : int or float
        The bounds on the optimum. They are rounded outwards, so they differ even at a proved
        optimum if no float equals it. ``certificate.value`` and ``certificate.bound`` are exact.
    solution : tuple
        The best solution that was found: the labels of the stable set, of one side of the cut, or
        of the variables with x_i = 1.
    sample : dict
        The same solution as a value for each label: 0 or 1, or for an Ising model -1 or +1.
    nodes, open_nodes : int
        The number of nodes in the search tree, and the number of those that need more work. Each
        branching adds two nodes.
    status : {"optimal", "gap", "time_limit", "interrupted", "failed"}
        Why the search ended. "gap" says that the bounds differ, but by at most the ``gap`` that was
        allowed.
    seconds : float
        The time that this call took, without any earlier runs on the same checkpoint.
    history : tuple of `SearchProgress`
        The state at each moment at which a bound or the number of open nodes changed.
    certificate : `TreeCertificate`
        The proof of both bounds, for `check_certificate` and `write_certificate`.
    """

    n: int
    m: int
    problem: str
    optimum: float | None
    lower_bound: float
    upper_bound: float
    solution: tuple[Hashable, ...]
    nodes: int
    open_nodes: int
    status: SearchStatus
    seconds: float
    history: tuple[SearchProgress, ...]
    certificate: TreeCertificate

    @property
    def exact_optimum(self) -> Fraction | None:
        """The best value as a fraction, if it is proved."""
        return None if self.optimum is None else self.certificate.value

    @property
    def sample(self) -> dict[Hashable, int]:
        """The value of each variable in the best solution, by its label."""
        return self.certificate.problem.sample(self.solution)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the bound, the value of the best solution and the open nodes against time.

        This is the picture that ``stab2 solve --plot`` writes. The vertical axis stays near the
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
        >>> ax = stab2.solve(nx.cycle_graph(5), jobs=1).plot()
        >>> [curve.get_label() for curve in ax.lines]
        ['upper bound: 2', 'best stable set: 2']
        """
        return plot_run(run_of_search(self), ax)

    def __repr__(self) -> str:
        return f"<SearchResult n={self.n}: {self._claim} ({self._size}, {self.status})>"

    def _repr_latex_(self) -> str:
        problem = self.certificate.problem
        claim = self._claim.replace(problem.goal, problem.latex_goal)
        claim = claim.replace("<=", r"\le").replace(">=", r"\ge").replace("≈", r"\approx")
        return rf"$${claim} \qquad \text{{({self._size}, certified)}}$$"

    @property
    def _claim(self) -> str:
        return tree_claim(self.certificate.problem, self.certificate.bound, self.certificate.value)

    @property
    def _size(self) -> str:
        return counted(self.nodes, "node")


def bounds_for_print(result: Bound | SearchResult) -> tuple[str, str]:
    """Return the lower and the upper bound, exactly or rounded outwards."""
    if isinstance(result, Bound):
        return bound_texts(result)
    lower, upper = tree_bounds(result.certificate)
    return text_below(lower), text_above(upper)


def run_of_search(result: SearchResult) -> Run:
    """Return what a plot shows of a search."""
    moments: list[SearchProgress | SearchResult] = [*result.history, result]
    return Run(
        problem=result.certificate.problem,
        title=counted(result.nodes, "node"),
        points=[(moment.seconds, moment.upper_bound, moment.lower_bound) for moment in moments],
        printed_bounds=bounds_for_print(result),
        open_nodes=[moment.open_nodes for moment in moments],
    )
