"""Cuts as users get them: each on its own subset, with a formula and the name of its orbit."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from stab2.polytope.coordinates import coordinate, dimension, index_pairs, upper_triangle
from stab2.polytope.forms import BOOLEAN
from stab2.polytope.formulas import to_latex, to_text
from stab2.polytope.inequalities.inequality import Inequality
from stab2.polytope.tables.catalogue import orbit_name
from stab2.runtime.arrays import Floats
from stab2.runtime.figures import counted
from stab2.separation.cuts import Cuts


@dataclass(frozen=True)
class Cut:
    """The inequality a·x ≤ b, where x is the upper triangle of X on ``subset``, row by row.

    Attributes
    ----------
    subset : tuple of int
        The ascending rows of X that the inequality mentions.
    a : tuple of int
        The coefficients. An off-diagonal entry counts once.
    b : int
        The right-hand side. It is coprime with ``a``.
    violation : float
        The value of a·x - b.
    vertices : tuple
        The labels of the rows in ``subset``.
    form : {"boolean", "cut"}
        The form of X.
    has_vector : bool
        Whether the vector that was given as ``diagonal`` stands in place of the diagonal of X.
    n : int or None
        The order of X.
    given_orbit : str
        If the cut comes from an inequality of your own in ``orbits``, the name of that inequality.
        It is "" if the terms of the cut tell its orbit. `orbit` has the name in both cases.
    """

    subset: tuple[int, ...]
    a: tuple[int, ...]
    b: int
    violation: float
    vertices: tuple[Hashable, ...] = field(default=(), compare=False)
    form: str = field(default=BOOLEAN, repr=False)
    has_vector: bool = field(default=False, repr=False)
    n: int | None = field(default=None, repr=False, compare=False, kw_only=True)
    given_orbit: str = field(default="", repr=False, compare=False, kw_only=True)

    @property
    def orbit(self) -> str:
        """The name of its orbit, as ``orbits=`` takes it."""
        return self.given_orbit or orbit_name(self.a, self.b, self.form)

    @property
    def inequality(self) -> Inequality:
        """The cut as an `Inequality` on the rows of the whole X.

        If the cut ``has_vector``, the inequality's diagonal entries stand for that vector.
        """
        entries = [(self.subset[i], self.subset[j]) for i, j in index_pairs(len(self.subset))]
        terms = dict(zip(entries, self.a, strict=True))
        return Inequality.from_terms(terms, self.b, form=self.form, order=self.n)

    @property
    def formula(self) -> str:
        """The inequality as text, with the rows of X counted from 1."""
        return to_text(self.a, self.b, form=self.form, rows=self.subset, has_vector=self.has_vector)

    def _repr_latex_(self) -> str:
        latex = to_latex(
            self.a, self.b, form=self.form, rows=self.subset, has_vector=self.has_vector
        )
        return f"$${latex}$$"


@dataclass(frozen=True)
class DualCut(Cut):
    """A `Cut` of a solved problem. It has all attributes of a cut, and its dual value.

    Attributes
    ----------
    dual : float
        Raising b by a small ε would change the problem's value by ``dual`` · ε.
    """

    dual: float = 0.0

    def __repr__(self) -> str:
        return f"<DualCut {self.orbit} on {self.vertices}, dual {self.dual:.4g}>"


@dataclass(frozen=True)
class CutLabeller:
    """Turns batches of cuts into `Cut` objects, in the terms of a user's matrix."""

    #: The vertex of each row of X.
    nodes: tuple[Hashable, ...]
    form: str
    has_vector: bool

    def cuts(self, cuts: Cuts, violations: Floats) -> list[Cut]:
        """Return a batch as single cuts."""
        return [Cut(**fields) for fields in self._fields(cuts, violations)]

    def dual_cuts(self, cuts: Cuts, violations: Floats, duals: Floats) -> tuple[DualCut, ...]:
        """Return a batch as single cuts with their duals, the largest dual first."""
        ranking = np.argsort(-duals, kind="stable")
        ranked_fields = self._fields(cuts.take(ranking), violations[ranking])
        ranked_duals = duals[ranking].tolist()
        return tuple(
            DualCut(**fields, dual=dual)
            for fields, dual in zip(ranked_fields, ranked_duals, strict=True)
        )

    def _fields(self, cuts: Cuts, violations: Floats) -> Iterator[dict[str, Any]]:
        """Yield the fields of each `Cut`."""
        label_of = self.nodes.__getitem__
        columns = cuts.on_supports(), cuts.b.tolist(), violations.tolist(), cuts.given_names()
        for (subset, a), b, violation, given_orbit in zip(*columns, strict=True):
            yield {
                "subset": subset,
                "a": a,
                "b": b,
                "violation": violation,
                "vertices": tuple(map(label_of, subset)),
                "form": self.form,
                "has_vector": self.has_vector,
                "n": len(self.nodes),
                "given_orbit": given_orbit,
            }


