"""The double description method in integers of any size."""

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import ExitStack
from functools import cache, partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from stab2.errors import FormatError
from stab2.hull import integers
from stab2.hull.conversion._edges import adjacent_pairs, simple_pairs
from stab2.hull.conversion._rays import Rays
from stab2.hull.conversion.settings import RunSettings, Stage
from stab2.hull.integers import ExactIntegers
from stab2.hull.masks import Masks, sizes
from stab2.runtime import memory
from stab2.runtime.arrays import Integers

Order = NDArray[np.intp]
Pool = Callable[[], tuple[Executor, int]]

# In comparisons of two words, which take a nanosecond.
_STEP_COST, _ENTRY_COST, _DIGIT_COST, _WORK_PER_TASK = 5000, 30, 100, 10**7
# The order that has cost more for as many rows may yet win, and so it keeps a share of the work.
# If the two cost nearly the same, as they do on random input, it has little to gain.
_LEADERS_SHARE, _SHARE_AMONG_EQUALS, _NEARLY = 2, 8, 1.5
_MOST_TASKS_PER_JOB = 32
_COMPARISONS_WORTH_SORTING, _GAIN_BY_SORTING = 200, 5  # For each ray; and the usual factor.
_SECONDS_BETWEEN_SAVINGS, _SECONDS_PER_SAVED_ENTRY = 20, 5e-6  # With twenty times the cost.
_BYTES_PER_SAVED_ENTRY = 100  # And one for each bit.
_LARGEST_FOR_FLOATS = 1e150  # Its square still is one.
_TIE_DECIMALS = 7  # Rounding errors must not part rows that a symmetry exchanges.
_SAMPLED_ROWS = 100


class DoubleDescription:
    """The search for the extreme rays of {f : rows·f ≥ 0}, whose columns are independent.

    The order of the rows decides between a blink and hours, and the best one differs by the kind
    of input. So two orders race, and ``order`` is then the one that has won.

    Examples
    --------
    >>> search = DoubleDescription(np.array([[1, 0], [0, 1], [1, -2]]), RunSettings())
    >>> sorted(search.rays(limit=9).tolist())
    [[1, 0], [2, 1]]
    """

    def __init__(self, rows: ExactIntegers, settings: RunSettings) -> None:
        self._rows, self._settings, self._stage = rows, settings, Stage(settings, "rays", rows)
        self.order = np.arange(len(rows))
        self._attempts = self._stage.load(self._parse) or [
            _Attempt.start(rows, order) for order in promising_orders(rows)
        ]

    def rays(self, limit: int, bits_per_ray: int = 0) -> ExactIntegers | None:
        """Return the rays, or None if that takes over ``limit`` at a time. A later call goes on.

        A ray counts once more for each ``bits_per_ray`` of its largest entry.
        """
        running = list(self._attempts)
        with ExitStack() as stack, self._stage.saving_if_stopped(self._lines):
            pool = cache(lambda: stack.enter_context(self._settings.workers()))
            while running:
                attempt = _whose_turn(running)
                weight = 1 + (attempt.mean_bits / bits_per_ray if bits_per_ray else 0)
                if not attempt.due and len(attempt.rays) <= limit:
                    self.order = attempt.order
                    return attempt.rays.coordinates()
                if not attempt.due or not attempt.step(int(limit / weight), pool):
                    running.remove(attempt)
                    continue
                done, count = len(self._rows) - len(attempt.due), len(attempt.rays)
                self._settings.report(f"row {done:,} of {len(self._rows):,}: {count:,} rays so far")
                entries = sum(len(other.rays) for other in running) * self._rows.shape[1]
                interval = max(_SECONDS_BETWEEN_SAVINGS, _SECONDS_PER_SAVED_ENTRY * entries)
                self._stage.save_if_due(self._lines, interval)
        return None

    def _lines(self) -> list[str]:
        def line(role: str, numbers: list[int]) -> str:
            return " ".join([role, *map("{:x}".format, numbers)])

        rank = self._rows.shape[1]
        size = sum(
            rank * (_BYTES_PER_SAVED_ENTRY * len(a.rays) + a.rays.bits) for a in self._attempts
        )
        memory.require(size, "a checkpoint", "the work is not saved")
        lines = []
        for attempt in self._attempts:
            lines += [line("due", attempt.due[::-1]), line("work", attempt.history)]
            pairs = zip(attempt.rays.coordinates().tolist(), attempt.rays.zeros(), strict=True)
            lines += [line("ray", ray + zeros) for ray, zeros in pairs]
        return lines

    def _parse(self, lines: list[list[str]]) -> list["_Attempt"]:
        attempts: list[_Attempt] = []
        count, rank = self._rows.shape
        try:
            for role, *words in lines:
                numbers = [int(word, 16) for word in words]
                places = {"due": numbers, "work": [], "ray": numbers[rank:]}[role]
                if not all(0 <= place < count for place in places):
                    raise ValueError
                if role == "due":
                    attempts.append(_Attempt(self._rows, places))
                elif role == "work":
                    attempts[-1].history = [0, *numbers[1:]]
                elif len(places) < rank - 1 or not any(numbers[:rank]):
                    raise ValueError
                else:
                    attempts[-1].rays.add(numbers[:rank], places)
        except (KeyError, IndexError, ValueError):
            raise FormatError("it is damaged: a line is no order and no ray") from None
        return attempts


