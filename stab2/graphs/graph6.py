"""One graph as a graph6 or sparse6 string, nauty's encodings. The vertices are 0 to n - 1."""

import re

import numpy as np
from numpy.typing import NDArray

from stab2.errors import InputError
from stab2.graphs.convert import from_edges
from stab2.graphs.graph import Graph
from stab2.graphs.limits import check_size

_HEADER = re.compile(r"^>>(graph6|sparse6|digraph6)<<", re.IGNORECASE)
_FOREIGN = re.compile(r"[^?-~]")
_OFFSET = 63


def from_graph6(string: str) -> Graph:
    """Return the graph of a graph6 or sparse6 string.

    Examples
    --------
    >>> graph = from_graph6("HCpdQj{")
    >>> graph.n, graph.m
    (9, 17)
    """
    string = _HEADER.sub("", string.strip())
    if string.startswith("&"):
        raise InputError("this is digraph6, and directed graphs are not read")
    if string.startswith(";"):
        raise InputError("incremental sparse6 is not read: convert it with nauty's copyg -s")
    body = string.removeprefix(":")
    if foreign := _FOREIGN.search(body):
        raise InputError(f"the character {foreign[0]!r} cannot occur in graph6 or sparse6")
    n, rest = _split_order(body)
    check_size(n)
    return _from_sparse6(n, rest, string) if string.startswith(":") else _from_dense(n, rest)


def _split_order(body: str) -> tuple[int, str]:
    start, stop = (2, 8) if body.startswith("~~") else (1, 4) if body.startswith("~") else (0, 1)
    if len(body) < stop:
        raise InputError("the graph6 string ends before its number of vertices")
    n = 0
    for character in body[start:stop]:
        n = 64 * n + ord(character) - _OFFSET
    return n, body[stop:]


def _bits(characters: str) -> NDArray[np.uint8]:
    groups = np.frombuffer(characters.encode(), dtype=np.uint8) - np.uint8(_OFFSET)
    return np.unpackbits(groups[:, None], axis=1)[:, 2:].ravel()


def _from_dense(n: int, characters: str) -> Graph:
    pairs = n * (n - 1) // 2
    needed = -(-pairs // 6)
    if len(characters) != needed:
        raise InputError(
            f"graph6 for {n} vertices has {needed} characters of edges, not {len(characters)}"
        )
    bits = _bits(characters)
    if bits[pairs:].any():
        raise InputError("the graph6 string has bits set after its last pair of vertices")
    check_size(n, int(np.count_nonzero(bits)))
    present = np.flatnonzero(bits)
    starts = np.arange(n) * (np.arange(n) - 1) // 2
    larger = np.searchsorted(starts, present, side="right") - 1
    return from_edges(range(n), np.column_stack([present - starts[larger], larger]))


def _from_sparse6(n: int, characters: str, string: str) -> Graph:
    import networkx as nx

    item_bits = max((n - 1).bit_length(), 1) + 1
    check_size(n, 6 * len(characters) // item_bits)
    # Padding is at most five bits, all ones but perhaps the first: the only trace of a cut.
    spare = 6 * len(characters) % item_bits
    if spare > 5 or (spare > 1 and not _bits(characters[-1])[1 - spare :].all()):
        raise InputError("the sparse6 string ends in the middle of an edge")
    return from_edges(range(n), list(nx.from_sparse6_bytes(string.encode()).edges()))