def orbits_remark(orbits: tuple[str, ...] | None) -> str:
    """Return the remark that a search was restricted to some orbits, or "" if it was not."""
    if orbits is None:
        return ""
    return f" (only {', '.join(orbits)})"


def summed_by_orbit(cuts: Iterable[DualCut]) -> dict[str, float]:
    """Return the sum of the duals in each orbit, the largest first."""
    sums: dict[str, float] = {}
    for cut in cuts:
        sums[cut.orbit] = sums.get(cut.orbit, 0.0) + cut.dual
    return dict(sorted(sums.items(), key=lambda item: -item[1]))


@dataclass(frozen=True)
class Separation:
    """The violated inequalities that `stab2.separate` has found.

    Attributes
    ----------
    cuts : tuple of `Cut`
        The most violated comes first. There is at most one for each subset.
    exhaustive : bool
        Whether every subset was examined. If so, having no cuts shows that none is violated.
    n : int
        The order of X.
    nodes : tuple
        The vertex of each row of X.
    orbits : tuple of str, or None
        The names of the orbits that were separated, unless these are all. ``exhaustive`` then
        holds for them alone.
    """

    cuts: tuple[Cut, ...]
    exhaustive: bool
    n: int
    nodes: tuple[Hashable, ...] = field(default=(), compare=False)
    orbits: tuple[str, ...] | None = field(default=None, compare=False)

    @property
    def subsets(self) -> list[tuple[Hashable, ...]]:
        """The vertices of the cuts, as `exact_subgraph_constraints` takes them."""
        return [cut.vertices for cut in self.cuts]

    def __repr__(self) -> str:
        worst = f", violated by up to {self.cuts[0].violation:.3g}" if self.cuts else ""
        cuts = counted(len(self.cuts), "cut") + orbits_remark(self.orbits)
        return f"<Separation {cuts}{worst}, exhaustive={self.exhaustive}>"

    def rows(self) -> tuple[sparse.csr_array, Floats]:
        """Return the cuts as a sparse matrix A and a vector b, which stand for A x ≤ b.

        Here x is ``X[numpy.triu_indices(n)]``. If a ``diagonal`` was given, it takes the place of
        the diagonal of X in x.
        """
        # The coefficients of one cut after another are the values of a sparse matrix.
        sizes = np.array([len(cut.subset) for cut in self.cuts], dtype=np.int64)
        row_starts = np.append(0, np.cumsum(sizes * (sizes + 1) // 2))
        coefficients = chain.from_iterable(cut.a for cut in self.cuts)
        values = np.fromiter(coefficients, float, count=row_starts[-1])

        # Their columns are found for all cuts of one size at once.
        columns = np.empty(len(values), dtype=np.int64)
        for size in set(sizes.tolist()):
            rows = np.flatnonzero(sizes == size)
            subsets = np.array([self.cuts[row].subset for row in rows.tolist()])
            local_i, local_j = upper_triangle(size)
            positions = row_starts[rows, None] + np.arange(dimension(size))
            columns[positions] = coordinate(self.n, subsets[:, local_i], subsets[:, local_j])

        A = sparse.csr_array((values, columns, row_starts), shape=(len(sizes), dimension(self.n)))
        A.eliminate_zeros()
        return A, np.array([cut.b for cut in self.cuts], dtype=float)
