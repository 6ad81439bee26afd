"""Separation by local search, which places an orbit's `Pattern` on points, with signs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import ceil

import numpy as np
from numpy.typing import NDArray

from stab2.polytope.forms import CUT
from stab2.runtime.arrays import Floats
from stab2.runtime.clock import Clock
from stab2.separation import _kernels
from stab2.separation.cuts import Cuts
from stab2.separation.families import Families, Pattern
from stab2.separation.interface import OPERATIONS_PER_CALL, SeparationRequest, SeparationResult

_PATTERNS_PER_SEARCH = 24  # With more, each would get too few descents.
_EXPLORATION = 0.3  # This share of the work is spread evenly, so that no pattern is forgotten.
_OVERHEAD_IN_POINTS = 20  # Setting a move up costs as much as trying so many points.
_FIXED_POINT = 2**28  # The kernel adds up to six sums of this size in 32 bits.
# A long search spends these shares of its work in turn, each where the one before paid best.
_STAGES = (0.15, 0.3, 0.55)
_DIMINISHING = 1.3  # Finds get rarer with the work spent, so their rate favours patterns with less.
_LANES = 4  # No task gets more than one such part of a stage.

_Task = Callable[[Floats, NDArray[np.int32], Clock], None]


class LocalSearch:
    """Searches for cuts of orders above ``scanned``, and learns which patterns repay the effort."""

    def __init__(
        self,
        families: Families,
        order: int,
        scanned: int,
        operations: float,
        random: np.random.Generator,
    ) -> None:
        self._form, self._order = families.form, order
        self._operations, self._random = operations, random
        wanted = families.patterns(order) if order > scanned else ()
        self._patterns = [pattern for pattern in wanted if len(pattern.W) > scanned]
        self._yields = np.array([2.0 ** -len(pattern.W) for pattern in self._patterns])
        self._heaviest = max((np.abs(p.W).sum(axis=1).max() for p in self._patterns), default=1)

    def find(self, X: Floats, goal: SeparationRequest, clock: Clock) -> SeparationResult:
        """Return violated cuts. At the usual effort, only a sample of the patterns is tried."""
        if not self._patterns:
            return SeparationResult(Cuts.join(), is_complete=False)
        count = len(self._patterns)
        shares = _EXPLORATION / count + (1 - _EXPLORATION) * self._yields / self._yields.sum()
        tried = np.arange(count)
        if goal.effort <= 1 and count > _PATTERNS_PER_SEARCH:
            tried = self._random.choice(count, _PATTERNS_PER_SEARCH, replace=False, p=shares)
        shares = shares[tried] / shares[tried].sum()
        moments = X if self._form == CUT else _moments(X, goal.height)
        matrices = moments, _fixed_point(moments, self._heaviest)
        # In the signs y, a boolean violation is four times as large.
        aim = replace(goal, threshold=goal.threshold * (1 if self._form == CUT else 4))
        operations = goal.effort * self._operations
        hunts = [
            _Hunt(self._patterns[number], self._order, operations, aim, random)
            for number, random in zip(tried.tolist(), self._random.spawn(len(tried)), strict=True)
        ]

        spent, cutoff = np.zeros(len(hunts)), 0.0
        for stage in _STAGES if goal.effort > 1 else (1,):
            before = [hunt.depths for hunt in hunts]
            # The longest come first, so that the cores finish together.
            busy = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)].tolist()
            tasks = [
                task
                for at in busy
                for task in hunts[at].tasks(
                    operations * stage * shares[at], ceil(_LANES * shares[at]), cutoff
                )
            ]
            clock.map(lambda task: task(*matrices, clock), tasks, operations > OPERATIONS_PER_CALL)
            for at in busy:
                hunts[at].gather()
            spent += stage * shares
            depths = np.sort(np.concatenate([hunt.depths for hunt in hunts]))
            cutoff = depths[-goal.most] if len(depths) >= goal.most else 0.0
            kept = np.array([(hunt.depths >= cutoff).sum() for hunt in hunts])
            gains = np.maximum(kept - [(earlier >= cutoff).sum() for earlier in before], 0)
            if cutoff and gains.any():
                shares = gains / np.maximum(shares, 1e-9) ** _DIMINISHING
                shares /= shares.sum()

        if kept.any():
            yields = kept / spent**0.5
            self._yields[tried] += self._yields[tried].sum() * yields / yields.sum()
            self._yields[tried] /= 2
        cuts = Cuts.join([hunts[at].cuts(cutoff, self._form) for at in np.flatnonzero(kept)])
        cuts = cuts.take(np.flatnonzero(cuts.b == 0)) if goal.homogeneous else cuts
        return SeparationResult(cuts, is_complete=False)


class _Hunt:
    """One pattern's violated placements so far. Their ``depths`` are distances from the matrix."""

    def __init__(
        self,
        pattern: Pattern,
        order: int,
        most_operations: float,
        goal: SeparationRequest,
        random: np.random.Generator,
    ) -> None:
        self._pattern, self._random, self._goal = pattern, random, goal
        size, self._norm = len(pattern.W), float(np.linalg.norm(pattern.W))
        # A pattern with a point more than the order fits only if that point is y_0.
        self._anchored = size > order
        self._lanes = [self._finds(most_operations, goal.threshold)]
        self.depths = np.empty(0)

    def tasks(self, operations: float, lanes: int, least_depth: float) -> list[_Task]:
        """Return work for several cores. Its split is the same for any number of them."""
        first = self._lanes[0]
        first.threshold = max(first.threshold, least_depth * self._norm)
        self._lanes += [self._finds(operations / lanes, first.threshold) for _ in range(lanes - 1)]
        calls = 1 + int(operations / lanes // OPERATIONS_PER_CALL)
        seeds = self._random.integers(2**63, size=(lanes, calls)).tolist()
        each = operations / lanes / calls
        return [partial(self._run, *lane, each) for lane in zip(self._lanes, seeds, strict=True)]

    def gather(self) -> None:
        while len(self._lanes) > 1:
            self._lanes[0].absorb(self._lanes.pop())
        self.depths = self._lanes[0].values() / self._norm

    def cuts(self, least_depth: float, form: str) -> Cuts:
        records = self._lanes[0].result()[0][self.depths >= least_depth].astype(np.int64)
        points, signs = np.hsplit(records, 2)
        return self._pattern.cuts(points, signs, form)

    def _run(
        self,
        finds: _kernels.Finds,
        seeds: list[int],
        operations: float,
        moments: Floats,
        fixed: NDArray[np.int32],
        clock: Clock,
    ) -> None:
        inequality = self._pattern.W, self._pattern.c * self._goal.height, self._anchored
        descents = self._descents(operations, len(moments))
        for seed in seeds:
            if not clock.expired():
                _kernels.place(moments, fixed, *inequality, descents, seed, finds)

    def _finds(self, operations: float, threshold: float) -> _kernels.Finds:
        size = len(self._pattern.W)
        capacity = min(self._goal.most, 1 + self._descents(operations, size))
        return _kernels.Finds(capacity, 2 * size, threshold, self._goal.merge_equal)

    def _descents(self, operations: float, n: int) -> int:
        size = len(self._pattern.W)
        return 1 + int(operations / (2 * size * (size + 3) * (n + _OVERHEAD_IN_POINTS)))


def _fixed_point(moments: Floats, heaviest_row: int) -> NDArray[np.int32]:
    n, entries = len(moments), moments - np.diag(moments.diagonal())
    fixed = np.zeros((n, n + -n % _kernels.PADDING), dtype=np.int32)
    fixed[:, :n] = np.rint(entries / (np.abs(entries).max() or 1) * (_FIXED_POINT // heaviest_row))
    return fixed


def _moments(X: Floats, height: float) -> Floats:
    """Return what stands for y yᵀ when X / height stands for s sᵀ, times height."""
    padded = np.zeros((len(X) + 1, len(X) + 1))
    padded[1:, 1:] = X
    return height + 4 * padded - 2 * np.add.outer(padded.diagonal(), padded.diagonal())
