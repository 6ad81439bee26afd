"""One graph as a graph6 or sparse6 string, nauty's encodings. The vertices are 0 to n - 1.

Each character from "?" to "~" stands for six bits. A string holds the number of vertices, and then
the edges: in graph6 as one bit for each pair of vertices, and in sparse6, which starts with a
colon, as a list.
"""

import re

import numpy as np
from numpy.typing import NDArray

from stab2.errors import InputError
from stab2.graphs.convert import from_edges
from stab2.graphs.graph import Graph
from stab2.graphs.limits import check_size

_HEADER = re.compile(r"^>>(graph6|sparse6|digraph6)<<", re.IGNORECASE)
_INVALID_CHARACTER = re.compile(r"[^?-~]")
# The code of a character is this plus the value of its six bits.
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
    if invalid := _INVALID_CHARACTER.search(body):
        raise InputError(f"the character {invalid[0]!r} cannot occur in graph6 or sparse6")
    n, edge_characters = _split_off_order(body)
    check_size(n)
    if string.startswith(":"):
        return _decode_sparse6(n, edge_characters, string)
    return _decode_graph6(n, edge_characters)


def _split_off_order(body: str) -> tuple[int, str]:
    """Return the number of vertices, and the characters after it."""
    # The number has one character, or three after "~", or six after "~~".
    if body.startswith("~~"):
        digits = slice(2, 8)
    elif body.startswith("~"):
        digits = slice(1, 4)
    else:
        digits = slice(0, 1)
    if len(body) < digits.stop:
        raise InputError("the graph6 string ends before its number of vertices")
    n = 0
    for character in body[digits]:
        n = 64 * n + ord(character) - _OFFSET
    return n, body[digits.stop :]


def _bits(characters: str) -> NDArray[np.uint8]:
    """Return the six bits of each character, the highest first."""
    groups = np.frombuffer(characters.encode(), dtype=np.uint8) - np.uint8(_OFFSET)
    return np.unpackbits(groups[:, None], axis=1)[:, 2:].ravel()


def _decode_graph6(n: int, characters: str) -> Graph:
    pair_count = n * (n - 1) // 2
    needed = (pair_count + 5) // 6
    if len(characters) != needed:
        raise InputError(
            f"graph6 for {n} vertices has {needed} characters of edges, not {len(characters)}"
        )
    bits = _bits(characters)
    if bits[pair_count:].any():
        raise InputError("the graph6 string has bits set after its last pair of vertices")
    check_size(n, int(np.count_nonzero(bits)))
    # The pair i < j has the bit j (j - 1) / 2 + i.
    edge_bits = np.flatnonzero(bits)
    first_bit_of = np.arange(n) * (np.arange(n) - 1) // 2
    larger_ends = np.searchsorted(first_bit_of, edge_bits, side="right") - 1
    smaller_ends = edge_bits - first_bit_of[larger_ends]
    return from_edges(range(n), np.column_stack([smaller_ends, larger_ends]))


def _decode_sparse6(n: int, characters: str, whole_string: str) -> Graph:
    import networkx as nx

    # An item of the list is one flag and the number of a vertex. It gives at most one edge.
    bits_per_item = 1 + max((n - 1).bit_length(), 1)
    item_count, spare_bits = divmod(6 * len(characters), bits_per_item)
    check_size(n, item_count)
    if not _ends_in_padding(characters, spare_bits):
        raise InputError("the sparse6 string ends in the middle of an edge")
    return from_edges(range(n), list(nx.from_sparse6_bytes(whole_string.encode()).edges()))


def _ends_in_padding(characters: str, spare_bits: int) -> bool:
    """Tell whether the bits after the last whole item are padding, as in a complete string.

    Padding has at most five bits, which are all 1 except perhaps the first. Nothing else shows that
    a sparse6 string has been truncated.
    """
    if spare_bits > 5:
        return False
    required_ones = spare_bits - 1
    return required_ones <= 0 or bool(_bits(characters[-1])[-required_ones:].all())
