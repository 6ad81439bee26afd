"""The largest graph that a file or a generator may ask for."""

from stab2.errors import TooLargeError

MAX_VERTICES = 1_000_000
MAX_EDGES = 10_000_000


def check_size(n: int, m: int = 0) -> None:
    """Refuse a graph beyond the limits, before anything is allocated for it."""
    if n > MAX_VERTICES:
        raise TooLargeError(f"{n} vertices are more than the limit of {MAX_VERTICES}")
    if m > MAX_EDGES:
        raise TooLargeError(f"{m} edges are more than the limit of {MAX_EDGES}")
