"""The facet tables of STAB²(G_k^0), the convex hull of the matrices s sᵀ for s in {0, 1}^k."""

from __future__ import annotations

import os
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from typing import SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from stab2.errors import FormatError, TooLargeError, VerificationError, warn_caller
from stab2.hull.masks import from_flag_rows
from stab2.polytope import symmetry
from stab2.polytope.coordinates import dimension
from stab2.polytope.forms import BOOLEAN, CUT, checked_form
from stab2.polytope.formulas import MOST_DISPLAYED, aligned, displayed, to_latex
from stab2.polytope.inequalities.inequality import InequalityLike
from stab2.polytope.tables import cache, lookup
from stab2.polytope.tables.checkpoint import Checkpoint
from stab2.polytope.tables.enumeration import ENGINES, enumerate_orbits
from stab2.polytope.tables.orbit import (
    Inequalities,
    Orbit,
    in_cut_form,
    listed_rows,
    remark,
)
from stab2.polytope.tables.orbit_lists import OrbitTuple, PermutationClasses
from stab2.polytope.tables.verification import index_by_canonical_form, verify_orbits
from stab2.runtime.arguments import Reporter, check_callback, one_of, positive_number, whole_number
from stab2.runtime.arrays import Integers
from stab2.runtime.executors import DaskClient
from stab2.runtime.figures import counted

#: Up to this k, all facets of a table can be listed as rows.
LARGEST_LISTED_ORDER = 6
#: Up to this k, the orbits are so few that searches and symbolic checks go through all of them.
LARGEST_SMALL_ORDER = 7
#: No complete list of facets is known beyond this k.
LARGEST_ORDER = 8
# Up to this k, a notebook has room for a facet of each class under permutations alone. That is how
# the paper lists them in (3) and (4). A larger table shows its orbits.
_LARGEST_ORDER_SHOWN_BY_CLASS = 4

# The table that was last returned for each k. An equal table is returned as this same object, so
# that its rows are listed only once.
_shared: dict[int, FacetTable] = {}


