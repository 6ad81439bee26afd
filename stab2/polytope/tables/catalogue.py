"""A name for the orbit of any inequality. Users choose cuts by it, and duals are summed by it."""

from functools import cache, lru_cache

import numpy as np

from stab2.polytope import symmetry
from stab2.polytope.coordinates import order, to_vector
from stab2.polytope.forms import CUT, sign_weights
from stab2.polytope.inequalities import names
from stab2.polytope.tables.table import LARGEST_SMALL_ORDER, facet_table
from stab2.polytope.tables.verification import index_by_canonical_form

#: The name of the facets of k = 1, which bound a single entry.
BOUND = "bound"
#: The name of trace(X) ≤ 1, the one facet of SSTAB² with b ≠ 0.
TRACE = "trace"
#: The name of every inequality that is in no known orbit. Such cuts come from projection.
PROJECTION = "projection"


@lru_cache(maxsize=2**14)
def orbit_name(a: tuple[int, ...], b: int, form: str) -> str:
    """Return the name of the orbit of a·x ≤ b. "unnamed(k,i)" is ``facet_table(k).orbits[i]``.

    Examples
    --------
    >>> orbit_name((0, 1, 1, 0, -1, 0), 1, "cut"), orbit_name((1, 0, 1), 1, "boolean")
    ('triangle', 'trace')
    """
    # Write the inequality in signs, and leave out the signs that it does not mention. It then
    # belongs to the table of the least k that can have it.
    W, c = sign_weights(a, b) if form == CUT else symmetry.to_cut(a, b)
    used = np.flatnonzero(W.any(axis=0))
    k = len(used) - 1
    if k < 1:
        return PROJECTION
    small_a, small_b = symmetry.from_cut(W[np.ix_(used, used)], c)

    if k <= LARGEST_SMALL_ORDER:
        tight = symmetry.tight_set(small_a, small_b)
        canonical_form, _ = symmetry.symmetry_group(k).canonical(tight)
        index = _orbit_indices(k).get(canonical_form)
        if index is not None:
            return _name_in_table(k, index)
    elif names.hypermetric_vector(small_a, small_b):
        return str(names.recognise(small_a, small_b))

    identity = to_vector(np.eye(order(len(a)))).tolist()
    if b == 1 and list(a) == identity:
        return TRACE
    return PROJECTION


@cache
def _name_in_table(k: int, index: int) -> str:
    return facet_table(k).orbits[index].name or f"unnamed({k},{index})"


@cache
def _orbit_indices(k: int) -> dict[int, int]:
    return index_by_canonical_form(facet_table(k).orbits)
