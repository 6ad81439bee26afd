"""Reading the argument ``orbits``: names, orbits of tables, and a user's own inequalities."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Number
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from stab2.errors import InputError, TooLargeError
from stab2.polytope.forms import BOOLEAN, CUT, extra_rows
from stab2.polytope.inequalities import names
from stab2.polytope.inequalities.inequality import Inequality, InequalityLike
from stab2.polytope.tables.catalogue import BOUND, PROJECTION, orbit_name
from stab2.polytope.tables.orbit import Orbit
from stab2.polytope.tables.table import LARGEST_LISTED_ORDER, LARGEST_SMALL_ORDER
from stab2.runtime.arrays import Flags
from stab2.separation.families import (
    Families,
    Pattern,
    check_known_name,
    chosen_families,
    is_known_name,
    pattern_of,
)
from stab2.separation.placements.validity import MOST_TESTED_ROWS, minimal_violators

#: The argument ``orbits`` of `stab2.separate` and `stab2.tighten`.
OrbitChoice: TypeAlias = InequalityLike | Orbit | Iterable[InequalityLike | Orbit]

# The most points of a pattern that the kernel of the local search has room for.
_MOST_POINTS = 32
# The limit on the sum of the absolute values of b and all coefficients, in the form "boolean".
# Every number that is computed from them is then exact, in 64 bits and in floating point.
_MOST_WEIGHT = 2**48
# A text that has a relation, or an entry such as X12 or x_1, is meant as an inequality.
_SIGN_OF_INEQUALITY = re.compile(r"[<>=≤≥\\]|(?<![A-Za-z])[Xx][_{\[(]*\d")
# The name of a hypermetric inequality, in lower case and without blanks.
_HYPERMETRIC_NAME = re.compile(r"hypermetric\(([1-9][0-9]{0,8}(?:,[1-9][0-9]{0,8})+)\)")


@dataclass(frozen=True)
class OwnOrbit:
    """The orbit of a user's inequality that is valid without edges."""

    #: The name of the orbit if it has one, and otherwise the text of the inequality.
    name: str
    pattern: Pattern
    #: Whether the search by name knows this orbit. Both searches then use the same members.
    is_known: bool

    @property
    def most_rows(self) -> int:
        """The most rows of X that a cut mentions."""
        return self.pattern.size


@dataclass(frozen=True)
class EdgeInequality:
    """A user's inequality that is not valid for STAB² without edges."""

    #: The text of the inequality.
    name: str
    #: The inequality as it was given, but in the form of the call.
    given: Inequality
    #: The inequality in the form "boolean", without the rows that it does not mention.
    compact: Inequality
    #: The minimal violators of ``compact``, in SSTAB² if that is the polytope of the call.
    violators: Flags

    @property
    def most_rows(self) -> int:
        """The most rows of X that a cut mentions."""
        return len(self.given.rows)


class Choice(NamedTuple):
    """What a user has chosen: the orbits that are searched by name, and the others."""

    families: Families
    own: list[OwnOrbit | EdgeInequality]


def read_choice(orbits: OrbitChoice | None, form: str, order: int, n: int, scaled: bool) -> Choice:
    """Return what ``orbits`` asks for, on at most ``order`` of the n rows of X."""
    if orbits is None:
        return Choice(Families(form), [])
    most_points = min(order, n) + 1 - extra_rows(form)
    words: list[str] = []
    own: dict[str, OwnOrbit | EdgeInequality] = {}
    for item in _items(orbits):
        meant = _read_item(item, form, order, n, scaled)
        if isinstance(meant, str):
            words.append(meant)
        elif isinstance(meant, EdgeInequality):
            own[meant.name] = meant
        elif _is_scanned_by_name(meant, form, min(order, n)):
            words.append(meant.name)
        elif meant.pattern.size <= most_points:
            own[meant.name] = meant
        else:
            # Like a name, an orbit that is too large is passed over.
            words.append(meant.name)

    families = chosen_families(words, form, order, scaled)
    if not own and not families.names:
        raise InputError(f"orbits must name an orbit that fits order {min(order, n)}, not {words}")
    return Choice(families, list(own.values()))


def _items(orbits: Any) -> list[Any]:
    """Return the things in ``orbits``, which may also be one thing alone."""
    if isinstance(orbits, str) or not isinstance(orbits, Iterable) or hasattr(orbits, "inequality"):
        return [orbits]
    items = list(orbits)
    if len(items) == 2 and isinstance(items[1], Number) and np.ndim(items[0]):
        return [items]  # This is a pair (a, b).
    return items


