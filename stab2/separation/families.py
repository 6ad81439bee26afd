"""Which inequalities separation may use: all orbits of facets, or those that a user names.

In the signs y_0 = 1 and y_i = 1 - 2 s_i, a facet reads c + Σ W_ij y_i y_j ≥ 0. The indices of y are
called *points*. The facet's orbit consists of all ways to put the rows of W on distinct points, and
to switch their signs.
"""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from stab2.errors import InputError
from stab2.polytope.coordinates import to_vector, upper_triangle
from stab2.polytope.forms import BOOLEAN, CUT, extra_rows
from stab2.polytope.inequalities.names import is_meant
from stab2.polytope.symmetry import to_cut
from stab2.polytope.tables.catalogue import BOUND, PROJECTION, TRACE, orbit_name
from stab2.polytope.tables.table import LARGEST_SMALL_ORDER, facet_table
from stab2.runtime.arrays import Integers
from stab2.separation.cuts import Cuts

#: There are no patterns beyond this k, since a descent of the local search costs the square of k.
LARGEST_SEARCHED_ORDER = 16

# Beyond the tables, the patterns are hypermetric inequalities (h·y)² ≥ 1. Each of these tuples has
# the entries above 1 of one such h. Its other entries are 1.
_HEAVY_COEFFICIENTS = ((), (2,), (3,), (2, 2), (3, 2), (2, 2, 2))


