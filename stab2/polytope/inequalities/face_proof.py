"""The face that an inequality defines, and a re-check that shares no code with the search."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from itertools import combinations_with_replacement

from stab2.errors import InputError, VerificationError
from stab2.graphs.graph import Graph
from stab2.polytope.formulas import MOST_DISPLAYED, displayed
from stab2.polytope.inequalities.halfspace import Entry, Halfspace
from stab2.runtime.arrays import Flags

# Vectors that are independent modulo a prime are independent over the rationals too.
_PRIME = 2**61 - 1

#: A stable set, or one side of a cut, given by the labels of its vertices.
VertexSet = tuple[Hashable, ...]
# A number for some entries (i, j) with i ≤ j, and one at None for the constant.
_Vector = dict[Entry | None, int]


@dataclass(frozen=True)
class InequalityFace:
    """Whether an inequality holds on a polytope, and where it is tight, with the proof.

    A stable set is a tuple of vertices. In the form "cut" it names a cut, by the rows that are not
    on the side of the first row.

    Attributes
    ----------
    valid : bool
        Whether the inequality holds on the whole polytope.
    violator : tuple or None
        If it is not valid, a stable set that violates it most. That may be the empty set.
    dimension : int or None
        The dimension of the face. It is -1 if no point is tight, and None if it is not valid.
    is_facet : bool
        Whether the face is not empty, and its dimension is one less than that of the polytope.
    witnesses : tuple of tuple
        ``dimension`` + 1 tight stable sets whose matrices are affinely independent.
    polytope_dimension : int
        The dimension of the polytope.
    nodes : tuple
        The vertex of each row of X.
    scaled : bool
        Whether the polytope is SSTAB²(G).
    graph : `Graph`
        The graph G.
    """

    valid: bool
    violator: VertexSet | None
    dimension: int | None
    is_facet: bool
    witnesses: tuple[VertexSet, ...]
    polytope_dimension: int
    scaled: bool
    graph: Graph = field(compare=False)
    _halfspace: Halfspace = field(hash=False)
    #: Which entries of X the polytope has.
    _exists: Flags = field(compare=False)
    #: Independent equations that hold on the face. They prove that its dimension is no greater.
    _equations: tuple[Halfspace, ...] = field(compare=False)

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The vertex of each row of X."""
        return self.graph.labels

    def __repr__(self) -> str:
        violation = "" if self.valid else f", violated by {self.violator}"
        return f"<InequalityFace n={self.graph.n}: {verdict(self)}{violation}>"

    def _repr_latex_(self) -> str:
        sets = self.witnesses if self.violator is None else (self.violator,)
        lines = []
        for vertices in sets[:MOST_DISPLAYED]:
            # Row numbers stand for the vertices, since a label may be any text and break the LaTeX.
            rows = ", ".join(str(i + 1) for i in self.graph.positions(vertices))
            lines.append(rf"&\{{{rows}\}}")
        title = verdict(self)
        if sets:
            title += "; tight at the rows" if self.valid else "; violated at the rows"
        return displayed(rf"\text{{{title}}}", lines, left_out=len(sets) - len(lines))

    def check(self) -> None:
        """Re-check the proof in plain integers, and raise `VerificationError` if it is wrong.

        This confirms that the violator violates the inequality. Or else it confirms that every
        stable set satisfies it, that the witnesses are tight and independent, and that no further
        one exists.

        Examples
        --------
        >>> import stab2
        >>> stab2.Inequality("X12 <= X11").face().check()
        """
        polytope = _Polytope(self.graph, self._exists, self._halfspace.form, self.scaled)
        if self.polytope_dimension != len(polytope.free_entries):
            raise VerificationError("the dimension of the polytope is wrong")
        if self.valid:
            self._check_witnesses(polytope)
            self._check_all_sets(polytope)
            return
        if self.violator is None or self.is_facet or self.dimension is not None or self.witnesses:
            raise VerificationError("an invalid inequality has a violator, and no face")
        if _value(self._halfspace, polytope.vertex(self.violator)) <= 0:
            raise VerificationError(f"the set {self.violator} satisfies the inequality")

    def _check_witnesses(self, polytope: _Polytope) -> None:
        """Check that the face has at least its dimension."""
        if self.violator is not None or self.dimension != len(self.witnesses) - 1:
            raise VerificationError("the dimension is not one less than the number of witnesses")
        has_facet_dimension = len(self.witnesses) == self.polytope_dimension
        if self.is_facet != (bool(self.witnesses) and has_facet_dimension):
            raise VerificationError("is_facet does not agree with the dimension")
        vertices = list(map(polytope.vertex, self.witnesses))
        for witness, vertex in zip(self.witnesses, vertices, strict=True):
            if _value(self._halfspace, vertex) != 0:
                raise VerificationError(f"the witness {witness} is not tight")
        if not _are_independent(vertices):
            raise VerificationError("the witnesses are not affinely independent")

    def _check_all_sets(self, polytope: _Polytope) -> None:
        """Check that the inequality is valid, and that the face has at most its dimension."""
        equations = [_homogeneous(equation) for equation in self._equations]
        if self.witnesses:
            are_enough = len(equations) + len(self.witnesses) == self.polytope_dimension + 1
            entries = set().union(*equations) - {None}
            if not (are_enough and entries <= polytope.free_entries):
                raise VerificationError("the equations of the face do not give its dimension")
            if not _are_independent(equations):
                raise VerificationError("the equations of the face are not independent")
        else:
            equations = [{None: 1}]  # The face is empty if 1 = 0 holds on it.

        # One long integer holds the values of all equations as its low digits, and a·x - b above
        # them. The low digits change it by less than half of `high_digit`.
        packed, high_digit = _packed(equations, polytope)
        for place, coefficient in _homogeneous(self._halfspace).items():
            packed[place] += high_digit * coefficient
        half = high_digit // 2
        for members, value in polytope.values(packed):
            has_slack = value < -half
            is_tight_and_on_all_equations = value == 0
            if not (has_slack or is_tight_and_on_all_equations):
                vertices = tuple(self.graph.labels[i] for i in members)
                fault = "violates the inequality" if value > half else "enlarges the face"
                raise VerificationError(f"the set {vertices} {fault}")


