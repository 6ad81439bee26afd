"""The cddlib adapter. It works with pycddlib-standalone, and with pycddlib and GMP."""

from itertools import islice
from typing import Any

import cdd
import numpy as np
from numpy.typing import NDArray

from stab2.errors import VerificationError, warn_caller
from stab2.runtime.arrays import Flags

try:
    import cdd.gmp as _library
except ImportError:
    _library = cdd

# Whether cddlib computes in rational numbers. Without GMP it has only floating point.
EXACT = _library is not cdd
# Up to this many rays, cddlib answers within a few hundredths of a second.
RAYS = 400


def facets(points: NDArray[Any]) -> set[tuple[int, ...]] | None:
    """Return the rows on each facet of the cone that the integer rows of ``points`` span.

    Without GMP the result may be wrong. It is None if cddlib gave up. The call holds the
    interpreter lock and ignores Ctrl-C, so it is for small cones only.

    Examples
    --------
    >>> sorted(facets(np.array([[1, 0, 0], [1, 1, 0], [1, 1, 1], [1, 0, 1]])))
    [(0, 1), (0, 3), (1, 2), (2, 3)]
    """
    # The facets are the extreme rays of the dual cone {f : 0 + points·f ≥ 0}.
    rows = [[0, *row] for row in points.tolist()]
    try:
        matrix = _library.matrix_from_array(rows, rep_type=cdd.RepType.INEQUALITY)
        dual = _library.polyhedron_from_matrix(matrix, row_order=cdd.RowOrderType.MIN_INDEX)
    except (RuntimeError, OverflowError):
        return None
    everything = set(range(len(rows)))
    tight = (zeros & everything for zeros in _library.copy_incidence(dual))
    # The apex and the lines of the dual cone are tight on every row.
    return {tuple(sorted(zeros)) for zeros in tight if zeros != everything}


def confirm(points: NDArray[Any], incidence: Flags, cddlib_is_exact: bool = EXACT) -> None:
    """Have cddlib compute a cone's facets, and compare them with the exact integer result.

    Row i of ``incidence`` flags the points on facet i. If cddlib is exact, a difference is an
    error. Floating point can lose facets, so then it is a warning, and the exact result stands.
    """
    from_cddlib = facets(points) or set()
    # These are the points of the first facet, then those of the second, and so on.
    all_points = iter(np.nonzero(incidence)[1].tolist())
    from_integers = {tuple(islice(all_points, count)) for count in incidence.sum(axis=1).tolist()}
    if from_cddlib == from_integers:
        return
    message = (
        "cddlib and exact integers differ on a face: "
        f"{len(from_cddlib)} and {len(from_integers)} facets"
    )
    if cddlib_is_exact:
        raise VerificationError(message)
    warn_caller(f"{message}; cddlib has only floating point here, so the exact result is kept")
