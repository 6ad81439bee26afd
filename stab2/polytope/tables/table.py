"""The facet tables of STAB²(G_k^0)."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from stab2.errors import TooLargeError
from stab2.hull.masks import from_flag_rows
from stab2.polytope import symmetry
from stab2.polytope.forms import BOOLEAN, CUT, checked_form, extra_rows
from stab2.polytope.formulas import MOST_DISPLAYED, aligned, displayed, to_latex
from stab2.polytope.tables import cache
from stab2.polytope.tables.checkpoint import Checkpoint
from stab2.polytope.tables.enumeration import ENGINES, enumerate_orbits
from stab2.polytope.tables.orbit import Inequalities, Orbit, in_cut_form, listed_rows, remark
from stab2.polytope.tables.verification import verify_orbits
from stab2.runtime.arguments import Reporter, check_callback, one_of, whole_number
from stab2.runtime.arrays import Integers
from stab2.runtime.executors import DaskClient
from stab2.runtime.figures import counted

LARGEST_LISTED_ORDER = 6
LARGEST_ORDER = 7


@dataclass(frozen=True, repr=False)
class FacetTable:
    """All facets of STAB²(G_k^0), as A x ≤ b with x = (X11, X12, …, X1k, X22, …, Xkk).

    Attributes
    ----------
    k : int
        The order of the 0/1 matrices.
    orbits : tuple of Orbit
        The orbits under permutation and switching. The rows of ``A`` come in the same order.
    form : {"boolean", "cut"}
        In the form "cut", x holds the ±1 matrix of order k + 1, and A is 0 on its diagonal.

    Examples
    --------
    >>> table = facet_table(3)
    >>> table.A.shape, table.A[-1].tolist(), int(table.b[-1])
    ((16, 6), [1, -1, -1, 1, -1, 1], 1)
    """

    k: int
    orbits: tuple[Orbit, ...]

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
        """The left-hand sides, read-only. For k = 7 this raises TooLargeError."""
        return self._rows[0]

    @property
    def b(self) -> Integers:
        """The right-hand sides, read-only. For k = 7 this raises TooLargeError."""
        return self._rows[1]

    def permutation_classes(self) -> list[tuple[tuple[int, ...], int, int]]:
        """Return (a, b, size) for the first facet of each class under permutations of X alone.

        Examples
        --------
        >>> facet_table(2).permutation_classes()
        [((0, -1, 0), 0, 1), ((-1, 1, 0), 0, 2), ((1, -1, 1), 1, 1)]
        """
        return list(self._classes)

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
        return f"{self.count} facets in {counted(len(self.orbits), 'orbit')}"

    @cached_property
    def _rows(self) -> Inequalities:
        if self.k > LARGEST_LISTED_ORDER:
            raise too_many_rows(self)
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
        The order, from 1 to 7.
    form : {"boolean", "cut"}
        With "cut", the same facets in the same order, as those of the cut polytope on k + 1 points:
        in the entries of y yᵀ for y in {1, -1}^(k+1).
    recompute : bool
        Whether to ignore the stored tables. The result goes to the user's cache folder, and an
        interrupted run resumes from its checkpoint there.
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
        If k is above 7.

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
    orbits = None if recompute else cache.load(k)
    if orbits is None:
        checkpoint = Checkpoint(k)
        orbits = enumerate_orbits(
            k,
            engine=engine,
            checkpoint=checkpoint,
            executor=executor,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
        verify_orbits(k, orbits)
        cache.save(k, orbits)
        checkpoint.remove()
    return _shared_table(k, orbits, form)


def checked_order(k: object) -> int:
    """Return k, if there is a table of that order."""
    k = whole_number(k, "k", minimum=1)
    if k > LARGEST_ORDER:
        raise TooLargeError(
            f"no complete list of facets is known for k = {k}: the tables end at k = "
            f"{LARGEST_ORDER}, but membership, separation and the hull representation go further"
        )
    return k


def too_many_rows(table: FacetTable) -> TooLargeError:
    """Return the refusal to list a table that is known by its orbits only."""
    return TooLargeError(
        f"k = {table.k} has {table.count:,} facets, which would take "
        f"{table.count * (len(table.orbits[0].a) + 1) * 8 / 1e9:.0f} GB: use the "
        f"{len(table.orbits)} orbits (--orbits, or .orbits and their .members() one by one)"
    )


@lru_cache(maxsize=32)
def _shared_table(k: int, orbits: tuple[Orbit, ...], form: str) -> FacetTable:
    """Return one object for equal tables, so that their rows are listed once."""
    return FacetTable(k, tuple(map(in_cut_form, orbits)) if form == CUT else orbits)
