"""The largest graph that a file or a generator may ask for."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from stab2.errors import TooLargeError
from stab2.runtime import memory

MAX_VERTICES = 1_000_000
MAX_EDGES = 10_000_000
# The peak memory while a graph is built, for each of its vertices and edges.
_BYTES_TO_BUILD = 80

#: A function that raises an error if it refuses a number of vertices.
OrderCheck = Callable[[int], None]

_order_check: ContextVar[OrderCheck | None] = ContextVar("order_check", default=None)


def check_size(n: int, m: int = 0) -> None:
    """Refuse a graph beyond the limits, before anything is allocated for it."""
    if n > MAX_VERTICES:
        raise TooLargeError(f"{n} vertices are more than the limit of {MAX_VERTICES}")
    if m > MAX_EDGES:
        raise TooLargeError(f"{m} edges are more than the limit of {MAX_EDGES}")
    check = _order_check.get()
    if check is not None:
        check(n)
    require_memory(n, m, _BYTES_TO_BUILD)


def require_memory(n: int, m: int, bytes_each: int) -> None:
    """Refuse a graph that cannot be held at this many bytes for each vertex and edge."""
    what = f"a graph of {n:,} vertices and {m:,} edges"
    memory.require((n + m) * bytes_each, what, "take a component or a subgraph")


@contextmanager
def checking_order(check: OrderCheck | None) -> Iterator[None]:
    """Let ``check`` refuse the number of vertices as soon as a header or a generator gives it.

    So a command does not read a graph that it could not work with.
    """
    token = _order_check.set(check)
    try:
        yield
    finally:
        _order_check.reset(token)
