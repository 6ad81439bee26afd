"""The double description method in integers of any size.

The method starts with the cone of a basis of the rows, whose rays are known, and then adds one row
at a time. A step removes the rays that violate the row, and puts a new ray on each edge between
one of those and a ray that satisfies the row strictly. A ray's *zeros* are the rows that vanish on
it. It is *simple* if it has just rank - 1 of them, and otherwise *degenerate*.
"""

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
from stab2.hull.conversion.checkpoint import MethodCheckpoint
from stab2.hull.conversion.settings import RunSettings
from stab2.hull.conversion.tuning import DoubleDescriptionSettings
from stab2.hull.integers import ExactIntegers
from stab2.hull.masks import Masks, sizes
from stab2.runtime import memory
from stab2.runtime.arrays import Integers

Order = NDArray[np.intp]
#: A function that returns the executor and its number of jobs, and opens it on the first call.
OpenWorkers = Callable[[], tuple[Executor, int]]

# Work is estimated, and not timed, so that each run makes the same choices. Its unit is a
# comparison of two machine words, which takes about a nanosecond.
#: The work of any step, however few rays there are.
_WORK_PER_STEP = 5000
#: The work to compute or to hash one entry of a ray.
_WORK_PER_ENTRY = 30
#: The further work for each 64-bit digit of a long entry.
_WORK_PER_DIGIT = 100
#: The usual factor by which sorting the rays speeds up the search for edges.
_SPEEDUP_BY_SORTING = 5

#: Leverage is computed only for entries up to this size, whose squares still fit in a float.
_LARGEST_FOR_FLOATS = 1e150
#: Leverage is rounded to this many decimals, so that rounding errors do not separate rows that a
#: symmetry exchanges.
_LEVERAGE_DECIMALS = 7
#: About this many rows are read to estimate the bit lengths of the columns.
_SAMPLED_ROWS = 100


class DoubleDescription:
    """The search for the extreme rays of {f : rows·f ≥ 0}, whose columns are independent.

    The order of the rows decides whether this takes a moment or hours, and the best order depends
    on the kind of input. So two orders take turns until one of them has finished.

    Attributes
    ----------
    order : ndarray
        Once `rays` has succeeded, the order of the rows that finished.

    Examples
    --------
    >>> search = DoubleDescription(np.array([[1, 0], [0, 1], [1, -2]]), RunSettings())
    >>> sorted(search.rays(limit=9).tolist())
    [[1, 0], [2, 1]]
    """

    def __init__(self, rows: ExactIntegers, settings: RunSettings) -> None:
        self._rows = rows
        self._settings = settings
        self._checkpoint = MethodCheckpoint(settings, "rays", rows)
        self.order = np.arange(len(rows))
        attempts = self._checkpoint.load(partial(_parse_attempts, rows))
        if not attempts:
            attempts = [_Attempt.from_basis(rows, order) for order in promising_orders(rows)]
        self._attempts = attempts

    def rays(self, limit: int, bits_per_ray: int = 0) -> ExactIntegers | None:
        """Return the rays, or None if every order needs more than ``limit`` rays at a time.

        A later call with a higher limit continues the work. With ``bits_per_ray``, a ray counts
        once more towards the limit for every this many bits of its largest entry.
        """
        tuning = self._settings.double_description
        running = list(self._attempts)
        with ExitStack() as stack, self._checkpoint.saving_if_stopped(self._state_lines):
            open_workers = cache(lambda: stack.enter_context(self._settings.workers()))
            while running:
                attempt = _next_to_step(running, tuning)
                if attempt.is_finished:
                    if len(attempt.rays) <= limit:
                        self.order = attempt.order
                        return attempt.rays.coordinates()
                    running.remove(attempt)
                    continue
                weight_of_ray = 1 + (attempt.mean_bits / bits_per_ray if bits_per_ray else 0)
                if attempt.step(int(limit / weight_of_ray), open_workers, tuning):
                    self._report_progress(attempt)
                    self._checkpoint.save_if_due(self._state_lines, self._min_pause(running))
                else:
                    running.remove(attempt)
        return None

    def _report_progress(self, attempt: "_Attempt") -> None:
        total = len(self._rows)
        done = total - len(attempt.pending)
        self._settings.report(f"row {done:,} of {total:,}: {len(attempt.rays):,} rays so far")

    def _min_pause(self, running: list["_Attempt"]) -> float:
        """Return the least seconds of work that justify saving a state of the present size.

        The timer only knows what the last save has cost, and the state may have grown since.
        """
        checkpoints = self._settings.checkpoints
        entries = sum(len(attempt.rays) for attempt in running) * self._rows.shape[1]
        return max(checkpoints.min_pause_for_rays, checkpoints.pause_per_entry * entries)

    def _state_lines(self) -> list[str]:
        """Return the lines of a checkpoint, or raise `TooLargeError` if they would not fit."""
        rank = self._rows.shape[1]
        bytes_per_entry = self._settings.checkpoints.bytes_per_entry
        size = sum(
            rank * (bytes_per_entry * len(attempt.rays) + attempt.rays.bits)
            for attempt in self._attempts
        )
        memory.require(size, "a checkpoint", "the work is not saved")
        return [line for attempt in self._attempts for line in attempt.state_lines()]


