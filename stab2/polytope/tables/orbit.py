"""An orbit of facets of STAB²(G_k^0) under permutation and switching."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stab2.polytope import symmetry
from stab2.polytope.coordinates import dimension, order, to_vector
from stab2.polytope.forms import BOOLEAN, CUT, extra_rows, in_form, sign_weights
from stab2.polytope.formulas import aligned, displayed, to_latex
from stab2.polytope.inequalities import names
from stab2.polytope.inequalities.inequality import Inequality
from stab2.runtime import memory
from stab2.runtime.arrays import Integers
from stab2.runtime.executors import available_cores
from stab2.runtime.figures import counted

#: The A and b of inequalities A x ≤ b.
Inequalities = tuple[Integers, Integers]

# The memory that listing an orbit takes at its peak, for each coefficient.
_BYTES_PER_COEFFICIENT = 10
# The rows that are processed at once. This many stay in the processor's cache.
_ROWS_AT_A_TIME = 4096


@dataclass(frozen=True)
class Orbit:
    """A facet a·x ≤ b, together with all its images under permutation and switching.

    Attributes
    ----------
    a : tuple of int
        Coefficients of X11, X12, …, X1k, X22, …, where an off-diagonal entry counts once.
    b : int
        The right-hand side. It is coprime with ``a``.
    size : int
        The number of facets in the orbit.
    incidence : int
        The number of the polytope's vertices on each of them.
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
    def inequality(self) -> Inequality:
        """The facet a·x ≤ b that stands for the orbit, as an `Inequality`."""
        return Inequality(self.a, self.b, form=self.form)

    @property
    def homogeneous(self) -> int:
        """The number of members with b = 0, or in the form "cut", tight at the matrix of ones."""
        # These are the members through the vertex 0, and every vertex lies on equally many.
        return self.size * self.incidence // 2**self.k

    @property
    def largest_coefficient(self) -> int:
        """The largest absolute coefficient in the form "cut", which all members share."""
        return max(names.absolute_weights(self.a, self.form))

    @cached_property
    def name(self) -> str | None:
        """The name of its family in the literature on cut polytopes, or None."""
        if not names.may_have_name(self.a, self.form):
            return None
        return names.recognise(*self._boolean)

    @cached_property
    def hypermetric(self) -> tuple[int, ...] | None:
        """The h for which a·x ≤ b is (h·y)² ≥ 1, with y_0 = 1 and y_i = 1 - 2 s_i; or None."""
        if self.name is None:
            return None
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
        """Return the coefficients a of one `homogeneous` member, as a tuple.

        Examples
        --------
        >>> import stab2
        >>> stab2.facet_table(2).orbits[0].homogeneous_member()
        (-1, 1, 0)
        """
        return tuple(homogeneous_members([self])[0].tolist())

    @property
    def _boolean(self) -> tuple[tuple[int, ...], int]:
        """The a and b of the representative in the form "boolean"."""
        if self.form == BOOLEAN:
            return self.a, self.b
        W, c = sign_weights(self.a, self.b)
        return symmetry.from_cut(W, c)

    def _repr_latex_(self) -> str:
        lines = aligned([to_latex(self.a, self.b, form=self.form)])
        return displayed(rf"\text{{{remark(self.size, self.name)}}}", lines)


def from_rows(rows: Integers) -> tuple[Orbit, ...]:
    """Return the boolean orbits with the rows (size, incidence, b, a)."""
    sizes = rows[:, 0].tolist()
    incidences = rows[:, 1].tolist()
    return _orbits(A=rows[:, 3:], b=rows[:, 2], sizes=sizes, incidences=incidences, form=BOOLEAN)


def in_cut_form(orbits: Sequence[Orbit]) -> tuple[Orbit, ...]:
    """Return the orbits in the form "cut".

    Each is represented by a member that is slackest at the matrix of all ones. Written with ≥, that
    member has the largest sum of coefficients.
    """
    boolean_A, boolean_b = _switched(orbits, choose_vertex=np.argmax)
    A, b = in_form(boolean_A, boolean_b, CUT)
    sizes = [orbit.size for orbit in orbits]
    incidences = [orbit.incidence for orbit in orbits]
    return _orbits(A, b, sizes, incidences, form=CUT)


def homogeneous_members(orbits: Sequence[Orbit]) -> Integers:
    """Return the `Orbit.homogeneous_member` of each orbit."""
    boolean_A, boolean_b = _switched(orbits, choose_vertex=np.argmin)
    A, _ = in_form(boolean_A, boolean_b, orbits[0].form)
    return A


