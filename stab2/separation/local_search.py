"""Separation by local search, for orders at which there are too many subsets or facets to scan.

Each orbit of facets has a `Pattern`. A *placement* puts the pattern's rows on distinct points and
gives each a sign, which yields one inequality of the orbit. The kernel in ``_placement.pxi``
descends from random placements to ones that are violated. This module divides the work among the
patterns, in favour of those that have given the deepest cuts.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stab2.polytope.forms import CUT
from stab2.runtime.arrays import Floats, Integers
from stab2.runtime.clock import Clock
from stab2.separation import _kernels
from stab2.separation.cuts import Cuts
from stab2.separation.families import Families, Pattern
from stab2.separation.interface import OPERATIONS_PER_CALL, SeparationRequest, SeparationResult
from stab2.separation.settings import DEFAULT_SETTINGS, LocalSearchSettings

# Setting a move up costs as much as trying this many points.
_OVERHEAD_IN_POINTS = 20
# The limit on a weighted sum of fixed-point entries. The kernel adds up to six in 32 bits.
_FIXED_POINT_LIMIT = 2**28
# The weights of a pattern are rounded if those in a row add up to more than this. Larger ones would
# leave too few digits for the entries.
_MOST_ROW_SUM = 2**14
# The violation of a boolean inequality is this many times as large when it is written in signs.
_BOOLEAN_TO_SIGNS = 4
# A smaller share of the work counts as this one, to avoid a division by zero.
_LEAST_SHARE = 1e-9


class _Moments(NamedTuple):
    """The matrix that stands for y yᵀ, as the kernel reads it."""

    floating: Floats
    fixed_point: NDArray[np.int32]


class _Outcome(NamedTuple):
    """The end of a search: the least depth of the cuts that it keeps, and two numbers by pattern.

    ``kept`` counts each pattern's cuts of at least that depth, and ``spent`` is its share of the
    work. The depth is 0 if there are fewer cuts than were wanted.
    """

    least_depth: float
    kept: Integers
    spent: Floats


_Task = Callable[[_Moments, Clock], None]


class LocalSearch:
    """Searches for facets on at most ``order`` rows, and learns which patterns repay the effort.

    Patterns with at most ``scanned_order`` points are left to a scan. A search at the usual effort
    costs about ``operations``. If ``patterns`` are given, they replace those of the ``families``.
    """

    def __init__(
        self,
        families: Families,
        order: int,
        scanned_order: int,
        operations: float,
        random: np.random.Generator,
        settings: LocalSearchSettings = DEFAULT_SETTINGS.local_search,
        *,
        patterns: Sequence[Pattern] = (),
    ) -> None:
        self._form = families.form
        self._order = order
        self._operations = operations
        self._random = random
        self._settings = settings
        self._patterns = list(patterns)
        if not patterns and order > scanned_order:
            self._patterns = [p for p in families.patterns(order) if p.size > scanned_order]
        # How well each pattern has done so far. At first the small ones are favoured.
        self._scores = np.array([2.0**-pattern.size for pattern in self._patterns])
        row_sums = (_largest_row_sum(_kernel_weights(pattern)[0]) for pattern in self._patterns)
        self._largest_row_sum = max(row_sums, default=1)

    def find(self, X: Floats, request: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return violated cuts. At the usual effort, only a sample of the patterns is tried."""
        if not self._patterns:
            return SeparationResult(Cuts.empty(), is_complete=False)
        tried, shares = self._choose_patterns(request.effort)

        # The search runs in the signs y, whichever form X has.
        matrix = X
        if self._form != CUT:
            matrix = sign_moments(X, request.height)
            request = replace(request, threshold=request.threshold * _BOOLEAN_TO_SIGNS)
        moments = _Moments(matrix, _to_fixed_point(matrix, self._largest_row_sum))

        operations = request.effort * self._operations
        generators = self._random.spawn(len(tried))
        searches = [
            _PatternSearch(self._patterns[index], self._order, operations, request, generator)
            for index, generator in zip(tried.tolist(), generators, strict=True)
        ]
        outcome = self._run_phases(searches, shares, moments, request, clock)
        self._update_scores(tried, outcome)

        successful = [searches[index] for index in np.flatnonzero(outcome.kept)]
        cuts = Cuts.join([search.cuts(outcome.least_depth, self._form) for search in successful])
        if request.homogeneous:
            cuts = cuts.take(np.flatnonzero(cuts.b == 0))
        return SeparationResult(cuts, is_complete=False)

    def _choose_patterns(self, effort: float) -> tuple[Integers, Floats]:
        """Return the indices of the patterns to try, and the share of the work for each."""
        count = len(self._patterns)
        exploration = self._settings.exploration
        sample_size = self._settings.patterns_per_search
        shares = exploration / count + (1 - exploration) * self._scores / self._scores.sum()
        tried = np.arange(count)
        if effort <= 1 and count > sample_size:
            tried = self._random.choice(count, sample_size, replace=False, p=shares)
        return tried, shares[tried] / shares[tried].sum()

    def _run_phases(
        self,
        searches: list["_PatternSearch"],
        shares: Floats,
        moments: _Moments,
        request: SeparationRequest,
        clock: Clock,
    ) -> _Outcome:
        """Spend the work in phases. Each divides its part by the success of the one before."""
        operations = request.effort * self._operations
        is_parallel = operations > OPERATIONS_PER_CALL
        phases = self._settings.phases if request.effort > 1 else (1,)
        spent = np.zeros(len(searches))
        least_depth = 0.0
        for phase in phases:
            depths_before = [search.depths for search in searches]
            tasks = self._tasks(searches, shares, operations * phase, least_depth)
            clock.map(lambda task: task(moments, clock), tasks, parallel=is_parallel)
            for index in np.flatnonzero(shares).tolist():
                searches[index].merge_tasks()
            spent += phase * shares

            depths_now = [search.depths for search in searches]
            least_depth = _least_depth_kept(depths_now, request.most)
            kept = _count_at_least(depths_now, least_depth)
            gains = np.maximum(kept - _count_at_least(depths_before, least_depth), 0)
            # While there are fewer cuts than are wanted, every pattern keeps its share.
            if least_depth and gains.any():
                power = self._settings.diminishing_returns
                shares = gains / np.maximum(shares, _LEAST_SHARE) ** power
                shares /= shares.sum()
        return _Outcome(least_depth, kept, spent)

    def _tasks(
        self,
        searches: list["_PatternSearch"],
        shares: Floats,
        operations: float,
        least_depth: float,
    ) -> list[_Task]:
        """Return the tasks of one phase, which cost about ``operations`` together."""
        # The largest shares come first, so that the cores finish together.
        ranking = np.argsort(-shares, kind="stable")
        tasks = []
        for index in ranking[: np.count_nonzero(shares)].tolist():
            count = ceil(self._settings.tasks_per_phase * shares[index])
            tasks += searches[index].tasks(operations * shares[index], count, least_depth)
        return tasks

    def _update_scores(self, tried: Integers, outcome: _Outcome) -> None:
        """Redistribute half of the tried patterns' scores according to their success."""
        if not outcome.kept.any():
            return
        success = outcome.kept / outcome.spent**0.5
        self._scores[tried] += self._scores[tried].sum() * success / success.sum()
        self._scores[tried] /= 2


