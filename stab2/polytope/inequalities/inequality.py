"""The class `Inequality`, which is the one way to hand an inequality to stab2."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Protocol, SupportsFloat, TypeAlias

from stab2.errors import InputError
from stab2.graphs.convert import GraphLike, reordered
from stab2.graphs.graph import Graph
from stab2.graphs.names import Names, has_labels, listed
from stab2.polytope.coordinates import dimension, to_vector
from stab2.polytope.forms import BOOLEAN, CUT, checked_form, extra_rows
from stab2.polytope.formulas import aligned, to_latex, to_text
from stab2.polytope.inequalities import halfspace as halfspaces
from stab2.polytope.inequalities.canonical import canonical_member
from stab2.polytope.inequalities.coefficients import from_array, from_numbers
from stab2.polytope.inequalities.face_proof import InequalityFace
from stab2.polytope.inequalities.halfspace import Halfspace
from stab2.polytope.inequalities.names import name_of
from stab2.polytope.inequalities.parsing import parse
from stab2.polytope.inequalities.row_numbers import (
    checked_entry,
    checked_mapping,
    distinct_rows,
    out_of_range,
)
from stab2.polytope.support import support_flags
from stab2.runtime import memory
from stab2.runtime.arguments import whole_number
from stab2.runtime.arrays import MatrixLike

if TYPE_CHECKING:
    import cvxpy as cp
    import sympy as sp

# The memory that one entry of the vector a takes while it is made.
_BYTES_PER_COEFFICIENT = 50


class SympyRelation(Protocol):
    """A relation of sympy, named without loading sympy."""

    @property
    def rel_op(self) -> str:
        """The sign between its sides."""


class HasInequality(Protocol):
    """An orbit, a cut or a membership answer."""

    @property
    def inequality(self) -> Inequality | None:
        """Its inequality, if it has one."""


class Inequality:
    """A linear inequality a·x ≤ b in the entries of a symmetric matrix X, in coprime integers.

    Two inequalities are equal if they have the same form and terms, whatever their `order`.

    Parameters
    ----------
    given : str, sympy relation, vector, square matrix, pair (a, b), or `Inequality`
        A text spells an entry as X12, X1_12 or X_{1,12}, counting from 1, and may write x1 for
        X11. A vector a has the coefficients of X11, X12, …, X1k, X22, …. A matrix A stands for
        ⟨A, X⟩ ≤ b, so X12 gets A[0, 1] + A[1, 0]. The float 0.1 counts as 1/10. The columns
        of a pandas DataFrame are matched to its rows by name, and so are the vertices of a graph.
    b : number, optional
        The right-hand side that goes with a vector or a matrix.
    form : {"boolean", "cut"}, optional
        Whether X stands for s sᵀ with s in {0, 1}^k, which is the default, or for y yᵀ with y in
        {1, -1}^k. An Inequality that is given is converted to this form, as by `to_form`.
    order : int, optional
        The order of X. By default it is that of the vector or matrix, or the last row in a text.

    Raises
    ------
    InputError
        If this is no linear inequality. For a text, the message gives the column.

    Examples
    --------
    >>> triangle = Inequality("X12 + X13 <= X11 + X23")
    >>> triangle.a, triangle.b, triangle.name
    ((-1, 1, 1, 0, -1, 0), 0, 'triangle')
    >>> triangle.switch([0])
    Inequality('X11 + X22 + X33 <= 1 + X12 + X13 + X23')
    >>> triangle.to_form("cut")
    Inequality('-X23 - X24 + X34 >= -1', form='cut')
    >>> Inequality([[0, -0.5], [-0.5, 0]], 0)
    Inequality('0 <= X12')
    """

    def __init__(
        self,
        given: InequalityLike | MatrixLike,
        b: SupportsFloat | None = None,
        *,
        form: str | None = None,
        order: int | None = None,
    ) -> None:
        if form is not None:
            form = checked_form(form)
        self._halfspace, given_order, names = _read(given, b, form)
        self._order: int = max(given_order, 1)
        if order is not None:
            least = max(self.rows, default=0) + 1
            self._order = whole_number(order, "order", minimum=least)
        #: The vertices of the first rows, if the coefficients came in a data frame with names.
        self._names = names[: self._order]

    @classmethod
    def from_terms(
        cls,
        terms: Mapping[tuple[int, int], SupportsFloat],
        b: SupportsFloat,
        *,
        form: str = "boolean",
        order: int | None = None,
    ) -> Inequality:
        """Return the inequality Σ terms[i, j] X[i, j] ≤ b, where rows count from 0.

        ``terms`` is a dict with a coefficient for each pair (i, j). ``form`` and ``order`` are as
        for `Inequality`.

        Examples
        --------
        >>> Inequality.from_terms({(i, i): 1 for i in range(5)}, 2)
        Inequality('X11 + X22 + X33 + X44 + X55 <= 2')
        """
        if not isinstance(terms, Mapping):
            raise InputError("terms must be a dict with a coefficient for each pair (i, j)")
        checked = [(checked_entry(entry), coefficient) for entry, coefficient in terms.items()]
        halfspace = from_numbers(checked, b, checked_form(form))
        return cls(_of(halfspace, halfspaces.least_order(checked)), order=order)

    @cached_property
    def a(self) -> tuple[int, ...]:
        """The coefficients of X11, X12, …, X1k, X22, …, where an off-diagonal entry counts once."""
        needed = _BYTES_PER_COEFFICIENT * dimension(self.order)
        memory.require(needed, f"the vector a of order {self.order}", "use .terms")
        return _vector(self._halfspace, self.order)

    @property
    def b(self) -> int:
        """The right-hand side."""
        return self._halfspace.b

    @property
    def form(self) -> str:
        """Either "boolean" or "cut". In the form "cut" the diagonal is 1, and so a part of b."""
        return self._halfspace.form

    @property
    def order(self) -> int:
        """The order of X."""
        return self._order

    @property
    def terms(self) -> Mapping[tuple[int, int], int]:
        """A dict with the nonzero coefficient of each entry (i, j) with i ≤ j, counted from 0."""
        return MappingProxyType(self._halfspace.terms)

    @cached_property
    def rows(self) -> tuple[int, ...]:
        """The rows of X that the inequality mentions, in ascending order and counted from 0."""
        return self._halfspace.rows

    @cached_property
    def name(self) -> str | None:
        """The name of its family in the literature on cut polytopes, or None."""
        return name_of(self._halfspace)

    @property
    def is_homogeneous(self) -> bool:
        """Whether b is 0, or in the form "cut", whether it is tight at the matrix of ones."""
        return halfspaces.in_form(self._halfspace, BOOLEAN).b == 0

    def to_form(self, form: str) -> Inequality:
        """Return the same inequality in the variables of ``form``, which is "boolean" or "cut".

        The form "cut" has one more row, for y_0 = 1. Its row i + 1 stands for 1 - 2 s_i, where s_i
        belongs to row i of the form "boolean".

        Examples
        --------
        >>> Inequality("X12 + X13 + X23 >= -1", form="cut").to_form("boolean")
        Inequality('X11 + X22 <= 1 + X12')
        """
        return Inequality(self, form=checked_form(form))

    def to_sympy(self) -> sp.Rel:
        """Return the inequality in sympy, in the symbols of `stab2.theory.symbolic_matrix`.

        Examples
        --------
        >>> Inequality("x1 + x2 - X12 <= 1").to_sympy()
        X11 + X22 <= X12 + 1
        """
        from stab2.polytope.inequalities.relations import to_relation

        return to_relation(self._halfspace)

    def constraint(
        self, X: cp.Expression, *, diagonal: cp.Expression | None = None
    ) -> cp.Constraint:
        """Return the inequality as a cvxpy constraint on the first rows of X.

        To constrain other rows, use `relabel` first.

        Parameters
        ----------
        X : cvxpy expression
            A square matrix, of which the symmetric part is constrained.
        diagonal : cvxpy expression, optional
            A vector that stands in place of the diagonal of X.

        Examples
        --------
        >>> import cvxpy as cp
        >>> X = cp.Variable((2, 2), symmetric=True)
        >>> cut = Inequality("X11 + X22 <= 1 + X12").constraint(X)
        >>> problem = cp.Problem(cp.Maximize(cp.trace(X)), [cut, X[0, 1] == 0])
        >>> print(round(problem.solve(solver="CLARABEL"), 4))
        1.0
        """
        from stab2.polytope.inequalities.constraint import to_constraint

        checked_form(self.form, diagonal=diagonal)
        return to_constraint(self._halfspace, X, diagonal)

    def switch(self, vertices: Iterable[int]) -> Inequality:
        """Return the inequality with 1 - s_i in place of s_i for each row i in ``vertices``.

        Rows count from 0. In the form "cut", switching puts -y_i in place of y_i. For a graph
        without edges, a facet stays a facet.

        Examples
        --------
        >>> Inequality("0 <= X12").switch([0, 1])
        Inequality('X11 + X22 <= 1 + X12')
        """
        rows = distinct_rows(vertices, "vertices")
        if max(rows, default=0) >= self.order:
            raise out_of_range(max(rows), self.order)
        return _of(halfspaces.switched(self._halfspace, rows), self.order, self._names)

    def relabel(self, mapping: Mapping[int, int] | Sequence[int]) -> Inequality:
        """Return the inequality with each row i moved to ``mapping[i]``, counting from 0.

        ``mapping`` is a sequence or a dict. A dict may leave out the rows that stay. The order
        grows if the new rows need that.

        Examples
        --------
        >>> Inequality("X12 <= X11").relabel({0: 11})
        Inequality('X2_12 <= X12_12')
        >>> Inequality("X12 <= X11").relabel([1, 0])
        Inequality('X12 <= X22')
        """
        new_row = checked_mapping(mapping, self.rows, self.order)
        last = max((new for old, new in new_row.items() if old < self.order), default=0)
        return _of(halfspaces.relabelled(self._halfspace, new_row), max(self.order, last + 1))

    def canonical(self) -> Inequality:
        """Return the one member that stands for all inequalities that are `equivalent` to this.

        It has the same form and order. Which member it is may depend on the version of igraph.

        Examples
        --------
        >>> Inequality("X23 <= X33").canonical()
        Inequality('X11 + X22 <= 1 + X12', order=3)
        """
        return _of(halfspaces.in_form(self._canonical_member, self.form), self.order)

    def equivalent(self, other: InequalityLike) -> bool:
        """Tell whether a permutation and a switching take this inequality to ``other``.

        These are the symmetries of a facet table. The permutation acts on the rows of the form
        "cut", so it may move y_0 too. Unused rows do not count. ``other`` may be a text, which is
        read in this inequality's form.

        Examples
        --------
        >>> Inequality("0 <= X12").equivalent("X12 + X13 <= X11 + X23")
        True
        """
        return self._canonical_member == Inequality(other, form=self.form)._canonical_member

    def face(
        self,
        graph: GraphLike | None = None,
        scaled: bool = False,
        *,
        support: GraphLike | None = None,
        nodelist: Iterable[Hashable] | None = None,
    ) -> InequalityFace:
        """Decide whether the inequality is valid for STAB²(G), and which face it defines.

        Parameters
        ----------
        graph : networkx graph or adjacency matrix, optional
            Its first vertices are the rows of the inequality, unless both have names. By default
            it has `order` vertices and no edges. In the form "cut" the polytope is the cut polytope
            on its vertices.
        scaled : bool
            Whether the polytope is SSTAB²(G).
        support : networkx graph or adjacency matrix, optional
            The off-diagonal entries that exist, as for `membership`.
        nodelist : sequence, optional
            The vertex of each row of X, as for `exact_subgraph_constraints`.

        Returns
        -------
        `InequalityFace`
            The answer with its proof. It has ``valid``, ``violator``, ``dimension``, ``is_facet``,
            ``witnesses`` and ``check()``.

        Raises
        ------
        TooLargeError
            If the graph has more than 2,097,152 stable sets (order 21, without edges), more than
            2000 vertices, or more than 100,000 vertices and non-edges together.

        Examples
        --------
        >>> import networkx as nx
        >>> Inequality("X12 <= X11").face().witnesses
        ((), (1,), (0, 1))
        >>> odd_cycle = Inequality("x1 + x2 + x3 + x4 + x5 <= 2")
        >>> odd_cycle.face()
        <InequalityFace n=5: not valid, violated by (0, 1, 2, 3, 4)>
        >>> odd_cycle.face(nx.cycle_graph(5))
        <InequalityFace n=5: valid, with a face of dimension 4, where a facet has 9>
        """
        # This loads scipy, which reading a table does not need.
        from stab2.polytope.inequalities.face import find_face

        checked_form(self.form, scaled)
        placed, plain = self._on_graph(graph, support, nodelist)
        return find_face(placed._halfspace, plain, bool(scaled), support_flags(support, plain))

    def lift(self, graph: GraphLike, *, nodelist: Iterable[Hashable] | None = None) -> Inequality:
        """Extend a facet for the graph's first `order` vertices to a facet of STAB²(G).

        The old coefficients and b stay as they are. The other vertices are added in their order, on
        which the result may depend. Terms off the diagonal are added only where they are needed.
        If the rows and the vertices have names, the vertices of the rows are taken first.

        Parameters
        ----------
        graph : networkx graph or adjacency matrix
            The graph G.
        nodelist : sequence, optional
            The vertex of each row of X. It chooses the first vertices, and the order of the others.

        Returns
        -------
        `Inequality`
            The facet of STAB²(G), with a row for each vertex of G.

        Raises
        ------
        InputError
            If the inequality is no facet for the first vertices.

        Examples
        --------
        >>> import networkx as nx
        >>> Inequality("X11 <= 1").lift(nx.complete_graph(3))
        Inequality('X11 + X22 + X33 <= 1')
        >>> Inequality("X11 <= 1").lift(nx.path_graph(3))
        Inequality('X11 + X22 + X33 <= 1 + X13')
        """
        from stab2.polytope.inequalities.lifting import lifted

        if graph is None:
            raise InputError("lift needs the graph to which the facet is extended")
        placed, plain = self._on_graph(graph, None, nodelist)
        if placed._names:
            others = [label for label in plain.labels if label not in self._names]
            plain = reordered(plain, [*self._names, *others])
        facet = lifted(self._halfspace, min(self.order, plain.n), plain)
        return _of(facet, plain.n, plain.labels if placed._names else ())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Inequality):
            return NotImplemented
        return self._halfspace == other._halfspace

    def __hash__(self) -> int:
        return hash((tuple(self.terms.items()), self.b, self.form))

    def __str__(self) -> str:
        return to_text(self._a_on_its_rows(), self.b, form=self.form, rows=self.rows)

    def __repr__(self) -> str:
        arguments = [repr(str(self))]
        if self.form == CUT:
            arguments.append(f"form={CUT!r}")
        if self.order > max(self.rows, default=0) + 1:
            arguments.append(f"order={self.order}")
        return f"Inequality({', '.join(arguments)})"

    def _repr_latex_(self) -> str:
        formula = to_latex(self._a_on_its_rows(), self.b, form=self.form, rows=self.rows)
        lines = aligned([formula])
        if len(lines) == 1:
            return f"$${formula}$$"
        body = r" \\ ".join(lines)
        return rf"$$\begin{{aligned}} {body} \end{{aligned}}$$"

    def _on_graph(
        self,
        graph: GraphLike | None,
        support: GraphLike | None,
        nodelist: Iterable[Hashable] | None,
    ) -> tuple[Inequality, Graph]:
        """Return the inequality with its rows placed on the user's graph, and that graph."""
        from stab2.polytope.inequalities.face import graph_of_inequality

        has_no_vertices_given = graph is None and support is None and nodelist is None
        if has_no_vertices_given and len(self._names) == self.order:
            nodelist = self._names
        by_name = is_matched_by_name(self, support if graph is None else graph, nodelist)
        plain = graph_of_inequality(
            self._halfspace, self.order, graph, support, nodelist, has_rows=not by_name
        )
        if by_name:
            return moved_to_its_vertices(self, plain), plain
        return _of(self._halfspace, self.order), plain

    def _a_on_its_rows(self) -> tuple[int, ...]:
        return _vector(halfspaces.compacted(self._halfspace), max(len(self.rows), 1))

    @cached_property
    def _canonical_member(self) -> Halfspace:
        return canonical_member(self._halfspace)