def verdict(face: InequalityFace) -> str:
    """Return what kind of face this is, in words."""
    whole = face.polytope_dimension
    if not face.valid:
        return "not valid"
    if face.is_facet:
        return f"a facet, of dimension {face.dimension}"
    if face.dimension == -1:
        return "valid, but never tight"
    if face.dimension == whole:
        return "an equation of the whole polytope"
    return f"valid, with a face of dimension {face.dimension}, where a facet has {whole - 1}"


class _Polytope:
    """The vertices of a polytope, as homogeneous vectors with their denominators at None."""

    def __init__(self, graph: Graph, exists: Flags, form: str, scaled: bool) -> None:
        self._graph = graph
        self._scaled = scaled
        self.is_cut = form == "cut"
        self.largest_coordinate = graph.n if scaled else 1
        self._edges = {(i, j) for i, j in graph.edges.tolist()}
        flags = exists.tolist()
        #: The entries in which the vertices differ. In these the polytope has full dimension.
        self.free_entries = {
            (i, j)
            for i, j in combinations_with_replacement(range(graph.n), 2)
            if flags[i][j] and (i, j) not in self._edges and not (self.is_cut and i == j)
        }

    def vertex(self, vertices: VertexSet) -> _Vector:
        """Return the nonzero coordinates of the vertex for a stable set."""
        try:
            members = sorted(self._graph.positions(vertices))
        except InputError as error:
            raise VerificationError(f"in the set {vertices}, {error}") from None
        pairs = list(combinations_with_replacement(members, 2))
        if self._edges.intersection(pairs):
            raise VerificationError(f"the set {vertices} is not stable")
        point: _Vector = {None: len(members) if self._scaled and members else 1}
        if self.is_cut:
            y = [-1 if i in members else 1 for i in range(self._graph.n)]
            return point | {(i, j): y[i] * y[j] for i, j in self.free_entries}
        return point | {pair: 1 for pair in pairs if pair in self.free_entries}

    def values(self, function: _Vector) -> Iterator[tuple[tuple[int, ...], int]]:
        """Yield each stable set with the product of a linear function and the set's `vertex`."""
        polynomial = self._in_zeros_and_ones(function)
        n = self._graph.n
        # For each vertex, the coefficient of its product with each later non-neighbour.
        products = [
            {j: polynomial.get((i, j), 0) for j in range(i + 1, n) if (i, j) not in self._edges}
            for i in range(n)
        ]
        at_empty_set = polynomial.get(None, 0)
        yield (), at_empty_set

        # The signs y and -y give the same matrix, so the first row may stay outside every set.
        first_row = 1 if self.is_cut else 0
        # A set waits here with its value, and with what each later vertex would add to that.
        gains = [(i, polynomial.get((i, i), 0)) for i in range(first_row, n)]
        waiting: list[tuple[tuple[int, ...], int, list[tuple[int, int]]]]
        waiting = [((), 0 if self._scaled else at_empty_set, gains)]
        while waiting:
            members, value, gains = waiting.pop()
            for at, (i, gain) in enumerate(gains):
                larger = (*members, i)
                yield larger, value + gain
                with_i = products[i]
                if with_i:
                    later = [(j, g + with_i[j]) for j, g in gains[at + 1 :] if j in with_i]
                    waiting.append((larger, value + gain, later))

    def _in_zeros_and_ones(self, function: _Vector) -> _Vector:
        """Return a linear function of a `vertex` as a polynomial in the 0/1 vector of its set."""
        polynomial: _Vector = defaultdict(int)
        for place, a in function.items():
            if place is None:
                polynomial[None] += a
                if self._scaled:
                    # The denominator of a set that is not empty is its size.
                    for i in range(self._graph.n):
                        polynomial[i, i] += a
            elif self.is_cut:
                # This is (1 - 2 s_i)(1 - 2 s_j).
                i, j = place
                polynomial[None] += a
                polynomial[i, i] -= 2 * a
                polynomial[j, j] -= 2 * a
                polynomial[i, j] += 4 * a
            else:
                polynomial[place] += a
        return polynomial


