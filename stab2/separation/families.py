"""The inequalities that a search may use: orbits of facets, in one form, and perhaps not all.

With y_0 = 1 and y_i = 1 - 2 s_i, a facet reads c + Σ W_ij y_i y_j ≥ 0, and its orbit consists of
the ways to put the rows of W on points and to switch their signs.
"""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from stab2.errors import InputError
from stab2.polytope.coordinates import to_vector, upper_triangle
from stab2.polytope.forms import BOOLEAN, CUT, extra_rows
from stab2.polytope.symmetry import to_cut
from stab2.polytope.tables.catalogue import BOUND, PROJECTION, TRACE, orbit_name
from stab2.polytope.tables.names import is_meant
from stab2.polytope.tables.orbit import Orbit
from stab2.polytope.tables.table import LARGEST_SMALL_ORDER, facet_table
from stab2.runtime.arrays import Integers
from stab2.separation.cuts import Cuts

OrbitChoice = str | Orbit | Iterable[str | Orbit]

LARGEST_SEARCHED_ORDER = 16  # A descent costs the square of the order.

# The coefficients other than ±1 of the hypermetric inequalities that are tried beyond the tables.
_HEAVY_COEFFICIENTS = ((), (2,), (3,), (2, 2), (3, 2), (2, 2, 2))


@dataclass(frozen=True, eq=False)
class Pattern:
    """The inequality c + Σ_{i<j} W_ij y_i y_j ≥ 0, in which every point takes part."""

    W: Integers
    c: int

    @cached_property
    def name(self) -> str:
        """That of its orbit."""
        return orbit_name(tuple((-to_vector(self.W)).tolist()), self.c, CUT)

    def cuts(self, points: Integers, signs: Integers, form: str) -> Cuts:
        """Return the inequality on each row of points. If boolean, point v + 1 is vertex v."""
        rows, columns = upper_triangle(len(self.W))
        W = self.W[rows, columns] * signs[:, rows] * signs[:, columns]
        if form == CUT:
            divisor = np.gcd.reduce(self.W, axis=None, initial=self.c)
            return Cuts.on_subsets(points, -W // divisor, np.full(len(W), self.c // divisor))
        # As in `to_cut`, the pattern is four times a boolean inequality in coprime integers.
        A = -W
        A[:, rows == columns] = signs * (signs @ self.W) // 2
        A[(points[:, rows] == 0) | (points[:, columns] == 0)] = 0
        return Cuts.on_subsets(points - 1, A, (self.c + W.sum(axis=1)) // 4)


@dataclass(frozen=True)
class Families:
    """The orbits with the given ``names``, or else all. An order counts the rows of a matrix."""

    form: str = BOOLEAN
    names: frozenset[str] | None = None

    def __contains__(self, name: str) -> bool:
        return self.names is None or name in self.names

    def table_order(self, order: int) -> int:
        """Return the k of the table that holds the facets of an order."""
        return order - extra_rows(self.form)

    def matrix_order(self, k: int) -> int:
        """Return the order whose facets the table k holds."""
        return k + extra_rows(self.form)

    def patterns(self, order: int) -> list[Pattern]:
        """Return a pattern for each orbit that fits the order."""
        every = _patterns(self.table_order(order))
        return [pattern for pattern in every if self.names is None or pattern.name in self.names]

    def reach(self, order: int) -> int:
        """Return the least order that has all of the chosen inequalities that ``order`` has."""
        if PROJECTION in self or TRACE in self:
            return order
        sizes = (len(pattern.W) for pattern in self.patterns(order))
        return min(order, max(sizes, default=self.matrix_order(1)))

    def are_all(self, order: int, scaled: bool) -> bool:
        """Tell whether the chosen inequalities imply all that an order has."""
        if self.names is None:
            return True
        if self.table_order(order) > LARGEST_SMALL_ORDER:  # The patterns are only some of these.
            return False
        # The facets of any higher order imply the bounds on single entries.
        needed = {pattern.name for pattern in _patterns(self.table_order(order))} or {BOUND}
        return needed <= self.names and (TRACE in self.names or not scaled)

    def new_facets(self, order: int, homogeneous: bool = False) -> tuple[Integers, Integers]:
        """Return the facets that mention all of their rows, and so belong to no lower order."""
        return _new_facets(self, order, homogeneous)


ALL_BOOLEAN = Families()


def chosen_families(orbits: OrbitChoice | None, form: str, order: int, scaled: bool) -> Families:
    """Return the families that a user names, of which some must fit the order."""
    if orbits is None:
        return Families(form)
    if isinstance(orbits, str) or not isinstance(orbits, Iterable):
        orbits = [orbits]
    words = [_name_of(o) if isinstance(o, Orbit) else o for o in orbits]
    fitting = [pattern.name for pattern in Families(form).patterns(order)]
    fitting += [BOUND, PROJECTION, *[TRACE] * scaled]
    names: set[str] = set()
    for word in words:
        if not isinstance(word, str):
            raise InputError(f"orbits must be names or Orbit objects, not {word!r}")
        names.update(found := _matches(word, fitting))
        if not found and not _matches(word, known := _all_names()):
            close = difflib.get_close_matches(word, known, 1) or ["triangle"]
            raise InputError(f"orbits has {word!r}, which is no orbit's name, such as {close[0]!r}")
    if not names:
        raise InputError(f"orbits must name an orbit that fits order {order}, not {words}")
    return Families(form, frozenset(names))


def _name_of(orbit: Orbit) -> str:
    if (name := orbit_name(orbit.a, orbit.b, orbit.form)) == PROJECTION:
        raise InputError(
            f"orbits has one of k = {orbit.k} that no search uses: there they are hypermetric"
        )
    return name


def _matches(word: str, names: list[str]) -> list[str]:
    return [name for name in names if is_meant(word, name)]


def _all_names() -> list[str]:
    return [BOUND, PROJECTION, TRACE, *(p.name for p in _patterns(LARGEST_SEARCHED_ORDER))]


@cache
def _patterns(k: int) -> tuple[Pattern, ...]:
    """Return a pattern for each orbit of a table, and hypermetric ones beyond the tables."""
    found = []
    for orbit in facet_table(min(k, LARGEST_SMALL_ORDER)).orbits if k > 0 else ():
        W, c = to_cut(orbit.a, orbit.b)
        used = np.flatnonzero(np.any(W, axis=0))
        found.append(Pattern(np.array(W, dtype=np.int64)[np.ix_(used, used)], int(c)))
    for size in range(LARGEST_SMALL_ORDER + 2, min(k, LARGEST_SEARCHED_ORDER) + 2):
        for heavy in _HEAVY_COEFFICIENTS:
            b = np.array([*heavy, *[1] * (size - len(heavy))])
            if b.sum() % 2:
                # An odd number b·y has a square of at least 1.
                found.append(Pattern(np.outer(b, b) - np.diag(b * b), int(b @ b - 1) // 2))
    return tuple(found)


@lru_cache(maxsize=64)
def _new_facets(families: Families, order: int, homogeneous: bool) -> tuple[Integers, Integers]:
    table = facet_table(families.table_order(order), form=families.form)
    rows, columns = upper_triangle(order)
    wanted = table.b == 0 if homogeneous else np.ones(len(table.b), dtype=bool)
    if families.names is not None:
        is_chosen = [orbit_name(o.a, o.b, o.form) in families for o in table.orbits]
        wanted &= np.repeat(is_chosen, [o.size for o in table.orbits])
    for vertex in range(order):
        wanted &= table.A[:, (rows == vertex) | (columns == vertex)].any(axis=1)
    return table.A[wanted], table.b[wanted]