#: Whatever `Inequality` takes as its only argument.
InequalityLike: TypeAlias = (
    Inequality | str | SympyRelation | HasInequality | tuple[MatrixLike, SupportsFloat]
)


def is_matched_by_name(
    inequality: Inequality, graph: GraphLike | None, nodelist: Iterable[Hashable] | None
) -> bool:
    """Tell whether both the rows of an inequality and the vertices of a user's graph have names."""
    return bool(inequality._names) and (has_labels(graph) or nodelist is not None)


def moved_to_its_vertices(inequality: Inequality, graph: Graph) -> Inequality:
    """Return an inequality with each row at the position of the vertex that has its name."""
    position = {label: i for i, label in enumerate(graph.labels)}
    unknown = [name for name in inequality._names if name not in position]
    if unknown:
        raise InputError(f"the inequality has rows for {listed(unknown)}, which are not vertices")
    new_row = {row: position[name] for row, name in enumerate(inequality._names)}
    return _of(halfspaces.relabelled(inequality._halfspace, new_row), graph.n, graph.labels)


def _of(halfspace: Halfspace, order: int, names: Names = ()) -> Inequality:
    """Return the `Inequality` with these data, which need no further check."""
    inequality = Inequality.__new__(Inequality)
    inequality._halfspace = halfspace
    inequality._order = order
    inequality._names = names
    return inequality