def _read_item(
    item: Any, form: str, order: int, n: int, scaled: bool
) -> str | OwnOrbit | EdgeInequality:
    """Return one item of ``orbits`` as a known name, or as the inequality that it stands for."""
    if isinstance(item, Orbit) and item.k <= LARGEST_SMALL_ORDER:
        return orbit_name(item.a, item.b, item.form)
    if isinstance(item, Orbit):
        return _classified(item.inequality.to_form(form), scaled)
    if isinstance(item, str) and not _SIGN_OF_INEQUALITY.search(item):
        hypermetric = _hypermetric_of_name(item)
        if hypermetric is not None and not is_known_name(item):
            return _classified(hypermetric.to_form(form), scaled)
        check_known_name(item)
        return item
    if item is None or isinstance(item, Number):
        raise InputError(f"orbits must be names or Orbit objects, or inequalities, not {item!r}")

    inequality = Inequality(item, form=form)
    _check_rows(inequality, order, n)
    meant = _classified(inequality, scaled)
    if isinstance(meant, OwnOrbit) and scaled and not inequality.is_homogeneous:
        # In SSTAB² a name stands for the members with b = 0, and so not for this inequality.
        return OwnOrbit(str(inequality), meant.pattern, is_known=False)
    return meant


def _hypermetric_of_name(word: str) -> Inequality | None:
    """Return (h·y)² ≥ 1 if the word is "hypermetric(h)", and h has an odd sum."""
    match = _HYPERMETRIC_NAME.fullmatch(word.lower().replace(" ", ""))
    if match is None:
        return None
    h = [int(entry) for entry in match[1].split(",")]
    if sum(h) % 2 == 0:
        return None
    terms, b, _ = names.hypermetric(h)
    return Inequality.from_terms(terms, b, form=CUT)


def _check_rows(inequality: Inequality, order: int, n: int) -> None:
    """Raise an error unless the inequality has some rows, and not more than there is room for."""
    rows = len(inequality.rows)
    if not rows:
        raise InputError(f"orbits has {inequality}, which mentions no entry of X")
    description = f"orbits has {inequality}, on {rows} vertices in the form {inequality.form}"
    if rows > n:
        raise InputError(f"{description}, but X has only {n} rows")
    if rows > order:
        raise InputError(f"{description}: the order or level must be at least {rows}, not {order}")


def _classified(inequality: Inequality, scaled: bool) -> OwnOrbit | EdgeInequality:
    """Decide exactly whether an inequality is valid without edges."""
    rows = inequality.rows
    moved = inequality.relabel({row: place for place, row in enumerate(rows)})
    compact = Inequality(moved, order=len(rows)).to_form(BOOLEAN)
    _check_size(inequality, compact)

    if compact.order <= MOST_TESTED_ROWS:
        violators = minimal_violators(compact)
        if len(violators):
            if scaled:
                violators = minimal_violators(compact, scaled=True)
            return EdgeInequality(str(inequality), inequality, compact, violators)
    elif compact.name is None:
        # The families that have names are valid at every order.
        raise TooLargeError(
            f"orbits has an inequality on {len(rows)} vertices, which are too many to test its "
            f"validity: beyond {MOST_TESTED_ROWS + extra_rows(inequality.form)}, it must be a "
            "hypermetric, cycle or pure clique-web inequality"
        )

    name = orbit_name(compact.a, compact.b, BOOLEAN)
    # The name "bound" chooses only single entries, though X11 + X22 ≤ 1 + 2 X12 is equivalent.
    if name == PROJECTION or (name == BOUND and compact.order > 1):
        name = str(inequality)
    return OwnOrbit(name, pattern_of(compact.a, compact.b), is_known_name(name))


def _check_size(inequality: Inequality, compact: Inequality) -> None:
    """Refuse an inequality that the arrays of the searches cannot hold."""
    if compact.order >= _MOST_POINTS:
        most_rows = _MOST_POINTS - 1 + extra_rows(inequality.form)
        raise TooLargeError(
            f"orbits has an inequality on {len(inequality.rows)} vertices, and the search takes at "
            f"most {most_rows}"
        )
    if sum(map(abs, [compact.b, *compact.terms.values()])) > _MOST_WEIGHT:
        raise TooLargeError(
            "orbits has an inequality whose coefficients are too large for the search: as coprime "
            f"integers in the form boolean, their absolute values may add up to {_MOST_WEIGHT:.1e}"
        )


def _is_scanned_by_name(orbit: OwnOrbit, form: str, order: int) -> bool:
    """Tell whether the search by name covers an orbit, and can try all its members."""
    size = orbit.pattern.size
    families = Families(form)
    if not orbit.is_known or size - 1 > families.table_order(order):
        return False
    return families.table_order(min(order, size)) <= LARGEST_LISTED_ORDER
