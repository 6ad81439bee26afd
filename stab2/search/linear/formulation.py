"""What the linear level needs to know of a kind of problem."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from stab2.graphs.multiples import Whole
from stab2.runtime.arrays import Flags, Floats, Integers
from stab2.runtime.deadline import Deadline
from stab2.search.linear.inequalities import NO_INEQUALITIES, Inequalities
from stab2.search.linear.settings import LinearSettings
from stab2.search.linear.warm_start import Basis, LinearStart


class Rows(NamedTuple):
    """The constraints A x ≤ b, in integers."""

    A: csr_array
    b: Integers


class Formulation(ABC):
    """A subproblem as the maximum of ``gains`` · x, where the LP lets x range over [0, 1].

    Attributes
    ----------
    gains : ndarray of int
    pairs : ndarray
        The two vertices to which each variable belongs. They are equal if it belongs to one.
    relative_gains : ndarray of float
        The gains divided by the largest of their sizes.
    """

    def __init__(self, pairs: Integers, gains: Whole, settings: LinearSettings) -> None:
        self.pairs = pairs
        self.gains = gains
        self.largest_gain: int = np.abs(gains).max(initial=1)
        self.relative_gains: Floats = (gains / self.largest_gain).astype(float)
        self._settings = settings
        self._random = np.random.default_rng(0)

    @property
    def typical_gain(self) -> float:
        """The mean size of the subproblem's gains, in the scale of the ``relative_gains``."""
        return float(np.abs(self.relative_gains).mean())

    def greedy_dual(self) -> tuple[Inequalities, Floats]:
        """Return the inequalities of a first bound, and multipliers for the relative gains."""
        return NO_INEQUALITIES, np.zeros(0)

    def _rotated(self, sources: Integers) -> Integers:
        """Rotate the sources of cycles at random, since the first get the longest searches."""
        return np.roll(sources, self._random.integers(len(sources) + 1))

    @abstractmethod
    def rows(self, inequalities: Inequalities) -> Rows:
        """Return some inequalities in terms of the variables."""

    @abstractmethod
    def separate(self, x: Floats, is_free: Flags, deadline: Deadline) -> Inequalities:
        """Return inequalities that a point violates.

        A *free* variable has no reduced gain, so the LP can move it at no loss. Cycles that avoid
        those are preferred, since others may only lead to another optimum of the same value.
        """

    @abstractmethod
    def inherited(self, start: LinearStart) -> tuple[Inequalities, Basis]:
        """Return what is left here of an ancestor's inequalities, and of its basis."""

    @abstractmethod
    def leaf_keys(
        self, inequalities: Inequalities, multipliers: list[int], multiplier_of_one: int
    ) -> dict[str, Any]:
        """Return the keys of a leaf that hold these inequalities, with their multipliers."""

    @abstractmethod
    def branching_variable(self, variable: int) -> list[int]:
        """Return the vertex or the pair on which to branch, so as to decide a variable."""

    @abstractmethod
    def rounded(self, x: Floats) -> Flags:
        """Return a solution of the subproblem that is close to a point."""

    @abstractmethod
    def swept(self, solution: Flags, allowances: Floats) -> Flags:
        """Return a solution after sweeps of local search; see `_local_search`."""

    @property
    @abstractmethod
    def importance(self) -> Floats:
        """For each variable, a guess of how much depends on it."""

    @property
    @abstractmethod
    def order(self) -> int:
        """The number of vertices that a sweep visits."""
