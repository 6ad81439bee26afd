"""When the matrix gains rows, and how many the time and the memory allow.

The matrix grows in steps, since each solution shows which pairs are missing, and a small matrix
does the early iterations of a large one cheaply.
"""

from bisect import bisect
from collections.abc import Callable, Sequence
from functools import partial
from math import log
from typing import Literal, Protocol

from stab2.bounds.cutting_planes import Until
from stab2.bounds.lifting.choice import Step, next_step
from stab2.bounds.state import BoundState
from stab2.errors import InputError
from stab2.models.backends import BACKENDS, bytes_needed
from stab2.proofs.certify import seconds_to_certify
from stab2.runtime import memory
from stab2.runtime.arguments import whole_number
from stab2.runtime.blas import seconds_for
from stab2.runtime.clock import Clock
from stab2.solver.instance import Instance
from stab2.solver.interface import Iterate
from stab2.solver.relaxation import Relaxation

Wanted = int | Literal["auto", "all"]

_BYTES_PER_ENTRY = 350
_SHARE_OF_MEMORY = 0.5  # A size that nobody asked for leaves room for other work.
_GROWTH, _FIRST_PAIRS = 1.3, 150  # Each step multiplies the order, and adds at least so many.
_LEAST_GROWTH = 1.08  # A smaller step does not repay its start.
# A matrix is given time for so many rounds, and a step to it costs as much as so many.
_LAST_ROUNDS, _ROUNDS_PER_STEP = 5, 1
_LEAST_ROUNDS, _LEAST_ROUNDS_WITHOUT_PAIRS = 2, 6
# A matrix stays while the later half of its rounds closes the first share of the gap, or while the
# second lies between its own primal and dual, where no row can help: for so many rounds.
_GOOD_PROGRESS, _UNSOLVED, _PATIENCE = 0.15, 0.5, 20
# A round in operations of a matrix product: for the cube of the order, and for its square.
_CUBIC, _SQUARE = 35, 50_000
_LARGE_GROUP, _SHARE_UNDER_A_GROUP = 10, 0.5  # Orbits of so many entries make it cheaper.
_LEAST_TIMED_ORDER = 400  # The time of a smaller matrix says little about that of a large one.


def checked_pairs(pairs: object) -> Wanted:
    """Return a number of pairs, "auto" or "all". None stands for 0."""
    if isinstance(pairs, str):
        if pairs.lower() not in ("auto", "all"):
            raise InputError(f"pairs must be a number, auto or all, not {pairs!r}")
        return "auto" if pairs.lower() == "auto" else "all"
    return 0 if pairs is None else whole_number(pairs, "pairs")


def stable_pairs(instance: Instance) -> int:
    """Return how many rows for pairs there can be."""
    return instance.n * (instance.n - 1) // 2 - len(instance.edges)


