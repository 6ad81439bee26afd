"""The terms of a subproblem in machine words, with a penalty in place of each edge."""

import numpy as np
from numpy.typing import NDArray

from stab2.graphs.multiples import common_divisor
from stab2.presolve.subproblem import Subproblem
from stab2.runtime.arrays import Integers

# A scope has fewer than 2^5 vertices, and a number needs one bit for its sign.
_SPARE_BITS = 6


class WordGains:
    """The gains as numbers of so many 64-bit words that no sum in an elimination can overflow.

    An edge becomes a term whose gain is -p, where the *penalty* p exceeds the sum of all |c|. A
    choice that incurs a penalty is never the better one, so every entry of a table lies between -p
    and p. A sum on the way to it has besides at most one penalty for each vertex of the scope.

    Attributes
    ----------
    words : int
        The words in each number.
    """

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem = subproblem
        self._divisor = common_divisor(subproblem.gains) or 1
        self._penalty = int(np.abs(subproblem.gains).sum()) // self._divisor + 1
        self.words = -(-(self._penalty.bit_length() + _SPARE_BITS) // 64)

    def terms(self) -> tuple[Integers, NDArray[np.uint64]]:
        """Return the pairs, and for each a row with the words of its gain, the lowest first."""
        subproblem = self._subproblem
        numbers = np.append(subproblem.gains // self._divisor, np.array([-self._penalty], object))
        if self.words == 1:
            words = numbers.astype(np.int64).view(np.uint64)
        else:
            digits = b"".join(c.to_bytes(8 * self.words, "little", signed=True) for c in numbers)
            words = np.frombuffer(digits, dtype="<u8").astype(np.uint64)
        rows = words.reshape(-1, self.words)
        penalties = rows[-1:].repeat(len(subproblem.edges), axis=0)
        return np.vstack([subproblem.pairs, subproblem.edges]), np.vstack([rows[:-1], penalties])
