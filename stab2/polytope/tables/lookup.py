"""Finding orbits in a table: by their properties, or by one of their members."""

from collections.abc import Callable, Container, Iterable, Sequence
from fractions import Fraction
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from stab2.errors import InputError
from stab2.hull import integers
from stab2.polytope import symmetry
from stab2.polytope.coordinates import dimension, order
from stab2.polytope.forms import CUT, extra_rows, sign_weights
from stab2.polytope.tables import names
from stab2.polytope.tables.orbit import Orbit
from stab2.runtime.arguments import exact_number, whole_number
from stab2.runtime.arrays import refuse_masked

Numbers = int | Iterable[int]

_UNNAMED = "unnamed"


def selected(
    orbits: Sequence[Orbit],
    incidence: Numbers | None = None,
    name: str | None = None,
    largest_coefficient: Numbers | None = None,
) -> tuple[Orbit, ...]:
    """Return the orbits that meet all the conditions which are not None."""
    tests: list[Callable[[Orbit], bool]] = []
    if incidence is not None:
        incidences = _numbers(incidence, "incidence")
        tests.append(lambda orbit: orbit.incidence in incidences)
    if largest_coefficient is not None:
        coefficients = _numbers(largest_coefficient, "largest_coefficient")
        tests.append(lambda orbit: orbit.largest_coefficient in coefficients)
    if name is not None:
        word = _known_name(name)
        tests.append(lambda orbit: names.is_meant(word, orbit.name or _UNNAMED))
    return tuple(orbit for orbit in orbits if all(test(orbit) for test in tests))


def as_facet(k: int, form: str, a: ArrayLike, b: object) -> tuple[tuple[int, ...], int]:
    """Return a facet a·x ≤ b in 0/1 variables and coprime integers, or say why it is none."""
    row = [exact_number(x, "a coefficient") for x in _entries(k, form, a)]
    bound = exact_number(b, "b")
    *left, right = integers.from_rationals([[*row, bound]], len(row) + 1)[0].tolist()
    slacks = right - integers.product(symmetry.vertices(k, form), integers.exact(left))
    worst = int(slacks.argmin())
    most = sum(map(Fraction.__mul__, row, symmetry.vertices(k, form)[worst].tolist()))
    if slacks[worst] < 0:
        y = symmetry.signs(k)[worst]
        vertex = f"y = {y.tolist()}" if form == CUT else f"s = {((1 - y[1:]) // 2).tolist()}"
        raise InputError(f"no facet: it is not valid, since a·x is {most} > {bound} for {vertex}")
    if slacks[worst] > 0:
        raise InputError(f"no facet: it is valid but never tight, as a·x ≤ {most} < {bound}")
    if (rank := integers.rank(symmetry.homogeneous_vertices(k)[slacks == 0])) != dimension(k):
        raise InputError(
            f"no facet: it is valid, but tight on a face of dimension {rank - 1}, "
            f"and a facet has dimension {dimension(k) - 1}"
        )
    return symmetry.from_cut(*sign_weights(left, right)) if form == CUT else (tuple(left), right)


def _entries(k: int, form: str, a: ArrayLike) -> list[object]:
    refuse_masked(a, "a")
    entries, n = np.asarray(a, dtype=object), k + extra_rows(form)
    if entries.shape == (dimension(n),):
        return list(entries)
    advice = "(X11, X12, …, X22, …) with each off-diagonal entry once"
    if entries.ndim == 1 and dimension(other := order(len(entries))) == len(entries) > 1:
        advice += f"; {len(entries)} fit k = {other}, or k = {other - 1} in the form cut"
    raise InputError(f"a must have {dimension(n)} entries, not the shape {entries.shape}: {advice}")


def _numbers(given: Numbers, name: str) -> Container[int]:
    if isinstance(given, range):
        return given
    is_many = isinstance(given, Iterable) and not isinstance(given, str | Integral)
    return {whole_number(n, name) for n in (given if is_many else [given])}  # type: ignore[union-attr]


def _known_name(name: object) -> str:
    families = [*names.FAMILIES, _UNNAMED]
    if isinstance(name, str) and any(names.is_meant(name.partition("(")[0], f) for f in families):
        return name
    raise InputError(f"name must be one of {', '.join(families)}, or a full name, not {name!r}")