def shared(wanted: Wanted, parts: Sequence[tuple[Instance, int]]) -> list[Wanted]:
    """Divide a number of pairs among instances with their copies, by the pairs that they have."""
    if isinstance(wanted, str):
        return [wanted] * len(parts)
    total, shares = sum(stable_pairs(instance) * copies for instance, copies in parts), []
    for instance, copies in parts:
        own = stable_pairs(instance)
        shares.append(min(own, wanted * own // max(total, 1)))
        wanted, total = wanted - shares[-1] * copies, total - own * copies
    return [*shares]


def check_memory_for_pairs(instance: Instance, wanted: Wanted, solver: str) -> None:
    """Refuse a number of pairs that would not fit in memory."""
    if wanted and wanted != "auto":
        order = instance.n + 1 + (count := _count(instance, wanted))
        advice = "ask for fewer, or for auto"
        memory.require(_bytes_for(order, solver), f"a bound with {count:,} pairs", advice)


def fits_in_memory(order: int, solver: str = "admm") -> bool:
    """Return whether there is room for a matrix of an order that nobody asked for."""
    return _bytes_for(order, solver) <= _SHARE_OF_MEMORY * memory.available_memory()


def _bytes_for(order: int, solver: str) -> int:
    return _BYTES_PER_ENTRY * order**2 + (bytes_needed(solver, order) if solver in BACKENDS else 0)


def _count(instance: Instance, wanted: Wanted) -> int:
    total = stable_pairs(instance)
    return total if isinstance(wanted, str) else min(wanted, total)


def operations_of_a_round(order: int) -> int:
    """Estimate the work of a round, in operations of a matrix product."""
    return order**2 * (_CUBIC * order + _SQUARE)


def _seconds_for_a_round(order: int) -> float:
    return seconds_for(operations_of_a_round(order))


class Pace(Protocol):
    """Says when the turn of a relaxation is over, and what follows it."""

    has_given_up: bool

    def end_of(self, relaxation: Relaxation) -> Until | None:
        """Return a test for the end of a turn that begins now, or None if it is the last."""

    def step(self, relaxation: Relaxation, iterate: Iterate) -> Step | None:
        """Return the rows after a turn that is over, or None if these rows are to stay."""


class LiftingSchedule:
    """Takes the relaxations of one part to the ``wanted`` number of pairs."""

    has_given_up = False

    def __init__(self, findings: BoundState, wanted: Wanted, solver: str, clock: Clock) -> None:
        self._findings, self._wanted, self._clock = findings, wanted, clock
        self._first_row = findings.instance.n + 1
        self._most = _count(findings.instance, wanted)
        if wanted == "auto":
            self._most = self._largest(partial(fits_in_memory, solver=solver))
        self._aim = self._limit = 0  # of the latest step; whole orbits may not match the aim
        # A round takes this multiple of its estimate, and some seconds more for the cuts.
        self._slowness, self._overhead = 1.0, 0.0
        self._began = clock.elapsed()

    def end_of(self, relaxation: Relaxation) -> Until | None:
        """Return a test for the end of a turn that begins now, or None if it is the last."""
        self._began = self._clock.elapsed()
        if max(self._aim, len(relaxation.pairs)) >= self._most:
            return None
        return partial(self._is_over, relaxation)

    def step(self, relaxation: Relaxation, iterate: Iterate) -> Step | None:
        """Return the rows after a turn that is over, or None if there is no time for more."""
        if not self._aim:
            return None
        # A few rounds under the whole group are better than more of them under a subgroup.
        utmost = max(
            self._affordable(_LEAST_ROUNDS + _ROUNDS_PER_STEP) - self._first_row, self._aim
        )
        step = next_step(relaxation, iterate, self._aim, [self._limit, utmost])
        instance, findings = self._findings.instance, self._findings
        if (count := len(step.rows.pairs)) > findings.most_pairs:
            self._clock.reserve += seconds_to_certify(instance, count)
            self._clock.reserve -= seconds_to_certify(instance, findings.most_pairs)
            findings.most_pairs = count
        return step

    def _is_over(self, relaxation: Relaxation, value: float, duals: Sequence[float]) -> bool:
        self._calibrate(relaxation, (self._clock.elapsed() - self._began) / len(duals))
        if len(duals) < (_LEAST_ROUNDS if len(relaxation.pairs) else _LEAST_ROUNDS_WITHOUT_PAIRS):
            return False
        gap, gain = duals[-1] - self._findings.solution.value, duals[len(duals) // 2] - duals[-1]
        is_unsolved = duals[-1] - value > _UNSOLVED * gap and len(duals) < _PATIENCE
        if gain > _GOOD_PROGRESS * gap or is_unsolved:
            return False
        self._aim, self._limit = self._next(relaxation)
        return True

    def _calibrate(self, relaxation: Relaxation, seconds: float) -> None:
        """Learn from the time of a round."""
        if not len(relaxation.pairs):
            is_symmetric = relaxation.entries_per_orbit >= _LARGE_GROUP
            self._slowness, self._overhead = _SHARE_UNDER_A_GROUP if is_symmetric else 1.0, seconds
        elif relaxation.order >= _LEAST_TIMED_ORDER:
            self._overhead = min(self._overhead, seconds / 2)
            self._slowness = (seconds - self._overhead) / _seconds_for_a_round(relaxation.order)

    def _next(self, relaxation: Relaxation) -> tuple[int, int]:
        """Return how many pairs to aim at next, and how many to take at most; or zeros."""
        # After a step that fell short of its aim, the next has to aim higher.
        order = max(relaxation.order, self._first_row + self._aim)
        goal = self._first_row + self._most
        # A number that was asked for is begun even if there is time for little more than that.
        is_direct = self._wanted != "auto" and self._affordable(1 + _ROUNDS_PER_STEP) == goal
        if not is_direct:
            goal, whole = self._affordable(_LAST_ROUNDS + _ROUNDS_PER_STEP), goal
            if goal < min(_LEAST_GROWTH * order, whole):
                return 0, 0
        # Equal factors, so that the last step is no small one.
        steps = max(round(log(goal / order) / log(max(_GROWTH, 1 + _FIRST_PAIRS / order))), 1)
        if is_direct and (self._wanted == "all" or self._affordable(_LAST_ROUNDS) < goal):
            steps = 1
        aim = round(order * (goal / order) ** (1 / steps))
        return aim - self._first_row, goal - self._first_row

    def _affordable(self, rounds: float) -> int:
        """Return the largest order for which there is time for so many rounds and the proof."""
        instance = self._findings.instance
        left = self._clock.remaining() + seconds_to_certify(instance, self._findings.most_pairs)

        def fits(order: int) -> bool:
            needed = rounds * (self._slowness * _seconds_for_a_round(order) + self._overhead)
            return needed + seconds_to_certify(instance, order - self._first_row) <= left

        return self._first_row + self._largest(fits)

    def _largest(self, fits: Callable[[int], bool]) -> int:
        """Return the most pairs, of those that are wanted, that make an order which ``fits``."""
        orders = range(self._first_row + 1, self._first_row + self._most + 1)
        return bisect(orders, False, key=lambda order: not fits(order))