def _vector(halfspace: Halfspace, order: int) -> tuple[int, ...]:
    return tuple(to_vector(halfspaces.coefficient_matrix(halfspace, order)).tolist())


def _read(given: Any, b: Any, form: str | None) -> tuple[Halfspace, int, Names]:
    """Return the inequality that the constructor's arguments describe, its order and its names."""
    if hasattr(given, "inequality"):
        if given.inequality is None:
            raise InputError(f"{given!r} has no inequality")
        given = given.inequality
    if hasattr(given, "is_dcp"):
        raise InputError("a cvxpy object is no exact inequality: give a text, or (a, b)")
    # Foreign types are recognised by their attributes, so that sympy need not be loaded.
    is_relation = hasattr(given, "is_Relational") and not getattr(given, "is_Matrix", False)
    if b is not None and (is_relation or isinstance(given, str | Inequality)):
        raise InputError("b goes with a vector or a matrix, and this has its own right-hand side")

    if isinstance(given, Inequality):
        form = form or given.form
        order = given.order - extra_rows(given.form) + extra_rows(form)
        # The form "cut" has a first row of its own, and a conversion to it has no name for that.
        lost_rows = given.order - order
        names = given._names[lost_rows:] if lost_rows >= 0 else ()
        return halfspaces.in_form(given._halfspace, form), order, names
    form = form or BOOLEAN
    if isinstance(given, str):
        return *parse(given, form), ()
    if is_relation:
        from stab2.polytope.inequalities.relations import from_relation

        return *from_relation(given, form), ()
    if b is not None:
        return from_array(given, b, form)
    if isinstance(given, tuple | list) and len(given) == 2 and not hasattr(given[1], "__len__"):
        return from_array(given[0], given[1], form)
    raise InputError(
        "an inequality is a text such as 'X12 <= X11', a sympy relation, or coefficients together "
        f"with b, and this {type(given).__name__} is none of these"
    )