@dataclass(frozen=True, repr=False)
class FacetTable:
    """The facets of STAB²(G_k^0), as A x ≤ b with x = (X11, X12, …, X1k, X22, …, Xkk).

    Attributes
    ----------
    k : int
        The order of the 0/1 matrices.
    orbits : tuple of `Orbit`
        The orbits under permutation and switching. The rows of ``A`` come in the same order.
    form : {"boolean", "cut"}
        In the form "cut", x holds the ±1 matrix of order k + 1, and A is 0 on its diagonal.
    complete : bool
        Whether it is proved that no facet is missing. If not, as after a time limit, every count is
        a lower bound.

    Examples
    --------
    >>> import stab2
    >>> table = stab2.facet_table(3)
    >>> table.A.shape, table.A[-1].tolist(), int(table.b[-1])
    ((16, 6), [1, -1, -1, 1, -1, 1], 1)
    """

    k: int
    orbits: tuple[Orbit, ...]
    complete: bool = True

    @property
    def form(self) -> str:
        """The form of the variables."""
        return self.orbits[0].form if self.orbits else BOOLEAN

    @property
    def count(self) -> int:
        """The number of facets."""
        return sum(orbit.size for orbit in self.orbits)

    @property
    def homogeneous_count(self) -> int:
        """The number of facets with b = 0, or in the form "cut", tight at the matrix of ones."""
        return sum(orbit.homogeneous for orbit in self.orbits)

    @property
    def A(self) -> Integers:
        """The left-hand sides, a read-only array. For k ≥ 7 it raises `TooLargeError`."""
        return self._rows[0]

    @property
    def b(self) -> Integers:
        """The right-hand sides, a read-only array. For k ≥ 7 it raises `TooLargeError`."""
        return self._rows[1]

    def permutation_classes(self) -> list[tuple[tuple[int, ...], int, int]]:
        """Return a list with one entry (a, b, size) for each class of facets.

        A class holds the facets that differ only by a permutation of the rows and columns of X,
        without switching. Its first facet is a·x ≤ b, and size is its number of facets.

        Examples
        --------
        >>> import stab2
        >>> stab2.facet_table(2).permutation_classes()
        [((0, -1, 0), 0, 1), ((-1, 1, 0), 0, 2), ((1, -1, 1), 1, 1)]
        """
        classes = PermutationClasses(self._classes)
        classes.form = self.form
        return classes

    def select(
        self,
        *,
        incidence: lookup.Numbers | None = None,
        name: str | None = None,
        largest_coefficient: lookup.Numbers | None = None,
    ) -> tuple[Orbit, ...]:
        """Return a tuple of each `Orbit` that meets all the given conditions.

        Parameters
        ----------
        incidence, largest_coefficient : int, or several such as a range, optional
            The values that these attributes of an orbit may have.
        name : str, optional
            An orbit's full name, a family such as "clique-web", or "unnamed".

        Examples
        --------
        >>> import stab2
        >>> table = stab2.facet_table(6)
        >>> [o.name for o in table.select(name="hypermetric", largest_coefficient=[1, 2])]
        ['triangle', 'pentagonal', 'heptagonal', 'hypermetric(2,1,1,1,1,1)']
        """
        return OrbitTuple(lookup.selected(self.orbits, incidence, name, largest_coefficient))

    def orbit_of(self, a: ArrayLike | InequalityLike, b: SupportsFloat | None = None) -> Orbit:
        """Return the `Orbit` that contains the facet a·x ≤ b.

        The vector ``a`` and the number ``b`` are in this table's form, and may have any positive
        scale. In their place you can give an `Inequality` or a text as ``a``. That may mention any
        rows, if they are few enough for this table. An `Inequality` may also have the other form.

        If the table is not ``complete`` and lacks the facet, there is a warning, and the result is
        a new orbit.

        Raises
        ------
        InputError
            If the inequality is no facet. The message says why.

        Examples
        --------
        >>> import stab2
        >>> stab2.facet_table(2).orbit_of([0, -0.5, 0], 0).name
        'triangle'
        >>> stab2.facet_table(3).orbit_of("X12 + X13 <= X11 + X23").size
        16
        >>> stab2.facet_table(2).orbit_of([1, 1, 0], 1)
        Traceback (most recent call last):
        stab2.errors.InputError: no facet: it is not valid, since a·x is 2 > 1 for s = [1, 1]
        """
        boolean_a, boolean_b = lookup.as_facet(self.k, self.form, a, b)
        tight = symmetry.tight_set(boolean_a, boolean_b)
        canonical_form, size = symmetry.symmetry_group(self.k).canonical(tight)
        if canonical_form in self._orbit_indices:
            return self.orbits[self._orbit_indices[canonical_form]]
        if self.complete:
            raise VerificationError(f"this is a facet, and yet {self!r} lacks it")
        warn_caller(f"this is a facet of an orbit that {self!r} lacks")
        orbit = Orbit(boolean_a, boolean_b, size=size, incidence=tight.bit_count())
        return in_cut_form([orbit])[0] if self.form == CUT else orbit

    def __repr__(self) -> str:
        if self.form == CUT:
            return f"<FacetTable k={self.k}, as cuts on {self.k + 1} points: {self._summary}>"
        return f"<FacetTable k={self.k}: {self._summary}>"

    def _repr_latex_(self) -> str:
        if self.form == CUT:
            polytope = rf"\mathrm{{CUT}}_{self.k + 1}"
        else:
            polytope = rf"\mathrm{{STAB}}^2(G_{self.k}^0)"
        if self.complete and self.k <= _LARGEST_ORDER_SHOWN_BY_CLASS:
            formulas = [to_latex(a, b, form=self.form) for a, b, _ in self._classes]
            remarks = [remark(size, self.orbit_of(a, b).name) for a, b, size in self._classes]
            counts = f"{self._summary}, and {len(formulas)} classes under permutations"
            return displayed(rf"{polytope}\text{{: {counts}}}", aligned(formulas, remarks))

        shown = self.orbits[:MOST_DISPLAYED]
        formulas = [to_latex(orbit.a, orbit.b, form=self.form) for orbit in shown]
        remarks = [remark(orbit.size, orbit.name) for orbit in shown]
        title = rf"{polytope}\text{{: {self._summary}}}"
        return displayed(title, aligned(formulas, remarks), len(self.orbits) - len(shown))

    @property
    def _summary(self) -> str:
        return summary(self.count, len(self.orbits), self.complete)

    @cached_property
    def _orbit_indices(self) -> dict[int, int]:
        return index_by_canonical_form(self.orbits)

    @cached_property
    def _in_cut_form(self) -> FacetTable:
        return FacetTable(self.k, OrbitTuple(in_cut_form(self.orbits)), self.complete)

    @cached_property
    def _rows(self) -> Inequalities:
        if self.k > LARGEST_LISTED_ORDER:
            raise too_many_rows(self.k, [orbit.size for orbit in self.orbits], self.complete)
        if not self.complete:
            warn_caller(f"these rows may not be all: there are {self._summary}")
        A, b = listed_rows(self.orbits)
        A.setflags(write=False)
        b.setflags(write=False)
        return A, b

    @cached_property
    def _classes(self) -> list[tuple[tuple[int, ...], int, int]]:
        values = self.A @ symmetry.vertices(self.k, self.form).T
        tight = from_flag_rows(values == self.b[:, None])
        # In the form "cut" the sign y_0 has a row of X, and so is permuted like the others.
        first_permuted = 0 if self.form == CUT else 1
        group = symmetry.relabelling_group(self.k, first_permuted)
        canonical_forms = np.array(group.canonical_forms(tight), dtype=np.uint64)
        _, first_rows, sizes = np.unique(canonical_forms, return_index=True, return_counts=True)
        classes = sorted(zip(first_rows.tolist(), sizes.tolist(), strict=True))
        return [(tuple(self.A[row].tolist()), int(self.b[row]), size) for row, size in classes]