def promising_orders(rows: ExactIntegers) -> list[Order]:
    """Return the orders of the rows by ascending and by descending leverage.

    The leverage of a row is its diagonal entry in R (RᵀR)⁻¹ Rᵀ, which no change of basis affects.
    The first order starts with the simplest inequalities of a combinatorial polytope, and the
    second with the outermost points of a cloud. Rows of equal leverage keep their given order.
    """
    if integers.largest(rows) > _LARGEST_FOR_FLOATS:
        return [np.arange(len(rows))]
    orthonormal = np.linalg.qr(rows.astype(float))[0]
    leverage = (orthonormal**2).sum(axis=1)
    leverage = np.round(leverage / leverage.max(), _LEVERAGE_DECIMALS)
    ascending = np.argsort(leverage, kind="stable")
    descending = np.argsort(-leverage, kind="stable")
    if np.array_equal(ascending, descending):
        return [ascending]
    return [ascending, descending]


class _Attempt:
    """The double description for one order of the rows.

    Attributes
    ----------
    pending : list of int
        The indices of the rows that are still to be added, with the next one last.
    order : ndarray
        The indices of all rows, with those that were pending at the start after the others.
    total_work : list of int
        The work so far, at the start and after each step.
    rays : Rays
        The current rays. Their zeros are numbered in the order in which the rows were added.
    """

    def __init__(self, rows: ExactIntegers, pending_in_order: list[int]) -> None:
        self._rows = rows
        self.pending = pending_in_order[::-1]
        added = np.delete(np.arange(len(rows)), pending_in_order)
        self.order = np.append(added, pending_in_order).astype(np.intp)
        self.total_work = [0]
        self.rays = Rays(_mean_bit_lengths(rows), len(rows))

    @classmethod
    def from_basis(cls, rows: ExactIntegers, order: Order) -> "_Attempt":
        """Start with the cone of the earliest rows in ``order`` that form a basis."""
        rank = rows.shape[1]
        basis = integers.early_basis(rows[order])
        attempt = cls(rows, np.delete(order, basis).tolist())
        # The rays are the columns of the inverse. All rows of the basis but row i vanish on ray i.
        rays = integers.primitive(integers.scaled_inverse(rows[order[basis]]).T)
        for i, ray in enumerate(rays.tolist()):
            attempt.rays.add(ray, [*range(i), *range(i + 1, rank)])
        return attempt

    @property
    def is_finished(self) -> bool:
        return not self.pending

    @property
    def mean_bits(self) -> float:
        """The bit length of a ray's largest entry, on average."""
        return self.rays.bits / max(len(self.rays), 1)

    @property
    def expected_work(self) -> int:
        """The total work after the next step, which may well cost twice as much as the last."""
        if len(self.total_work) == 1:
            return self.total_work[0]
        last_step = self.total_work[-1] - self.total_work[-2]
        return self.total_work[-1] + 2 * last_step

    def step(
        self, limit: int, open_workers: OpenWorkers, settings: DoubleDescriptionSettings
    ) -> bool:
        """Add the next row. If that needs more than ``limit`` rays, do nothing and return False."""
        rays = self.rays
        if len(rays) > limit:
            return False
        row_count, rank = self._rows.shape
        cut_off = rays.split(self._rows[self.pending[-1]].tolist())
        work = _WORK_PER_STEP + len(rays) * rank
        # A row that cuts nothing off takes no part in later adjacency tests.
        if cut_off:
            masks, group_ends = rays.neighbourhood()
            edges, search_work = _find_edges(masks, group_ends, rank, open_workers, settings)
            if len(rays) - cut_off + len(edges) > limit:
                return False
            row_number = row_count - len(self.pending)
            rays.join(edges, row_number)
            digits = int(self.mean_bits) // 64
            work += search_work + len(edges) * rank * (_WORK_PER_ENTRY + _WORK_PER_DIGIT * digits)
        self.pending.pop()
        self.total_work.append(self.total_work[-1] + work)
        return True

    def state_lines(self) -> list[str]:
        """Return this attempt as lines of a checkpoint, each a keyword and hexadecimal numbers.

        The line "due" has the pending rows, and "work" has `total_work`. Each line "ray" has the
        coordinates of a ray, and then its zeros.
        """
        lines = [_hex_line("due", self.pending[::-1]), _hex_line("work", self.total_work)]
        for ray, zeros in zip(self.rays.coordinates().tolist(), self.rays.zeros(), strict=True):
            lines.append(_hex_line("ray", ray + zeros))
        return lines


def _hex_line(keyword: str, numbers: list[int]) -> str:
    return " ".join([keyword, *map("{:x}".format, numbers)])


