"""The classes of a polytope's facets under permutations of the rows and columns of X.

The facets are given as a list, in which each has only one possible row of coefficients. A
permutation then takes rows of the list to rows of the list, and the classes follow from a group's
generators alone, however large the group is.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import overload

import numpy as np

from stab2.display.tables import titled
from stab2.errors import VerificationError
from stab2.hull import integers
from stab2.hull.integers import ExactIntegers
from stab2.hull.symmetry_search import Permutation, merged_orbits
from stab2.polytope.automorphisms import AutomorphismGroup
from stab2.polytope.coordinates import to_matrix, to_vector
from stab2.polytope.forms import CUT
from stab2.polytope.formulas import MOST_DISPLAYED, aligned, displayed, to_latex
from stab2.polytope.inequalities.inequality import Inequality
from stab2.polytope.tables.orbit import Inequalities, remark
from stab2.polytope.tables.orbit_lists import OrbitTuple
from stab2.runtime.arrays import Integers
from stab2.runtime.figures import counted


@dataclass(frozen=True)
class FacetClass:
    """A facet a·x ≤ b of a graph's polytope, together with its images under the automorphisms.

    Attributes
    ----------
    a : tuple of int
        Coefficients of X11, X12, …, X1n, X22, …. Of all members, this one has the earliest entries.
    b : int
        The right-hand side, which all members share. It is coprime with ``a``.
    size : int
        The number of facets in the class.
    incidence : int
        The number of the polytope's vertices on each of them.
    form : {"boolean", "cut"}
        Whether X is a 0/1 matrix s sᵀ, or a ±1 matrix y yᵀ.

    Examples
    --------
    >>> import networkx as nx, stab2
    >>> first = stab2.graph_polytope(nx.cycle_graph(5)).orbits()[0]
    >>> str(first.inequality), first.size, first.incidence
    ('0 <= X13', 5, 10)
    """

    a: tuple[int, ...]
    b: int
    size: int
    incidence: int
    form: str = field(repr=False)
    _left_sides: Integers = field(repr=False, compare=False)

    @cached_property
    def inequality(self) -> Inequality:
        """The facet a·x ≤ b that stands for the class, as an `Inequality`."""
        return Inequality(self.a, self.b, form=self.form)

    @property
    def name(self) -> str | None:
        """The name of the `inequality`, if it is of a known family just as it is written."""
        return self.inequality.name

    @property
    def homogeneous(self) -> int:
        """The number of members with b = 0, or in the form "cut", tight at the matrix of ones."""
        # Every permutation keeps the matrix of the empty set, so these are all members or none.
        value_at_empty_set = sum(self.a) if self.form == CUT else 0
        return self.size if value_at_empty_set == self.b else 0

    def members(self) -> Inequalities:
        """Return A and b with a row for each facet of the class, the representative first.

        Examples
        --------
        >>> import networkx as nx, stab2
        >>> A, b = stab2.graph_polytope(nx.empty_graph(2)).orbits()[1].members()
        >>> A.tolist(), b.tolist()
        ([[-1, 1, 0], [0, 1, -1]], [0, 0])
        """
        return self._left_sides.astype(np.int64), np.full(self.size, self.b, dtype=np.int64)

    def _repr_latex_(self) -> str:
        lines = aligned([to_latex(self.a, self.b, form=self.form)])
        return displayed(rf"\text{{{remark(self.size, self.name)}}}", lines)


@dataclass(frozen=True, repr=False)
class FacetClasses(Sequence[FacetClass]):
    """A sequence of `FacetClass`, by falling incidence and then the sparsest first.

    Attributes
    ----------
    group_order : int
        The number of automorphisms.
    """

    _classes: OrbitTuple[FacetClass]
    group_order: int

    def __len__(self) -> int:
        return len(self._classes)

    @overload
    def __getitem__(self, place: int) -> FacetClass: ...
    @overload
    def __getitem__(self, place: slice) -> tuple[FacetClass, ...]: ...
    def __getitem__(self, place: int | slice) -> FacetClass | tuple[FacetClass, ...]:
        return self._classes[place]

    def __iter__(self) -> Iterator[FacetClass]:
        return iter(self._classes)

    def __repr__(self) -> str:
        return f"<FacetClasses: {summary(self, self.group_order)}>"

    def _repr_html_(self) -> str:
        return titled(summary(self, self.group_order), self._classes._repr_html_())

    def _repr_latex_(self) -> str:
        shown = self[:MOST_DISPLAYED]
        formulas = [to_latex(each.a, each.b, form=each.form) for each in shown]
        remarks = [remark(each.size, each.name) for each in shown]
        title = rf"\text{{{summary(self, self.group_order)}}}"
        return displayed(title, aligned(formulas, remarks), left_out=len(self) - len(shown))


def summary(classes: Sequence[FacetClass], group_order: int, noun: str = "facet") -> str:
    """Return the counts of some classes in words."""
    facets = counted(sum(each.size for each in classes), noun)
    automorphisms = counted(group_order, "automorphism")
    return f"{facets} in {counted(len(classes), 'class', 'classes')} under {automorphisms}"


def facet_classes(
    A: Integers, b: Integers, points: ExactIntegers, group: AutomorphismGroup, form: str
) -> FacetClasses:
    """Divide all facets A x ≤ b of a polytope into classes. Its vertices are the rows (x, -1).

    The ``points`` may be scaled by positive numbers.

    Raises
    ------
    VerificationError
        If the image of a facet is not among the facets.
    """
    if not len(A):
        return FacetClasses(OrbitTuple(), group.order)
    # Narrow integers sort much faster.
    rows = np.column_stack([A, b])
    rows = rows.astype(np.min_scalar_type(-integers.largest(rows) - 1))
    rows = rows[_sparsest_and_earliest_first(rows)]

    on_facets = _permutations_of_facets(rows, group.generators)
    first_of_class = merged_orbits(np.arange(len(rows)), on_facets)
    firsts, sizes = np.unique(first_of_class, return_counts=True)
    class_by_class = rows[np.argsort(first_of_class, kind="stable"), :-1]
    left_sides = np.split(class_by_class, sizes.cumsum()[:-1])

    representatives = rows[firsts].astype(np.int64)
    incidences = integers.vanishing(representatives, points).sum(axis=1)
    classes = []
    for i in np.argsort(-incidences, kind="stable"):
        *a, right_side = representatives[i].tolist()
        classes.append(
            FacetClass(tuple(a), right_side, int(sizes[i]), int(incidences[i]), form, left_sides[i])
        )
    return FacetClasses(OrbitTuple(classes), group.order)


def _sparsest_and_earliest_first(rows: Integers) -> Integers:
    """Return the order of rows (a, b) by their number of terms, b, entries and coefficients."""
    A = rows[:, :-1]
    is_unused = A == 0
    term_counts = np.count_nonzero(A, axis=1)
    return integers.lexicographic_order(np.column_stack([term_counts, rows[:, -1], is_unused, A]))


def _permutations_of_facets(rows: Integers, generators: Sequence[Permutation]) -> list[Permutation]:
    """Return for each permutation of the rows of X how it permutes the facets (a, b)."""
    last_column = rows.shape[1] - 1
    column_of_entry = to_matrix(np.arange(last_column))
    ascending = integers.lexicographic_order(rows)
    permutations = []
    for generator in generators:
        moved_columns = to_vector(column_of_entry[np.ix_(generator, generator)])
        images = rows[:, np.append(moved_columns, last_column)]
        # The images are the same rows in another order, so sorting both pairs them up.
        permutation = np.empty(len(rows), dtype=np.int64)
        permutation[integers.lexicographic_order(images)] = ascending
        if not np.array_equal(rows[permutation], images):
            raise VerificationError("an automorphism takes a facet to a row that is not listed")
        permutations.append(permutation)
    return permutations