def _homogeneous(halfspace: Halfspace) -> _Vector:
    """Return a·x - b as a linear function of a vertex."""
    function: _Vector = dict(halfspace.terms.items())
    if halfspace.b:
        function[None] = -halfspace.b
    return function


def _value(halfspace: Halfspace, vertex: _Vector) -> int:
    """Return a·x - b at a vertex, times its denominator."""
    a = halfspace.terms
    return sum(x * (a.get(place, 0) if place else -halfspace.b) for place, x in vertex.items())


def _packed(equations: Sequence[_Vector], polytope: _Polytope) -> tuple[_Vector, int]:
    """Return a function that vanishes just where all equations hold, and a bound on it.

    Its absolute value at a vertex is less than half of the bound.
    """
    # Entries that are never negative vanish if their sum does. That keeps the integers short.
    zeros: _Vector = {}
    others = []
    for equation in equations:
        if len(equation) == 1 and not polytope.is_cut:
            zeros |= dict.fromkeys(equation, 1)
        else:
            others.append(equation)

    packed: _Vector = defaultdict(int)
    digit = 1
    for equation in (zeros, *others):
        for place, coefficient in equation.items():
            packed[place] += digit * coefficient
        largest_value = sum(map(abs, equation.values())) * polytope.largest_coordinate
        digit <<= (2 * largest_value).bit_length() + 1
    return packed, digit


def _are_independent(vectors: Iterable[_Vector]) -> bool:
    """Tell whether elimination modulo a prime leaves no vector zero."""
    # Places are numbered as they first occur, and a vector's pivot is its highest number that is
    # left. So a vector with a new place takes that one, and the stored vectors stay short.
    number_of: dict[Entry | None, int] = {}
    by_pivot: dict[int, dict[int, int]] = {}
    for vector in vectors:
        numbered = {number_of.setdefault(place, len(number_of)): x for place, x in vector.items()}
        rest = _reduced(numbered, by_pivot)
        if not rest:
            return False
        pivot = max(rest)
        inverse = pow(rest.pop(pivot), -1, _PRIME)
        by_pivot[pivot] = {number: x * inverse % _PRIME for number, x in rest.items()}
    return True


def _reduced(vector: dict[int, int], by_pivot: dict[int, dict[int, int]]) -> dict[int, int]:
    """Subtract multiples of stored vectors until no pivot is left, and return the nonzero entries.

    A stored vector is 1 at its pivot, which is left out, and has only lower numbers otherwise.
    """
    descending = [-number for number in vector if number in by_pivot]
    heapify(descending)
    while descending:
        pivot = -heappop(descending)
        factor = vector.pop(pivot) % _PRIME
        if factor == 0:
            continue
        for number, x in by_pivot[pivot].items():
            if number not in vector and number in by_pivot:
                heappush(descending, -number)
            vector[number] = vector.get(number, 0) - factor * x
    return {number: x % _PRIME for number, x in vector.items() if x % _PRIME}
