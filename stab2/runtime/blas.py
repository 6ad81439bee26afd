"""The threads and the speed of BLAS. On small matrices, more threads cost more than they gain."""

import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController


@dataclass(frozen=True)
class BlasSettings:
    """When BLAS gets more than one thread, and how its speed is estimated."""

    #: Matrices of at least this order repay more than one thread.
    least_order_for_threads: int = 500
    #: Work of up to this many operations is over before the speed could be measured.
    most_unmeasured_operations: int = 10**9
    #: The operations per second that are assumed for such work.
    usual_speed: float = 3e10


_DEFAULT_SETTINGS = BlasSettings()

# The speed is measured on matrices of this order, which is large enough for BLAS to reach it.
_PROBE_ORDER = 300
# The number of products in that measurement.
_PROBE_PRODUCTS = 5


class _SharedLimit:
    """BLAS has one thread count for the whole process, and calls from several threads share it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        # For each Python thread, the counts that its nested blocks have asked for.
        self._requests: dict[int, list[int]] = {}
        # The count that is in force, or None for the user's own. Closing `_undo` restores that.
        self._applied: int | None = None
        self._undo = ExitStack()

    @contextmanager
    def requesting(self, count: int) -> Iterator[None]:
        """Hold BLAS to this many threads. The last block to end restores the user's setting."""
        thread = threading.get_ident()
        with self._lock:
            self._requests.setdefault(thread, []).append(count)
        try:
            self._apply()
            yield
        finally:
            with self._lock:
                self._requests[thread].pop()
                if not self._requests[thread]:
                    del self._requests[thread]
            self._apply()

    def _apply(self) -> None:
        with self._lock:
            wanted = self._wanted_count()
            if wanted == self._applied:
                return
            self._undo.close()
            if wanted is not None:
                self._undo.enter_context(_libraries().limit(limits=wanted, user_api="blas"))
            self._applied = wanted

    def _wanted_count(self) -> int | None:
        if not self._requests:
            return None
        if len(self._requests) > 1:
            return 1  # Several Python threads keep the cores busy by themselves.
        [counts] = self._requests.values()
        return counts[-1]  # The innermost block decides.


_limit = _SharedLimit()


def one_blas_thread() -> AbstractContextManager[None]:
    """Limit the whole process, until the last thread that asked for it has left the block."""
    return _limit.requesting(1)


def blas_threads(
    jobs: int, order: int, settings: BlasSettings = _DEFAULT_SETTINGS
) -> AbstractContextManager[None]:
    """Within `one_blas_thread`, allow ``jobs`` threads if matrices of that order repay them."""
    return _limit.requesting(jobs if order >= settings.least_order_for_threads else 1)


def seconds_for(operations: float, settings: BlasSettings = _DEFAULT_SETTINGS) -> float:
    """Return the time that one core here takes for this many operations of a matrix product."""
    if operations > settings.most_unmeasured_operations:
        return operations / _measured_speed()
    return operations / settings.usual_speed


@cache
def _measured_speed() -> float:
    """Return the floating-point operations per second of one core."""
    matrix = np.ones((_PROBE_ORDER, _PROBE_ORDER))
    other = matrix.copy()  # A product with itself would take a short cut.
    with one_blas_thread():
        start = time.perf_counter()
        for _ in range(_PROBE_PRODUCTS):
            matrix @ other
        seconds = time.perf_counter() - start
    return 2 * _PROBE_PRODUCTS * _PROBE_ORDER**3 / seconds


@cache
def _libraries() -> ThreadpoolController:
    # Finding the libraries takes longer than a bound on a small graph.
    return ThreadpoolController()
