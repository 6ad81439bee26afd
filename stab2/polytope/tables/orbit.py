"""An orbit of facets of STAB²(G_k^0) under permutation and switching."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from stab2.polytope import symmetry
from stab2.polytope.coordinates import dimension, order, to_vector
from stab2.polytope.forms import BOOLEAN, CUT, extra_rows, in_form, sign_weights, switched
from stab2.polytope.formulas import aligned, displayed, to_latex
from stab2.polytope.tables import names
from stab2.runtime import memory
from stab2.runtime.arrays import Integers

Inequalities = tuple[Integers, Integers]

_BYTES_PER_COEFFICIENT = 10
_ROWS_AT_A_TIME = 4096  # These stay in the processor's cache.


@dataclass(frozen=True)
class Orbit:
    """The facets that the symmetries make of a·x ≤ b.

    Attributes
    ----------
    a : tuple of int
        Coefficients of X11, X12, …, X1k, X22, …, where an off-diagonal entry counts once.
    b : int
        The right-hand side. It is coprime with ``a``.
    size : int
        The number of facets in the orbit.
    incidence : int
        The number of vertices on each of them.
    form : {"boolean", "cut"}
        In the form "cut", x holds the ±1 matrix of order k + 1.

    Examples
    --------
    >>> import stab2
    >>> orbit = stab2.facet_table(4).orbits[1]
    >>> orbit.name, orbit.size, orbit.homogeneous, orbit.hypermetric
    ('pentagonal', 16, 10, (1, -1, -1, -1, -1))
    """

    a: tuple[int, ...]
    b: int
    size: int
    incidence: int
    form: str = field(default=BOOLEAN, repr=False)

    @property
    def k(self) -> int:
        """The order of the 0/1 matrices."""
        return order(len(self.a)) - extra_rows(self.form)

    @property
    def homogeneous(self) -> int:
        """The number of members with b = 0; in the form "cut", of those tight at all ones."""
        # These are the members through the vertex 0, and every vertex lies on equally many.
        return self.size * self.incidence // 2**self.k

    @cached_property
    def name(self) -> str | None:
        """The name in the literature on cut polytopes, if the inequality is of a known family."""
        return names.recognise(*self._boolean)

    @cached_property
    def hypermetric(self) -> tuple[int, ...] | None:
        """The h for which a·x ≤ b is (h·y)² ≥ 1, with y_0 = 1 and y_i = 1 - 2 s_i; or None."""
        return names.hypermetric_vector(*self._boolean)

    def members(self) -> Inequalities:
        """Return A and b with a row for each facet of the orbit, in one fixed order.

        Examples
        --------
        >>> import stab2
        >>> A, b = stab2.facet_table(2).orbits[0].members()
        >>> A.tolist(), b.tolist()
        ([[0, -1, 0], [-1, 1, 0], [0, 1, -1], [1, -1, 1]], [0, 0, 0, 1])
        """
        needed = _BYTES_PER_COEFFICIENT * self.size * (len(self.a) + 1)
        memory.require(needed, f"an orbit of {self.size:,} facets", "use its representative")
        return listed_rows([self])

    def homogeneous_member(self) -> tuple[int, ...]:
        """Return the a of one of the `homogeneous` members.

        Examples
        --------
        >>> import stab2
        >>> stab2.facet_table(2).orbits[0].homogeneous_member()
        (-1, 1, 0)
        """
        y = symmetry.signs(self.k)[symmetry.slacks(*self._boolean).argmin()]
        if self.form == CUT:
            return switched(self.a, y)
        W, c = symmetry.to_cut(self.a, self.b)
        return symmetry.from_cut(W * np.outer(y, y), c)[0]

    @property
    def _boolean(self) -> tuple[tuple[int, ...], int]:
        is_boolean = self.form == BOOLEAN
        return (self.a, self.b) if is_boolean else symmetry.from_cut(*sign_weights(self.a, self.b))

    def _repr_latex_(self) -> str:
        lines = aligned([to_latex(self.a, self.b, form=self.form)])
        return displayed(rf"\text{{{remark(self.size, self.name)}}}", lines)


def in_cut_form(orbit: Orbit) -> Orbit:
    """Return a boolean orbit in the form "cut", represented by a member with most plus signs."""
    [a], [b] = in_form(np.array([orbit.a]), np.array([orbit.b]), CUT)
    y = symmetry.signs(orbit.k)[symmetry.slacks(orbit.a, orbit.b).argmax()]
    return Orbit(switched(tuple(a), y), int(b), orbit.size, orbit.incidence, CUT)


def remark(size: int, name: str | None) -> str:
    """Return what stands beside an orbit's formula."""
    return f"{size} facets" + (f", {name}" if name else "")


def listed_rows(orbits: Iterable[Orbit]) -> Inequalities:
    """Return A and b with the members of one orbit after another."""
    A, b = zip(*map(_narrow_rows, orbits), strict=True)
    return np.concatenate(A, dtype=np.int64), np.concatenate(b, dtype=np.int64)


def _narrow_rows(orbit: Orbit) -> Inequalities:
    slacks = symmetry.slacks(*orbit._boolean)
    # Narrow integers sort much faster. A coefficient is a sum of four slacks.
    slacks = slacks.astype(np.min_scalar_type(-4 * int(slacks.max()) - 1))
    group = symmetry.symmetry_group(orbit.k)
    A, b = symmetry.from_slacks(group.slack_orbit(slacks, symmetry.basis(orbit.k)))
    diagonal = to_vector(np.eye(orbit.k, dtype=bool))
    terms = (A != 0).sum(axis=1, dtype=np.min_scalar_type(dimension(orbit.k)))
    # A zero sorts last, so that rows with early variables come first.
    ranks = np.where(A == 0, np.iinfo(A.dtype).max, A).T
    rows = np.lexsort([*ranks[~diagonal][::-1], *ranks[diagonal][::-1], b, terms])
    if orbit.form == BOOLEAN:
        return A[rows], b[rows]
    # The conversion takes wide integers, and so goes in parts.
    parts = np.array_split(rows, 1 + len(rows) // _ROWS_AT_A_TIME)
    converted = (in_form(A[part].astype(np.int64), b[part].astype(np.int64), CUT) for part in parts)
    left, right = zip(*((u.astype(A.dtype), v) for u, v in converted), strict=True)
    return np.concatenate(left), np.concatenate(right)