class _PatternSearch:
    """The search for violated placements of one pattern, within one call of `LocalSearch.find`.

    Attributes
    ----------
    depths : ndarray
        The depth of each placement that is kept, as of the last `merge_tasks`.
    """

    def __init__(
        self,
        pattern: Pattern,
        order: int,
        most_operations: float,
        request: SeparationRequest,
        random: np.random.Generator,
    ) -> None:
        self._pattern = pattern
        self._request = request
        self._random = random
        self._W, self._divisor = _kernel_weights(pattern)
        self._norm = float(np.linalg.norm(self._W))
        # A pattern with one point more than the order fits only if one of its points is y_0.
        self._anchored = pattern.size > order
        # The best placements of all phases. The first task of a phase adds to them directly.
        self._finds = self._new_finds(most_operations, request.threshold / self._divisor)
        # Every further task collects its own placements, so that no two threads write to one.
        self._finds_of_other_tasks: list[_kernels.Finds] = []
        self.depths = np.empty(0)

    def tasks(self, operations: float, count: int, least_depth: float) -> list[_Task]:
        """Return ``count`` tasks that share the operations, and keep only deeper placements.

        Their results do not depend on how many cores run them. Call `merge_tasks` afterwards.
        """
        threshold = max(self._finds.threshold, least_depth * self._norm)
        self._finds.threshold = threshold
        operations_per_task = operations / count
        self._finds_of_other_tasks = [
            self._new_finds(operations_per_task, threshold) for _ in range(count - 1)
        ]
        calls = 1 + int(operations_per_task // OPERATIONS_PER_CALL)
        seeds = self._random.integers(2**63, size=(count, calls)).tolist()
        all_finds = [self._finds, *self._finds_of_other_tasks]
        return [
            partial(self._run_task, finds, task_seeds, operations_per_task / calls)
            for finds, task_seeds in zip(all_finds, seeds, strict=True)
        ]

    def merge_tasks(self) -> None:
        """Collect the placements of the finished tasks, and update `depths`."""
        while self._finds_of_other_tasks:
            self._finds.absorb(self._finds_of_other_tasks.pop())
        self.depths = self._finds.values() / self._norm

    def cuts(self, least_depth: float, form: str) -> Cuts:
        """Return the inequalities of the placements that have at least this depth."""
        records, _ = self._finds.result()
        deep_records = records[self.depths >= least_depth].astype(np.int64)
        points, signs = np.hsplit(deep_records, 2)
        return self._pattern.cuts(points, signs, form)

    def _run_task(
        self,
        finds: _kernels.Finds,
        seeds: list[int],
        operations_per_call: float,
        moments: _Moments,
        clock: Clock,
    ) -> None:
        """Call the kernel once for each seed."""
        descents = self._descents(operations_per_call, len(moments.floating))
        for seed in seeds:
            if not clock.expired():
                _kernels.place(
                    moments.floating,
                    moments.fixed_point,
                    self._W,
                    constant=self._pattern.c * self._request.height / self._divisor,
                    anchored=self._anchored,
                    descents=descents,
                    seed=seed,
                    finds=finds,
                )

    def _new_finds(self, operations: float, threshold: float) -> _kernels.Finds:
        """Return room for the placements that this many operations are likely to find."""
        size = self._pattern.size
        # Descents are cheapest, and so most numerous, in a matrix no larger than the pattern.
        most_descents = self._descents(operations, size)
        return _kernels.Finds(
            capacity=min(self._request.most, 1 + most_descents),
            width=2 * size,
            threshold=threshold,
            merge_equal=self._request.merge_equal,
        )

    def _descents(self, operations: float, n: int) -> int:
        """Return how many descents the operations pay for, in a matrix of order n."""
        size = self._pattern.size
        cost_of_descent = 2 * size * (size + 3) * (n + _OVERHEAD_IN_POINTS)
        return 1 + int(operations / cost_of_descent)


def _kernel_weights(pattern: Pattern) -> tuple[Integers, int]:
    """Return weights that the kernel can hold, and what the pattern's were divided by for that.

    Only a user's inequality needs a divisor above 1. The rounded weights guide the search, but its
    cuts have the exact ones. So some of them may turn out not to be violated.
    """
    divisor = 1 + _largest_row_sum(pattern.W) // _MOST_ROW_SUM
    return np.rint(pattern.W / divisor).astype(np.int64), divisor


def _largest_row_sum(W: Integers) -> int:
    return int(np.abs(W).sum(axis=1).max())


def _least_depth_kept(depths_by_pattern: list[Floats], most: int) -> float:
    """Return the depth of the last among the ``most`` deepest cuts, or 0 if there are fewer."""
    depths = np.sort(np.concatenate(depths_by_pattern))
    return depths[-most] if len(depths) >= most else 0.0


def _count_at_least(depths_by_pattern: list[Floats], least_depth: float) -> Integers:
    return np.array([(depths >= least_depth).sum() for depths in depths_by_pattern])


def _to_fixed_point(moments: Floats, largest_row_sum: int) -> NDArray[np.int32]:
    """Return a rounded multiple of the matrix, with a zero diagonal and padded rows.

    The multiple is such that no sum of entries overflows if a row of a pattern weights it.
    """
    n = len(moments)
    off_diagonal = moments - np.diag(moments.diagonal())
    largest_entry = np.abs(off_diagonal).max() or 1
    padding = -n % _kernels.PADDING
    fixed = np.zeros((n, n + padding), dtype=np.int32)
    fixed[:, :n] = np.rint(off_diagonal / largest_entry * (_FIXED_POINT_LIMIT // largest_row_sum))
    return fixed


def sign_moments(X: Floats, height: float) -> Floats:
    """Return the matrix that stands for height · y yᵀ, if X stands for height · s sᵀ.

    Here y_0 = 1 and y_i = 1 - 2 s_i, so the matrix has one more row than X.
    """
    padded = np.zeros((len(X) + 1, len(X) + 1))
    padded[1:, 1:] = X
    return height + 4 * padded - 2 * np.add.outer(padded.diagonal(), padded.diagonal())