def boolean_rows(orbits: Sequence[Orbit]) -> Inequalities:
    """Return A and b with the representatives of one table's orbits, in the form "boolean"."""
    A = np.array([orbit.a for orbit in orbits], np.int64)
    b = np.array([orbit.b for orbit in orbits], np.int64)
    if orbits[0].form == BOOLEAN:
        return A, b
    # Up to a factor, an inequality has the same slacks in both forms.
    k = orbits[0].k
    basis_vertices = symmetry.vertices(k, CUT)[symmetry.basis(k)]
    slacks = b[:, None] - A @ basis_vertices.T
    return symmetry.from_slacks(slacks // np.gcd.reduce(slacks, axis=1, keepdims=True))


def in_parts(work: Callable[[slice], NDArray[Any]], rows: int) -> NDArray[Any]:
    """Call ``work`` on slices of so many rows, and join its results. Several slices use threads."""
    parts = [slice(start, start + _ROWS_AT_A_TIME) for start in range(0, rows, _ROWS_AT_A_TIME)]
    if len(parts) == 1:
        return work(parts[0])
    with ThreadPoolExecutor(available_cores()) as pool:
        return np.concatenate(list(pool.map(work, parts)))


def remark(size: int, name: str | None) -> str:
    """Return the words that stand beside an orbit's formula."""
    facets = counted(size, "facet")
    return f"{facets}, {name}" if name else facets


def listed_rows(orbits: Iterable[Orbit]) -> Inequalities:
    """Return A and b with the members of one orbit after another."""
    return _stacked([_sorted_members(orbit) for orbit in orbits], np.int64)


def _orbits(
    A: Integers, b: Integers, sizes: list[int], incidences: list[int], form: str
) -> tuple[Orbit, ...]:
    # Zipping the columns gives the rows as tuples, without a list for each.
    rows = zip(*A.T.tolist(), strict=True)
    return tuple(map(Orbit, rows, b.tolist(), sizes, incidences, repeat(form)))


def _switched(orbits: Sequence[Orbit], choose_vertex: Callable[..., Integers]) -> Inequalities:
    """Return a boolean member of each orbit: the representative, switched to move a vertex to 0.

    ``choose_vertex`` is `numpy.argmin` or `numpy.argmax`, and is applied to the vertices' slacks.
    """
    basis = symmetry.basis(orbits[0].k)

    def slacks_at_basis(part: slice) -> Integers:
        A, b = boolean_rows(orbits[part])
        slacks = symmetry.slack_rows(A, b)
        # The switching that moves vertex t to 0 exchanges each vertex v with v ^ t.
        preimages = choose_vertex(slacks, axis=1)[:, None] ^ basis
        return np.take_along_axis(slacks, preimages, axis=1)

    return symmetry.from_slacks(in_parts(slacks_at_basis, len(orbits)))


def _sorted_members(orbit: Orbit) -> Inequalities:
    """Return all members of an orbit in its form, with A in the narrowest type of integer."""
    slacks = symmetry.slacks(*orbit._boolean)
    # Narrow integers sort much faster. A coefficient is a sum of four slacks with signs.
    slacks = slacks.astype(np.min_scalar_type(-4 * int(slacks.max()) - 1))
    group = symmetry.symmetry_group(orbit.k)
    A, b = symmetry.from_slacks(group.slack_orbit(slacks, symmetry.basis(orbit.k)))
    ranking = _reading_order(A, b, orbit.k)
    if orbit.form == BOOLEAN:
        return A[ranking], b[ranking]

    # The conversion needs 64-bit integers. It goes in parts, so that those take little memory.
    converted = []
    for part in np.array_split(ranking, 1 + len(ranking) // _ROWS_AT_A_TIME):
        cut_A, cut_b = in_form(A[part].astype(np.int64), b[part].astype(np.int64), CUT)
        converted.append((cut_A.astype(A.dtype), cut_b))
    return _stacked(converted)


def _reading_order(A: Integers, b: Integers, k: int) -> Integers:
    """Return the order of boolean rows by their number of terms, b, diagonal and other entries."""
    terms = (A != 0).sum(axis=1, dtype=np.min_scalar_type(dimension(k)))
    # A zero sorts last, so that rows with early variables come first.
    columns = np.where(A == 0, np.iinfo(A.dtype).max, A).T
    is_diagonal = to_vector(np.eye(k, dtype=bool))
    # The last key counts most.
    return np.lexsort([*columns[~is_diagonal][::-1], *columns[is_diagonal][::-1], b, terms])


def _stacked(systems: list[Inequalities], dtype: type[np.int64] | None = None) -> Inequalities:
    """Return the rows of several systems A x ≤ b, one system after another."""
    A = np.concatenate([A for A, _ in systems], dtype=dtype)
    b = np.concatenate([b for _, b in systems], dtype=dtype)
    return A, b