def _parse_attempts(rows: ExactIntegers, lines: list[list[str]]) -> list[_Attempt]:
    """Return the attempts whose `state_lines` a checkpoint holds."""
    row_count, rank = rows.shape

    def checked_rows(indices: list[int]) -> list[int]:
        if not all(0 <= index < row_count for index in indices):
            raise ValueError
        return indices

    attempts: list[_Attempt] = []
    try:
        for keyword, *words in lines:
            numbers = [int(word, 16) for word in words]
            if keyword == "due":
                attempts.append(_Attempt(rows, checked_rows(numbers)))
            elif keyword == "work":
                attempts[-1].total_work = [0, *numbers[1:]]
            elif keyword == "ray":
                ray = numbers[:rank]
                zeros = checked_rows(numbers[rank:])
                if len(zeros) < rank - 1 or not any(ray):
                    raise ValueError
                attempts[-1].rays.add(ray, zeros)
            else:
                raise ValueError
    except (IndexError, ValueError):
        raise FormatError("it is damaged: a line is no order and no ray") from None
    return attempts


def _next_to_step(running: list[_Attempt], settings: DoubleDescriptionSettings) -> _Attempt:
    """Return a finished attempt, or else the one that is furthest behind its share of the work.

    The leader, which gets the larger share, is the attempt that was the cheapest over the steps
    that all of them have made.
    """
    common_steps = min(len(attempt.total_work) for attempt in running) - 1
    costs = [attempt.total_work[common_steps] for attempt in running]
    leader = running[costs.index(min(costs))]
    are_close = max(costs) <= settings.close_cost_ratio * min(costs)
    leader_share = settings.leader_share_if_close if are_close else settings.leader_share

    def weighted_work(attempt: _Attempt) -> int:
        if attempt.is_finished:
            return -1
        if attempt is leader:
            return attempt.expected_work
        return attempt.expected_work * leader_share

    return min(running, key=weighted_work)


def _find_edges(
    masks: Masks,
    group_ends: tuple[int, int, int],
    rank: int,
    open_workers: OpenWorkers,
    settings: DoubleDescriptionSettings,
) -> tuple[Masks, int]:
    """Return the pairs of adjacent rays on opposite sides of a row, and the work that this took.

    ``masks`` has the zeros of four groups of rays: those that are cut off, the simple ones above
    the row, the degenerate ones above it, and those on it. The pairs are indices into ``masks``.
    """
    cut_off_end, simple_end, above_end = group_ends
    ray_count, words = masks.shape
    edges = [simple_pairs(masks, cut_off_end, simple_end, rank)]
    hashing_work = _WORK_PER_ENTRY * simple_end * rank

    # A pair with a degenerate ray cannot be looked up by a hash, and needs a scan.
    degenerate_cut_off = int((sizes(masks[:cut_off_end]) != rank - 1).sum())
    simple_cut_off = cut_off_end - degenerate_cut_off
    degenerate_above = above_end - simple_end
    scan_work = (degenerate_cut_off * ray_count + simple_cut_off * degenerate_above) * words
    if scan_work > settings.min_work_per_ray_to_sort * ray_count:
        # Among sorted masks the kernel can skip whole blocks. Each ray stays in its group.
        groups = np.repeat(np.arange(4, dtype=np.int8), np.diff([0, *group_ends, ray_count]))
        order = np.lexsort([*masks.T, groups])
        scan_work //= _SPEEDUP_BY_SORTING
        scan = partial(adjacent_pairs, masks[order], group_ends, rank)
        for pairs in _scan_in_tasks(scan, cut_off_end, scan_work, open_workers, settings):
            edges.append(order[pairs].astype(np.uint64))
    elif scan_work:
        edges.append(adjacent_pairs(masks, group_ends, rank, 0, cut_off_end))
    return np.vstack(edges), scan_work + hashing_work


def _scan_in_tasks(
    scan: Callable[[int, int], Masks],
    ray_count: int,
    work: int,
    open_workers: OpenWorkers,
    settings: DoubleDescriptionSettings,
) -> list[Masks]:
    """Return ``scan(start, stop)`` for ranges that cover the rays. Workers run a long scan."""
    if work < 2 * settings.work_per_task:
        return [scan(0, ray_count)]
    executor, jobs = open_workers()
    task_count = min(work // settings.work_per_task, settings.max_tasks_per_job * jobs)
    boundaries = [ray_count * task // task_count for task in range(task_count + 1)]
    futures = [executor.submit(scan, start, stop) for start, stop in pairwise(boundaries)]
    return [future.result() for future in futures]


def _mean_bit_lengths(rows: ExactIntegers) -> Integers:
    """Return the mean bit length of the nonzero entries of each column, in a sample of the rows."""
    stride = 1 + len(rows) // _SAMPLED_ROWS
    columns = rows[::stride].T.tolist()
    lengths = np.array([list(map(int.bit_length, column)) for column in columns])
    nonzero_counts = (lengths > 0).sum(axis=1)
    return lengths.sum(axis=1) // np.maximum(nonzero_counts, 1)