def promising_orders(rows: ExactIntegers) -> list[Order]:
    """Return the orders by ascending and descending leverage, which no change of basis affects.

    The first starts with the simplest inequalities of a combinatorial polytope, and the second with
    the outermost points of a cloud. Ties keep their order.
    """
    if integers.largest(rows) > _LARGEST_FOR_FLOATS:
        return [np.arange(len(rows))]
    leverage = (np.linalg.qr(rows.astype(float))[0] ** 2).sum(axis=1)
    leverage = np.round(leverage / leverage.max(), _TIE_DECIMALS)
    ascending, descending = (np.argsort(sign * leverage, kind="stable") for sign in (1, -1))
    return [ascending] if np.array_equal(ascending, descending) else [ascending, descending]


class _Attempt:
    """One order of the rows. A row's number is its place in the order, after the basis."""

    def __init__(self, rows: ExactIntegers, due: list[int]) -> None:
        self._rows, self.due = rows, due[::-1]
        self.order = np.append(np.delete(np.arange(len(rows)), due), due).astype(np.intp)
        self.history = [0]  # The work so far, after each step.
        self.rays = Rays(_usual_sizes(rows), len(rows))

    @classmethod
    def start(cls, rows: ExactIntegers, order: Order) -> "_Attempt":
        basis, rank = integers.early_basis(rows[order]), rows.shape[1]
        attempt = cls(rows, np.delete(order, basis).tolist())
        rays = integers.primitive(integers.scaled_inverse(rows[order[basis]]).T)
        for i, ray in enumerate(rays.tolist()):
            attempt.rays.add(ray, [*range(i), *range(i + 1, rank)])
        return attempt

    @property
    def mean_bits(self) -> float:
        return self.rays.bits / max(len(self.rays), 1)

    def step(self, limit: int, pool: Pool) -> bool:
        """Cut by the next row, unless that leaves more than ``limit`` rays."""
        rays, (count, rank) = self.rays, self._rows.shape
        if len(rays) > limit:
            return False
        below = rays.split(self._rows[self.due[-1]].tolist())
        work = self.history[-1] + _STEP_COST + len(rays) * rank
        # A row that cuts nothing off takes no part in later adjacency tests.
        if below:
            pairs, search = _edges(*rays.neighbourhood(), rank, pool)
            if len(rays) - below + len(pairs) > limit:
                return False
            rays.join(pairs, count - len(self.due))
            digits = int(self.mean_bits) // 64
            work += search + len(pairs) * rank * (_ENTRY_COST + _DIGIT_COST * digits)
        self.due.pop()
        self.history.append(work)
        return True


def _whose_turn(running: list[_Attempt]) -> _Attempt:
    step = min(len(attempt.history) for attempt in running) - 1
    costs = [attempt.history[step] for attempt in running]
    leader = running[costs.index(min(costs))]
    handicap = _SHARE_AMONG_EQUALS if max(costs) <= _NEARLY * min(costs) else _LEADERS_SHARE

    def claim(attempt: _Attempt) -> int:
        # The next step may well cost twice the last.
        ahead = 3 * attempt.history[-1] - 2 * attempt.history[-2:][0]
        return ahead * (1 if attempt is leader else handicap) if attempt.due else -1

    return min(running, key=claim)


def _edges(masks: Masks, ends: tuple[int, int, int], rank: int, pool: Pool) -> tuple[Masks, int]:
    """Return the adjacent rays on either side of a cut, and the work that this took."""
    first, plain, second = ends
    found = [simple_pairs(masks, first, plain, rank)]
    degenerate = int((sizes(masks[:first]) != rank - 1).sum())
    work = (degenerate * len(masks) + (first - degenerate) * (second - plain)) * masks.shape[1]
    if work > _COMPARISONS_WORTH_SORTING * len(masks):
        groups = np.repeat(np.arange(4, dtype=np.int8), np.diff([0, *ends, len(masks)]))
        order, work = np.lexsort([*masks.T, groups]), work // _GAIN_BY_SORTING
        search = partial(adjacent_pairs, masks[order], ends, rank)
        found += [order[pairs].astype(np.uint64) for pairs in _shared(search, first, work, pool)]
    elif work:
        found.append(adjacent_pairs(masks, ends, rank, 0, first))
    return np.vstack(found), work + _ENTRY_COST * plain * rank


def _shared(search: Callable[[int, int], Masks], count: int, work: int, pool: Pool) -> list[Masks]:
    """Return the results of a search through ``count`` rays, in tasks if it is a long one."""
    if work < 2 * _WORK_PER_TASK:
        return [search(0, count)]
    executor, jobs = pool()
    tasks = min(work // _WORK_PER_TASK, _MOST_TASKS_PER_JOB * jobs)
    parts = pairwise(count * task // tasks for task in range(tasks + 1))
    return [future.result() for future in [executor.submit(search, *part) for part in parts]]


def _usual_sizes(rows: ExactIntegers) -> Integers:
    """Return the mean bit length of the nonzero entries of each column."""
    sample = rows[:: 1 + len(rows) // _SAMPLED_ROWS].T.tolist()
    lengths = np.array([list(map(int.bit_length, column)) for column in sample])
    return lengths.sum(axis=1) // np.maximum((lengths > 0).sum(axis=1), 1)