@dataclass(frozen=True, eq=False)
class Pattern:
    """The inequality c + Σ_{i<j} W_ij y_i y_j ≥ 0, which stands for its orbit.

    W is symmetric, and has a zero diagonal but no zero row. The left-hand side is four times the
    slack of a boolean inequality in coprime integers, as `pattern_of` makes it.
    """

    W: Integers
    c: int

    @property
    def size(self) -> int:
        """The number of its points."""
        return len(self.W)

    @cached_property
    def name(self) -> str:
        """The name of its orbit."""
        return orbit_name(tuple((-to_vector(self.W)).tolist()), self.c, CUT)

    def cuts(self, points: Integers, signs: Integers, form: str) -> Cuts:
        """Return the inequality on each row of ``points``, switched by that row of ``signs``.

        In the form "cut", point v is row v of X. In the form "boolean", point v + 1 is row v, and
        point 0 stands for the constant y_0.
        """
        rows, columns = upper_triangle(self.size)
        switched = self.W[rows, columns] * signs[:, rows] * signs[:, columns]
        if form == CUT:
            divisor = np.gcd.reduce(self.W, axis=None, initial=self.c)
            b = np.full(len(switched), self.c // divisor)
            return Cuts.on_subsets(points, -switched // divisor, b)

        # Substitute y_i = 1 - 2 s_i. As in `to_cut`, that gives four times a boolean inequality
        # in coprime integers.
        A = -switched
        A[:, rows == columns] = signs * (signs @ self.W) // 2
        b = (self.c + switched.sum(axis=1)) // 4
        # Point 0 has s = 0, so its terms vanish.
        A[(points[:, rows] == 0) | (points[:, columns] == 0)] = 0
        return Cuts.on_subsets(points - 1, A, b)


@dataclass(frozen=True)
class Families:
    """The orbits that may be used, in one ``form``: those with the given ``names``, or else all.

    An *order* counts the rows of a submatrix. In the form "cut" it is one more than the k of the
    table that holds the submatrix's facets.
    """

    form: str = BOOLEAN
    names: frozenset[str] | None = None

    def __contains__(self, name: str) -> bool:
        return self.names is None or name in self.names

    def table_order(self, order: int) -> int:
        """Return the k of the table that holds the facets of an order."""
        return order - extra_rows(self.form)

    def matrix_order(self, k: int) -> int:
        """Return the order whose facets are in the table k."""
        return k + extra_rows(self.form)

    def patterns(self, order: int) -> list[Pattern]:
        """Return a pattern for each chosen orbit that fits the order."""
        patterns = _patterns(self.table_order(order))
        if self.names is None:
            return list(patterns)  # This spares finding their names.
        return [pattern for pattern in patterns if pattern.name in self.names]

    def sufficient_order(self, order: int) -> int:
        """Return the least order that has all of the chosen inequalities that ``order`` has."""
        if PROJECTION in self or TRACE in self:
            return order
        sizes = (pattern.size for pattern in self.patterns(order))
        return min(order, max(sizes, default=self.matrix_order(1)))

    def imply_whole_order(self, order: int, scaled: bool) -> bool:
        """Tell whether the chosen inequalities imply all facets of an order."""
        if self.names is None:
            return True
        k = self.table_order(order)
        if k > LARGEST_SMALL_ORDER:
            return False  # Only some of the facets have patterns.
        needed = {pattern.name for pattern in _patterns(k)}
        # The bounds on single entries follow from the facets of any higher order.
        if not needed:
            needed.add(BOUND)
        if scaled:
            needed.add(TRACE)
        return needed <= self.names

    def new_facets(self, order: int, homogeneous: bool = False) -> tuple[Integers, Integers]:
        """Return A and b of the chosen facets that mention all rows, and so fit no lower order.

        If ``homogeneous``, only those with b = 0 are returned.
        """
        return _new_facets(self, order, homogeneous)


ALL_BOOLEAN = Families()


def chosen_families(words: str | Iterable[str], form: str, order: int, scaled: bool) -> Families:
    """Return the orbits that a user's words mean, and that fit the order."""
    words = [words] if isinstance(words, str) else list(words)
    if not words:
        return Families(form, frozenset())  # This spares finding the names of the patterns.
    fitting = [pattern.name for pattern in Families(form).patterns(order)]
    fitting += [BOUND, PROJECTION]
    if scaled:
        fitting.append(TRACE)
    names = [name for name in fitting if any(is_meant(word, name) for word in words)]
    return Families(form, frozenset(names))


def is_known_name(word: str) -> bool:
    """Tell whether a user's word means an orbit that is searched by name at some order."""
    return any(is_meant(word, name) for name in _known_names())


def check_known_name(word: str) -> None:
    """Raise an error that suggests a similar name, unless the word is a known name."""
    if is_known_name(word):
        return
    similar = difflib.get_close_matches(word, list(_known_names()), n=1)
    if similar:
        raise InputError(f"orbits has {word!r}, which is no orbit's name, such as {similar[0]!r}")
    raise InputError(
        f"orbits has {word!r}, which is no orbit's name, such as 'triangle', and no inequality, "
        "such as 'X12 <= X11'"
    )


def _known_names() -> Iterator[str]:
    """Yield the names of the orbits, from low orders to high ones. Some come more than once."""
    yield from (BOUND, PROJECTION, TRACE)
    # Most words are found before the larger tables have to be read.
    for k in (*range(2, LARGEST_SMALL_ORDER + 1), LARGEST_SEARCHED_ORDER):
        yield from (pattern.name for pattern in _patterns(k))


@cache
def _patterns(k: int) -> tuple[Pattern, ...]:
    """Return a pattern for each orbit of the table k, or hypermetric ones beyond the tables."""
    if k < 1:
        return ()
    table = facet_table(min(k, LARGEST_SMALL_ORDER))
    patterns = [pattern_of(orbit.a, orbit.b) for orbit in table.orbits]
    for higher_k in range(LARGEST_SMALL_ORDER + 1, min(k, LARGEST_SEARCHED_ORDER) + 1):
        patterns += _hypermetric_patterns(size=higher_k + 1)
    return tuple(patterns)


def pattern_of(a: Sequence[int], b: int) -> Pattern:
    """Return a boolean inequality in signs, without the points that it does not mention."""
    W, c = to_cut(a, b)
    used = np.flatnonzero(np.any(W, axis=0))
    return Pattern(np.array(W, dtype=np.int64)[np.ix_(used, used)], int(c))


def _hypermetric_patterns(size: int) -> Iterator[Pattern]:
    """Yield inequalities (h·y)² ≥ 1 on this many points. They hold because h·y is odd."""
    for heavy in _HEAVY_COEFFICIENTS:
        h = np.ones(size, dtype=np.int64)
        h[: len(heavy)] = heavy
        if h.sum() % 2 == 1:
            yield Pattern(W=np.outer(h, h) - np.diag(h * h), c=int(h @ h - 1) // 2)


@lru_cache(maxsize=64)
def _new_facets(families: Families, order: int, homogeneous: bool) -> tuple[Integers, Integers]:
    table = facet_table(families.table_order(order), form=families.form)
    is_wanted = np.ones(len(table.b), dtype=bool)
    if homogeneous:
        is_wanted &= table.b == 0
    if families.names is not None:
        is_chosen = [orbit_name(orbit.a, orbit.b, orbit.form) in families for orbit in table.orbits]
        is_wanted &= np.repeat(is_chosen, [orbit.size for orbit in table.orbits])
    rows, columns = upper_triangle(order)
    for vertex in range(order):
        entries_of_vertex = (rows == vertex) | (columns == vertex)
        is_wanted &= table.A[:, entries_of_vertex].any(axis=1)
    return table.A[is_wanted], table.b[is_wanted]