def facet_table(
    k: int,
    *,
    form: str = "boolean",
    recompute: bool = False,
    certificate: str | os.PathLike[str] | None = None,
    time_limit: float | None = None,
    engine: str = "auto",
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | DaskClient | None = None,
    progress: Reporter | None = None,
) -> FacetTable:
    """Return the facets of STAB²(G_k^0), from the cache or computed from the 2^k vertices.

    G_k^0 is the graph with k vertices and no edges. Its polytope is also known as the Boolean
    quadric polytope.

    Parameters
    ----------
    k : int
        The order, from 1 to 8.
    form : {"boolean", "cut"}
        With "boolean", the facets are in the entries of s sᵀ for s in {0, 1}^k. With "cut", they
        are in the entries of y yᵀ for y in {1, -1}^{k+1}, so they describe the cut polytope on
        k + 1 points. Both forms list the same facets in the same order.
    recompute : bool
        Whether to ignore the stored tables. The result goes to the user's cache folder, and an
        interrupted run resumes from its checkpoint there.
    certificate : path, optional
        Recompute, and write the proof that `check_completeness` confirms to this file. Until the
        file is finished it has ``.part`` after its name, and an interrupted run resumes from there.
    time_limit : float, optional
        Seconds, after which a computation stops. The table's ``complete`` is then False, and
        repeating the call continues the computation. Recomputing k = 8 takes most of a core-hour.
    engine : {"auto", "cddlib", "integer"}
        stab2's integer kernel always lists the facets of the small faces. With "cddlib", cddlib
        lists them too, as a check. "auto" does that up to k = 6. The table is the same.
    jobs : int, optional
        The number of tasks to run at a time. The default is one per core, or per thread of the
        cluster.
    scheduler : str, optional
        The address of a Dask scheduler to run the tasks on.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Runs the tasks, in place of local processes.
    progress : callable, optional
        Receives a line of text after each task.

    Returns
    -------
    `FacetTable`
        The facets, by orbit. Up to k = 6 it also lists them one by one, as A x ≤ b.

    Raises
    ------
    InputError
        If k is not a positive integer.
    TooLargeError
        If k is above 8.

    Examples
    --------
    >>> facet_table(5, recompute=True)
    <FacetTable k=5: 368 facets in 3 orbits>
    >>> [orbit.name for orbit in facet_table(5).orbits]
    ['triangle', 'pentagonal', 'hypermetric(2,1,1,1,1,1)']
    >>> facet_table(2, form="cut").A[-1].tolist()  # -X12 - X13 - X23 <= 1
    [0, -1, -1, 0, -1, 0]
    """
    k = checked_order(k)
    engine = one_of(engine, "engine", ENGINES)
    form = checked_form(form)
    check_callback(progress)
    if jobs is not None:
        whole_number(jobs, "jobs", minimum=1)
    if time_limit is not None:
        time_limit = positive_number(time_limit, "time_limit")
    recompute = recompute or certificate is not None

    orbits = None if recompute else cache.load(k)
    complete = True
    if orbits is None:
        if k > LARGEST_SMALL_ORDER and not recompute and time_limit is None:
            raise FormatError(
                f"no sound table of k = {k} is stored: install stab2 again, or recompute it, "
                "which takes most of a core-hour unless there is a time limit"
            )
        checkpoint = Checkpoint(k)
        orbits, complete = enumerate_orbits(
            k,
            engine=engine,
            checkpoint=checkpoint,
            certificate=certificate,
            time_limit=time_limit,
            executor=executor,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
        verify_orbits(k, orbits)
        if complete:
            cache.save(k, orbits)
            checkpoint.remove()

    table = FacetTable(k, OrbitTuple(orbits), complete)
    earlier = _shared.get(k)
    if earlier is not None and earlier == table:
        table = earlier
    _shared[k] = table
    return table._in_cut_form if form == CUT else table


def checked_order(k: object) -> int:
    """Return k, if there is a table of that order."""
    k = whole_number(k, "k", minimum=1)
    if k > LARGEST_ORDER:
        raise TooLargeError(
            f"no complete list of facets is known for k = {k}: the tables end at k = "
            f"{LARGEST_ORDER}, but membership, separation and the hull representation go further"
        )
    return k


def summary(facets: int, orbits: int, complete: bool, kind: str = "facets") -> str:
    """Return the counts of a table in words."""
    counts = f"{facets} {kind} in {counted(orbits, 'orbit')}"
    return counts if complete else f"at least {counts}"


def refusal_to_list(k: int) -> TooLargeError:
    """Return the error of `too_many_rows` for the stored table, without waiting for its check."""
    sizes = cache.orbit_sizes(k)
    if not sizes:
        sizes = [orbit.size for orbit in facet_table(k).orbits]
    return too_many_rows(k, sizes, complete=True)


def too_many_rows(k: int, sizes: list[int], complete: bool) -> TooLargeError:
    """Return the error that refuses to list the rows of a table with orbits of these sizes."""
    facets = sum(sizes)
    bytes_per_row = 8 * (dimension(k) + 1)
    gigabytes = facets * bytes_per_row / 1e9
    count = f"{facets:,}" if complete else f"at least {facets:,}"
    return TooLargeError(
        f"k = {k} has {count} facets, which would take {gigabytes:,.0f} GB: use the "
        f"{len(sizes):,} orbits (--orbits, or .orbits and their .members() one by one)"
    )
