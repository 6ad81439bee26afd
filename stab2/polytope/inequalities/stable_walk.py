"""Walking through a graph's stable sets with the running value of an inequality's left side."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stab2.errors import TooLargeError
from stab2.hull import integers
from stab2.hull.integers import ExactIntegers
from stab2.hull.masks import from_flag_rows
from stab2.runtime.arrays import Flags

#: Faces are found in graphs with up to this many stable sets. Without edges that is order 21.
MAX_STABLE_SETS = 2**21
#: Faces are found in graphs with up to this many vertices.
MAX_ORDER = 2000

#: Stable sets of one size. Each row has the ascending members of one.
Members = NDArray[np.int16]


class Layer(NamedTuple):
    """All stable sets of one size, in lexicographic order."""

    members: Members
    #: The value of a·x at the matrix s sᵀ of each set.
    values: ExactIntegers

    @property
    def size(self) -> int:
        """The number of members of each set."""
        return self.members.shape[1]


def layers(adjacency: Flags, coefficients: ExactIntegers, b: int) -> Iterator[Layer]:
    """Yield the stable sets by ascending size, from the empty set on.

    ``coefficients`` has that of X_ij at both [i, j] and [j, i]. The values have a type in which
    ``b`` times the size of a set can be subtracted from them.

    Examples
    --------
    >>> no_edges = np.zeros((2, 2), dtype=bool)
    >>> [layer.values.tolist() for layer in layers(no_edges, np.array([[1, -1], [-1, 1]]), 1)]
    [[0], [1, 1], [1]]
    """
    n = len(adjacency)
    largest_value = max(integers.largest(coefficients), abs(b)) * (n + 1) ** 2
    coefficients = integers.widened_for(integers.narrow(coefficients), largest_value)
    # The *candidates* of a set are the later vertices that extend it, as bits in 64-bit words.
    later_non_neighbours = from_flag_rows(np.triu(~adjacency, 1))
    candidates = from_flag_rows(np.ones((1, n), dtype=bool))
    layer = Layer(np.empty((1, 0), dtype=np.int16), np.zeros(1, dtype=coefficients.dtype))
    count = 1
    while len(layer.members):
        yield layer
        count += int(np.bitwise_count(candidates).sum())
        if count > MAX_STABLE_SETS:
            raise too_large(f"{MAX_STABLE_SETS:,} stable sets or cuts, and here there are more")
        parents, added = _set_bits(candidates)
        members = layer.members[parents]
        values = layer.values[parents] + coefficients[added, added]
        for member in members.T:
            values += coefficients[member, added]
        layer = Layer(np.column_stack([members, added]), values)
        candidates = candidates[parents]
        candidates &= later_non_neighbours[added]


def check_order_for_faces(n: int) -> None:
    """Refuse a graph with too many vertices for a walk."""
    if n > MAX_ORDER:
        raise too_large(f"order {MAX_ORDER}, not {n}")


def too_large(limit: str) -> TooLargeError:
    """Return the error for a polytope whose faces are beyond a limit."""
    return TooLargeError(
        f"faces are found up to the limit of {limit}: take the subgraph on the vertices that the "
        "inequality mentions, and relabel them from 0"
    )


def as_flags(members: Members, n: int) -> Flags:
    """Return each set as a row of n flags."""
    flags = np.zeros((len(members), n), dtype=bool)
    np.put_along_axis(flags, members, True, axis=1)
    return flags


def _set_bits(words: NDArray[np.uint64]) -> tuple[NDArray[np.intp], NDArray[np.int16]]:
    """Return the row and the position of each set bit, in ascending order."""
    # Only the nonzero bytes are unpacked, since in a large graph they are few.
    octets = words.astype("<u8", copy=False).view(np.uint8)
    rows, columns = np.nonzero(octets)
    owners, bits = np.nonzero(np.unpackbits(octets[rows, columns, None], axis=1, bitorder="little"))
    return rows[owners], (8 * columns[owners] + bits).astype(np.int16)
