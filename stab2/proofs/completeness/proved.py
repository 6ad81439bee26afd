"""What a valid certificate of completeness proves."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

#: An array of flags, of machine integers or of Python's integers.
Array = NDArray[Any]

#: The first word of a certificate.
FORMAT = "stab2-completeness"


@dataclass(frozen=True, eq=False)
class ProvedFacets:
    """Each inequality is a facet of the points' hull, and each facet is an image of one of them.

    Attributes
    ----------
    k : int or None
        The order, if the certificate is for STAB²(G_k^0).
    points : ndarray
        A row (t, x) of integers for each point x / t.
    symmetries : ndarray
        Affine permutations of the points, which generate the group. There are none if ``k`` is
        given, since the group is then that of permutation and switching.
    inequalities : ndarray
        A row (b, a) for each a·x ≤ b.
    faces : int
        The number of records that close a face: those of the kinds inside, listed and lemma.
    """

    k: int | None
    points: Array
    symmetries: Array
    inequalities: Array
    faces: int
