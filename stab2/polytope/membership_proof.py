"""The answer to a membership question, and a re-check that shares no code with the search."""

from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations, combinations_with_replacement

import numpy as np

from stab2.errors import VerificationError
from stab2.graphs.graph import Graph
from stab2.polytope.formulas import MOST_DISPLAYED, aligned, displayed, to_latex
from stab2.polytope.inequalities.inequality import Inequality
from stab2.runtime.figures import counted

# From this denominator on, a notebook shows a weight as a decimal, which is easier to read.
_LONG_DENOMINATOR = 10**6

#: The row i and the column j of an entry, with i ≤ j.
_Pair = tuple[int, int]


@dataclass(frozen=True)
class Membership:
    """Whether a matrix lies in STAB²(G) or SSTAB²(G), with the proof.

    As a condition it stands for ``inside``. If the matrix has a ``support``, all that follows is
    about the projection of the polytope on the diagonal and the entries of the support.

    Attributes
    ----------
    inside : bool
        Whether the distance to the polytope is at most the tolerance.
    combination : dict or None
        If inside: a positive Fraction for each of some stable sets, which are tuples of vertices.
        The weights add up to 1 and combine the matrices s sᵀ, or s sᵀ / sᵀs if scaled, to X. If X
        is only within the tolerance, they give the nearest point of the polytope.
    a : tuple of int, or None
        The coefficients of a violated inequality a·x ≤ b, as described under ``b``.
    b : int or None
        The right-hand side of an inequality a·x ≤ b that holds on the polytope and fails at X: a
        facet, or ±X_ij ≤ 0 for an edge. None if there is none, that is, if X lies in the polytope
        with no tolerance.
    inequality : `Inequality` or None
        The same as an `Inequality`, in the answer's form. An `Inequality` in the form "cut" assumes
        a diagonal of ones, so this is also None if X is outside because of its diagonal. With
        ``has_vector``, its X_ii stands for entry i of the vector.
    violation : Fraction or float
        a·x - b, or 0. It is a float if there is a tolerance.
    distance : float
        The Euclidean distance from x to the polytope, rounded.
    tolerance : Fraction
        The distance that counts as inside.
    x : tuple of Fraction
        The upper triangle of X with the diagonal, row by row. It has None outside the support.
    support : `Graph` or None
        The entries off the diagonal that have counted, as edges. None if all have.
    nodes : tuple
        The vertex of each row of X.
    graph : `Graph`
        The graph G.
    scaled : bool
        Whether the polytope is SSTAB²(G).
    form : {"boolean", "cut"}
        In the form "cut" the matrices are y yᵀ, where y is -1 on the set and 1 elsewhere, and the
        inequality may be ±X_ii ≤ ±1.
    has_vector : bool
        Whether x holds a vector in place of the diagonal.
    """

    inside: bool
    combination: dict[tuple[Hashable, ...], Fraction] | None
    a: tuple[int, ...] | None
    b: int | None
    violation: Fraction | float
    distance: float
    tolerance: Fraction
    x: tuple[Fraction | None, ...]
    graph: Graph = field(compare=False)
    scaled: bool
    form: str = "boolean"
    has_vector: bool = False

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The vertex of each row of X."""
        return self.graph.labels

    @property
    def support(self) -> Graph | None:
        """The graph of the entries off the diagonal that have counted, or None if all have."""
        entries = self._known_entries()
        if len(entries) == len(self.x):
            return None
        edges = [(i, j) for i, j in entries if i != j]
        return Graph(self.graph.labels, np.array(edges, dtype=np.int64).reshape(-1, 2))

    @property
    def inequality(self) -> Inequality | None:
        """The inequality a·x ≤ b that X violates, or None if no `Inequality` states one."""
        if self.a is None or self.b is None:
            return None
        inequality = Inequality(self.a, self.b, form=self.form)
        # In the form "cut", ±X_ii ≤ ±1 would become 0 ≤ 0, which X does not violate.
        return inequality if inequality.terms else None

    def __bool__(self) -> bool:
        return self.inside

    def __repr__(self) -> str:
        if self.inside:
            sets = counted(len(self.combination or ()), self._word_for_set)
            answer = f"inside, a combination of {sets}"
        else:
            answer = f"outside, at distance {self.distance:.3g}"
        size = f"n={self.graph.n}"
        if self.support is not None:
            size += f", support of {counted(self.support.m, 'edge')}"
        return f"<Membership {size}: {answer}>"

    def _repr_latex_(self) -> str:
        polytope = self._polytope_in_latex()
        if self.support is not None:
            polytope += r"\text{ on the support}"
        if self.combination is None:
            formula = to_latex(
                self.a or (), self.b or 0, form=self.form, has_vector=self.has_vector
            )
            title = rf"X \notin {polytope}\text{{, since it violates}}"
            return displayed(title, aligned([formula]))
        shown = list(self.combination.items())[:MOST_DISPLAYED]
        lines = [self._weight_in_latex(vertices, weight) for vertices, weight in shown]
        within = f" to within {float(self.tolerance):g}" if self.tolerance else ""
        explanation = f"{within}, with weights on these {self._word_for_set}s of rows"
        title = rf"X \in {polytope}\text{{{explanation}}}"
        return displayed(title, lines, left_out=len(self.combination) - len(lines))

    def _polytope_in_latex(self) -> str:
        if self.form == "cut":
            return rf"\mathrm{{CUT}}_{{{self.graph.n}}}"
        name = "SSTAB" if self.scaled else "STAB"
        return rf"\mathrm{{{name}}}^2(G)"

    def _weight_in_latex(self, vertices: tuple[Hashable, ...], weight: Fraction) -> str:
        # Row numbers stand for the vertices, since a label may be any text and break the LaTeX.
        rows = ", ".join(str(i + 1) for i in self.graph.positions(vertices))
        if weight.denominator < _LONG_DENOMINATOR:
            value = f"= {weight}"
        else:
            value = rf"\approx \text{{{float(weight):.4g}}}"
        return rf"\lambda_{{\{{{rows}\}}}} &{value}"

    def check(self) -> None:
        """Re-check the proof in plain fractions, and raise `VerificationError` if it is wrong.

        If the answer is no, this proves that X is outside, but does not re-check the distance.

        Examples
        --------
        >>> import stab2
        >>> stab2.membership([[1, 0], [0, 1]]).check()
        """
        x = self._known_entries()
        edges = {(i, j) for i, j in self.graph.edges.tolist()}
        if self.inside:
            self._check_combination(x, edges)
        if not self.inside or self.a is not None:
            self._check_inequality(x, edges)

    def _check_combination(self, x: dict[_Pair, Fraction], edges: set[_Pair]) -> None:
        """Check that the combination of stable sets comes within the tolerance of x."""
        weights = self.combination or {}
        if sum(weights.values()) != 1 or min(weights.values()) < 0:
            raise VerificationError("the weights are not those of a convex combination")
        residual = dict(x)
        for vertices, weight in weights.items():
            members = sorted(self.graph.positions(vertices))
            if edges.intersection(combinations(members, 2)):
                raise VerificationError(f"the set {vertices} is not stable")
            for pair, entry in self._entries(members, x):
                residual[pair] -= Fraction(weight) * entry / self._divisor(members)
        if sum(value**2 for value in residual.values()) > self.tolerance**2:
            raise VerificationError("the convex combination does not give X")

    def _check_inequality(self, x: dict[_Pair, Fraction], edges: set[_Pair]) -> None:
        """Check that x violates the inequality, and that every vertex satisfies it."""
        if self.a is None or self.b is None:
            raise VerificationError("there is no inequality")
        a = {pair: c for pair, c in zip(self._pairs(), self.a, strict=True) if c}
        if not a.keys() <= x.keys():
            raise VerificationError("the inequality has an entry outside the support")
        if sum(a[pair] * x[pair] for pair in a) <= self.b:
            raise VerificationError("X satisfies the inequality")
        # The signs y and -y give the same matrix, so the first row may stay outside every set.
        first_row = 1 if self.form == "cut" else 0
        for members in _stable_extensions((), range(first_row, self.graph.n), edges):
            value = sum(a[pair] * entry for pair, entry in self._entries(members, a))
            if value > self.b * self._divisor(members):
                vertices = tuple(self.graph.labels[i] for i in members)
                where = f"{self._word_for_set} {vertices}"
                raise VerificationError(f"the inequality fails at the {where}")

    @property
    def _word_for_set(self) -> str:
        return "cut" if self.form == "cut" else "stable set"

    def _pairs(self) -> Iterator[_Pair]:
        """Yield the row and the column of each coordinate."""
        return combinations_with_replacement(range(self.graph.n), 2)

    def _known_entries(self) -> dict[_Pair, Fraction]:
        """Return the entries of X on the diagonal and in the support."""
        entries = zip(self._pairs(), self.x, strict=True)
        return {pair: value for pair, value in entries if value is not None}

    def _entries(self, members: Sequence[int], among: Collection[_Pair]) -> list[tuple[_Pair, int]]:
        """Return the non-zero entries of a set's matrix, ``among`` those of some pairs."""
        if self.form != "cut":
            pairs = combinations_with_replacement(members, 2)
            return [(pair, 1) for pair in pairs if pair in among]
        y = [-1 if i in members else 1 for i in range(self.graph.n)]
        return [((i, j), y[i] * y[j]) for i, j in among]

    def _divisor(self, members: Sequence[int]) -> int:
        """Return the number by which the polytope divides the `_entries` of a set."""
        return len(members) if self.scaled and members else 1


def _stable_extensions(
    members: tuple[int, ...], candidates: Sequence[int], edges: set[_Pair]
) -> Iterator[tuple[int, ...]]:
    """Yield a stable set and its stable extensions. No candidate has a neighbour in the set."""
    yield members
    for at, i in enumerate(candidates):
        later = [j for j in candidates[at + 1 :] if (i, j) not in edges]
        yield from _stable_extensions((*members, i), later, edges)
