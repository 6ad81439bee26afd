"""The threads and the speed of BLAS. On small matrices, more threads cost more than they gain."""

import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

_LEAST_ORDER_FOR_THREADS = 500
_PROBE_ORDER, _PROBES = 300, 5
# Work below this many operations is over before its speed could be measured.
_NEGLIGIBLE, _USUAL_SPEED = 10**9, 3e10


class _SharedLimit:
    """BLAS has one thread count for the whole process, and calls from several threads share it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        # For each Python thread, the counts that its nested blocks have asked for.
        self._requests: dict[int, list[int]] = {}
        self._applied: int | None = None
        self._undo = ExitStack()

    @contextmanager
    def requesting(self, count: int) -> Iterator[None]:
        """Hold BLAS to so many threads. The last block to end restores the user's setting."""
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
            innermost = [counts[-1] for counts in self._requests.values()]
            # Several Python threads keep the cores busy by themselves.
            wanted = 1 if len(innermost) > 1 else next(iter(innermost), None)
            if wanted == self._applied:
                return
            self._undo.close()
            if wanted is not None:
                self._undo.enter_context(_libraries().limit(limits=wanted, user_api="blas"))
            self._applied = wanted


_limit = _SharedLimit()


def one_blas_thread() -> AbstractContextManager[None]:
    """Limit the whole process, until the last thread that asked for it has left the block."""
    return _limit.requesting(1)


def blas_threads(jobs: int, order: int) -> AbstractContextManager[None]:
    """Within `one_blas_thread`, allow more threads if matrices of that order repay them."""
    return _limit.requesting(jobs if order >= _LEAST_ORDER_FOR_THREADS else 1)


def seconds_for(operations: float) -> float:
    """Return the time that one core here takes for so many operations of a matrix product."""
    return operations / (_speed() if operations > _NEGLIGIBLE else _USUAL_SPEED)


@cache
def _speed() -> float:
    matrix = np.ones((_PROBE_ORDER, _PROBE_ORDER))
    other = matrix.copy()  # A product with itself would take a short cut.
    with one_blas_thread():
        start = time.perf_counter()
        for _ in range(_PROBES):
            matrix @ other
        return 2 * _PROBES * _PROBE_ORDER**3 / (time.perf_counter() - start)


@cache
def _libraries() -> ThreadpoolController:
    # Finding the libraries takes longer than a bound on a small graph.
    return ThreadpoolController()
