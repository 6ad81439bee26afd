"""Finding orbits in a table: by their properties, or by one of their members."""

from collections.abc import Container, Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stab2.errors import InputError
from stab2.hull import integers
from stab2.polytope import symmetry
from stab2.polytope.coordinates import dimension, order
from stab2.polytope.forms import CUT, extra_rows, sign_weights
from stab2.polytope.inequalities import names
from stab2.polytope.inequalities.inequality import Inequality
from stab2.polytope.tables.orbit import Orbit
from stab2.runtime.arguments import exact_number, whole_number
from stab2.runtime.arrays import refuse_masked

Numbers = int | Iterable[int]

# The word that selects the orbits without a name.
_UNNAMED = "unnamed"


def selected(
    orbits: Sequence[Orbit],
    incidence: Numbers | None = None,
    name: str | None = None,
    largest_coefficient: Numbers | None = None,
) -> tuple[Orbit, ...]:
    """Return the orbits that meet all the conditions which are not None."""
    if incidence is not None:
        incidences = _checked_numbers(incidence, "incidence")
        orbits = [orbit for orbit in orbits if orbit.incidence in incidences]
    if largest_coefficient is not None:
        coefficients = _checked_numbers(largest_coefficient, "largest_coefficient")
        orbits = [orbit for orbit in orbits if orbit.largest_coefficient in coefficients]
    if name is not None:
        word = _checked_name(name)
        orbits = [orbit for orbit in orbits if names.is_meant(word, orbit.name or _UNNAMED)]
    return tuple(orbits)


def as_facet(k: int, form: str, a: Any, b: Any) -> tuple[tuple[int, ...], int]:
    """Return a user's facet a·x ≤ b in 0/1 variables and coprime integers.

    Without b, a is the whole inequality. If it is no facet, an InputError says why.
    """
    if b is None or isinstance(a, str | Inequality):
        inequality = _fitted(Inequality(a, b, form=form), k)
        a = inequality.a
        b = inequality.b
    given_a = [exact_number(entry, "a coefficient") for entry in _checked_entries(k, form, a)]
    given_b = exact_number(b, "b")
    [row] = integers.from_rationals([[*given_a, given_b]], len(given_a) + 1)
    *whole_a, whole_b = row.tolist()
    vertices = symmetry.vertices(k, form)
    slacks = whole_b - integers.product(vertices, integers.exact(whole_a))

    # The messages give the maximum of a·x in the user's own scale.
    worst = int(slacks.argmin())
    maximum = sum(map(Fraction.__mul__, given_a, vertices[worst].tolist()))
    if slacks[worst] < 0:
        vertex = _describe_vertex(k, form, worst)
        raise InputError(
            f"no facet: it is not valid, since a·x is {maximum} > {given_b} for {vertex}"
        )
    if slacks[worst] > 0:
        raise InputError(f"no facet: it is valid but never tight, as a·x ≤ {maximum} < {given_b}")
    rank = integers.rank(symmetry.homogeneous_vertices(k)[slacks == 0])
    if rank != dimension(k):
        raise InputError(
            f"no facet: it is valid, but tight on a face of dimension {rank - 1}, "
            f"and a facet has dimension {dimension(k) - 1}"
        )

    if form == CUT:
        W, c = sign_weights(whole_a, whole_b)
        return symmetry.from_cut(W, c)
    return tuple(whole_a), whole_b


def least_table_order(inequality: Inequality) -> int:
    """Return the least k whose matrices have room for an inequality, after a permutation."""
    points = inequality.to_form(CUT).rows
    return max(len(points) - 1, 1)


def _fitted(inequality: Inequality, k: int) -> Inequality:
    """Return an inequality of the order of table k, moved to the first rows if that is needed."""
    table_rows = k + extra_rows(inequality.form)
    if max(inequality.rows, default=0) >= table_rows:
        least = least_table_order(inequality)
        if least > k:
            raise InputError(f"the inequality has too many rows for k = {k}: it needs k = {least}")
        in_signs = inequality.to_form(CUT)
        moved = in_signs.relabel({point: place for place, point in enumerate(in_signs.rows)})
        inequality = moved.to_form(inequality.form)
    return Inequality(inequality, order=table_rows)


def _describe_vertex(k: int, form: str, vertex: int) -> str:
    y = symmetry.signs(k)[vertex]
    if form == CUT:
        return f"y = {y.tolist()}"
    s = (1 - y[1:]) // 2
    return f"s = {s.tolist()}"


def _checked_entries(k: int, form: str, a: ArrayLike) -> list[object]:
    """Return the entries of a user's a, which must have one for each coordinate."""
    refuse_masked(a, "a")
    entries = np.asarray(a, dtype=object)
    expected = dimension(k + extra_rows(form))
    if entries.shape == (expected,):
        return list(entries)
    advice = "(X11, X12, …, X22, …) with each off-diagonal entry once"
    if entries.ndim == 1 and len(entries) > 1:
        other_k = order(len(entries))
        if dimension(other_k) == len(entries):
            advice += f"; {len(entries)} fit k = {other_k}, or k = {other_k - 1} in the form cut"
    raise InputError(f"a must have {expected} entries, not the shape {entries.shape}: {advice}")


def _checked_numbers(given: Numbers, name: str) -> Container[int]:
    """Return the one or several whole numbers that a user gives for the argument ``name``."""
    if isinstance(given, range):
        return given  # It may be too long to list.
    if isinstance(given, Iterable) and not isinstance(given, str):
        return {whole_number(number, name) for number in given}
    return {whole_number(given, name)}


def _checked_name(name: object) -> str:
    """Return a user's name for orbits, if the part before any bracket is a known family."""
    families = [*names.FAMILIES, _UNNAMED]
    if isinstance(name, str):
        word, _, _ = name.partition("(")
        if any(names.is_meant(word, family) for family in families):
            return name
    raise InputError(f"name must be one of {', '.join(families)}, or a full name, not {name!r}")
