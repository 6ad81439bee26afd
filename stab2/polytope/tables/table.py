"""The facet tables of STAB²(G_k^0)."""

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
from stab2.polytope.forms import BOOLEAN, CUT, checked_form, extra_rows
from stab2.polytope.formulas import MOST_DISPLAYED, aligned, displayed, to_latex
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
from stab2.polytope.tables.verification import places, verify_orbits
from stab2.runtime.arguments import Reporter, check_callback, one_of, positive_number, whole_number
from stab2.runtime.arrays import Integers
from stab2.runtime.executors import DaskClient
from stab2.runtime.figures import counted

LARGEST_LISTED_ORDER = 6
# Up to here the orbits are so few that searches and symbolic checks go through all of them.
LARGEST_SMALL_ORDER = 7
LARGEST_ORDER = 8

# One object for equal tables, so that their rows are listed once.
_shared: dict[int, FacetTable] = {}


@dataclass(frozen=True, repr=False)
class FacetTable:
    """The facets of STAB²(G_k^0), as A x ≤ b with x = (X11, X12, …, X1k, X22, …, Xkk).

    Attributes
    ----------
    k : int
        The order of the 0/1 matrices.
    orbits : tuple of Orbit
        The orbits under permutation and switching. The rows of ``A`` come in the same order.
    form : {"boolean", "cut"}
        In the form "cut", x holds the ±1 matrix of order k + 1, and A is 0 on its diagonal.
    complete : bool
        Whether it is proved that no facet is missing. If not, as after a time limit, every count is
        a lower bound.

    Examples
    --------
    >>> table = facet_table(3)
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
        """The number of facets with b = 0; in the form "cut", of those tight at all ones."""
        return sum(orbit.homogeneous for orbit in self.orbits)

    @property
    def A(self) -> Integers:
        """The left-hand sides, read-only. From k = 7 on this raises TooLargeError."""
        return self._rows[0]

    @property
    def b(self) -> Integers:
        """The right-hand sides, read-only. From k = 7 on this raises TooLargeError."""
        return self._rows[1]

    def permutation_classes(self) -> list[tuple[tuple[int, ...], int, int]]:
        """Return (a, b, size) for the first facet of each class under permutations of X alone.

        Examples
        --------
        >>> facet_table(2).permutation_classes()
        [((0, -1, 0), 0, 1), ((-1, 1, 0), 0, 2), ((1, -1, 1), 1, 1)]
        """
        return list(self._classes)

    def select(
        self,
        *,
        incidence: lookup.Numbers | None = None,
        name: str | None = None,
        largest_coefficient: lookup.Numbers | None = None,
    ) -> tuple[Orbit, ...]:
        """Return the orbits that meet all the given conditions.

        Parameters
        ----------
        incidence, largest_coefficient : int, or several such as a range, optional
        name : str, optional
            A full name, a family such as "clique-web", or "unnamed".

        Examples
        --------
        >>> [o.name for o in facet_table(6).select(name="hypermetric", largest_coefficient=[1, 2])]
        ['triangle', 'pentagonal', 'heptagonal', 'hypermetric(2,1,1,1,1,1)']
        """
        return lookup.selected(self.orbits, incidence, name, largest_coefficient)

    def orbit_of(self, a: ArrayLike, b: SupportsFloat) -> Orbit:
        """Return the orbit that has the facet a·x ≤ b, in this table's form and in any scale.

        If a table that is not `complete` lacks it, there is a warning, and the orbit is a new one.

        Raises
        ------
        InputError
            If the inequality is no facet. The message says why.

        Examples
        --------
        >>> facet_table(2).orbit_of([0, -0.5, 0], 0).name
        'triangle'
        >>> facet_table(2).orbit_of([1, 1, 0], 1)
        Traceback (most recent call last):
        stab2.errors.InputError: no facet: it is not valid, since a·x is 2 > 1 for s = [1, 1]
        """
        facet = lookup.as_facet(self.k, self.form, a, b)
        tight = symmetry.tight_set(*facet)
        form, size = symmetry.symmetry_group(self.k).canonical(tight)
        if (place := self._places.get(form)) is not None:
            return self.orbits[place]
        if self.complete:
            raise VerificationError(f"this is a facet, and yet {self!r} lacks it")
        warn_caller(f"this is a facet of an orbit that {self!r} lacks")
        orbit = Orbit(*facet, size, tight.bit_count())
        return in_cut_form([orbit])[0] if self.form == CUT else orbit

    def __repr__(self) -> str:
        points = f", as cuts on {self.k + 1} points" * (self.form == CUT)
        return f"<FacetTable k={self.k}{points}: {self._summary}>"

    def _repr_latex_(self) -> str:
        shown = self.orbits[:MOST_DISPLAYED]
        formulas = [to_latex(o.a, o.b, form=self.form) for o in shown]
        lines = aligned(formulas, [remark(o.size, o.name) for o in shown])
        stable, cut = rf"\mathrm{{STAB}}^2(G_{self.k}^0)", rf"\mathrm{{CUT}}_{self.k + 1}"
        title = rf"{cut if self.form == CUT else stable}\text{{: {self._summary}}}"
        return displayed(title, lines, len(self.orbits) - len(shown))

    @property
    def _summary(self) -> str:
        return summary(self.count, len(self.orbits), self.complete)

    @cached_property
    def _places(self) -> dict[int, int]:
        return places(self.orbits)

    @cached_property
    def _as_cuts(self) -> FacetTable:
        return FacetTable(self.k, in_cut_form(self.orbits), self.complete)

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
        tight = from_flag_rows(self.b[:, None] == self.A @ symmetry.vertices(self.k, self.form).T)
        group = symmetry.relabelling_group(self.k, 1 - extra_rows(self.form))
        forms = np.array(group.canonical_forms(tight), dtype=np.uint64)
        _, first, sizes = np.unique(forms, return_index=True, return_counts=True)
        classes = sorted(zip(first.tolist(), sizes.tolist(), strict=True))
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

    Parameters
    ----------
    k : int
        The order, from 1 to 8.
    form : {"boolean", "cut"}
        With "cut", the same facets in the same order, as those of the cut polytope on k + 1 points:
        in the entries of y yᵀ for y in {1, -1}^(k+1).
    recompute : bool
        Whether to ignore the stored tables. The result goes to the user's cache folder, and an
        interrupted run resumes from its checkpoint there.
    certificate : path, optional
        Recompute, and write the proof that `check_completeness` confirms to this file. Until it is
        whole it has ``.part`` after its name, and an interrupted run resumes from there.
    time_limit : float, optional
        Seconds, after which a computation stops. The table is then not `FacetTable.complete`, and
        the same call goes on from there. Recomputing k = 8 takes most of a core-hour.
    engine : {"auto", "cddlib", "integer"}
        What solves the small faces: cddlib with an exact integer computation to confirm it, or
        that computation alone. "auto" is cddlib up to k = 6. The table is the same.
    jobs : int, optional
        Tasks to run at a time. The default is one per core, or per thread of the cluster.
    scheduler : str, optional
        The address of a Dask scheduler to run the tasks on.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Your own place to run them.
    progress : callable, optional
        Receives a line of text after each task.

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
    k, engine = checked_order(k), one_of(engine, "engine", ENGINES)
    form = checked_form(form)
    check_callback(progress)
    if jobs is not None:
        whole_number(jobs, "jobs", minimum=1)
    if time_limit is not None:
        time_limit = positive_number(time_limit, "time_limit")
    recompute = recompute or certificate is not None
    orbits, complete = None if recompute else cache.load(k), True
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
    table = FacetTable(k, orbits, complete)
    table = _shared[k] = earlier if (earlier := _shared.get(k, table)) == table else table
    return table._as_cuts if form == CUT else table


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
    return f"{'at least ' * (not complete)}{facets} {kind} in {counted(orbits, 'orbit')}"


def refusal_to_list(k: int) -> TooLargeError:
    """Return `too_many_rows` for the stored table, at once."""
    sizes = cache.orbit_sizes(k) or [orbit.size for orbit in facet_table(k).orbits]
    return too_many_rows(k, sizes, complete=True)


def too_many_rows(k: int, sizes: list[int], complete: bool) -> TooLargeError:
    """Return the refusal to list a table that is known only by orbits of these sizes."""
    gigabytes = sum(sizes) * (dimension(k) + 1) * 8 / 1e9
    return TooLargeError(
        f"k = {k} has {'at least ' * (not complete)}{sum(sizes):,} facets, which "
        f"would take {gigabytes:,.0f} GB: use the {len(sizes):,} orbits (--orbits, or "
        ".orbits and their .members() one by one)"
    )
