"""How a certificate of completeness writes STAB²(G_k^0): version 1 of the format."""

from math import factorial

import numpy as np

from stab2.hull.decomposition._pairs import MapNumbering
from stab2.hull.group import inverse
from stab2.hull.masks import Masks, from_flag_rows
from stab2.polytope import symmetry
from stab2.polytope.coordinates import dimension
from stab2.polytope.tables.representatives import representatives


class TableNotation:
    """The `Notation` for the table of order k."""

    def __init__(self, k: int) -> None:
        self._k = k
        self.header = b"stab2-completeness 1\nk %d\n" % k
        self.subject = f"k = {k}"
        self.group = symmetry.symmetry_group(k)
        self.numbering = _numbering(k)

    def inequalities(self, facets: Masks) -> list[list[int]]:
        """Return for each facet the row (b, a) that the table shows for its orbit."""
        A, b = representatives(self._k, facets)
        return np.column_stack([b, A]).tolist()

    def tight_sets(self, rows: list[list[int]]) -> Masks:
        """Return the vertices on each row (b, a)."""
        matrix = np.array(rows, dtype=np.int64).reshape(len(rows), 1 + dimension(self._k))
        return from_flag_rows(symmetry.slack_rows(matrix[:, 1:], matrix[:, 0]) == 0)


def _numbering(k: int) -> MapNumbering:
    """Return the numbering in which permutation number p with switching t is symmetry p·2^k + t.

    A symmetry is a product of one map from each level of a stabiliser chain, and each level gives
    one digit of its number. The first level has the switchings. Level j + 1 chooses the image of
    sign j among the places that are left, and keeps the order of the other signs. So the digits of
    p are the permutation's Lehmer code.
    """
    y = symmetry.signs(k)
    vertices = np.arange(2**k, dtype=np.uint16)
    # For each level: the vertex whose image tells its maps apart, the inverses of its maps, and
    # the place value of its digit. Switching t takes vertex v to v ^ t, and is its own inverse.
    base = [0]
    inverses = [np.bitwise_xor.outer(vertices, vertices).astype(np.uint16)]
    place_values = [1]
    for j in range(k):
        maps = []
        for image in range(j, k + 1):
            other_places = [place for place in range(j, k + 1) if place != image]
            places = [*range(j), image, *other_places]
            maps.append(symmetry.vertex_numbers(y[:, np.argsort(places)]))
        only_sign_j_differs = np.arange(k + 1) == j
        base.append(int(symmetry.vertex_numbers(only_sign_j_differs)))
        inverses.append(inverse(np.array(maps)))
        place_values.append(factorial(k - j) * 2**k)
    return MapNumbering(base, inverses, place_values, 2**k)
