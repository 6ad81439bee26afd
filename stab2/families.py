"""Known families of valid inequalities, at any order.

The names follow Deza and Laurent's "Geometry of Cuts and Metrics" and Padberg's "The boolean
quadric polytope". All of these inequalities are valid without edges, and so for every graph.
`stab2.Inequality.face` tells which are facets.

Each function returns an `Inequality`. Where a function takes vertices, they are rows of X, counted
from 0. A number n stands for the first n rows.

Examples
--------
>>> from stab2 import families
>>> families.clique(4, 2)
Inequality('2 X11 + 2 X22 + 2 X33 + 2 X44 <= 3 + X12 + X13 + X14 + X23 + X24 + X34')
>>> families.clique(4, 2).equivalent(families.hypermetric([1, 1, 1, -1, -1]))
True
"""

from collections.abc import Iterable
from itertools import combinations, product
from math import comb
from numbers import Integral

from stab2.errors import InputError
from stab2.polytope.forms import CUT, checked_form, extra_rows
from stab2.polytope.inequalities import names
from stab2.polytope.inequalities.inequality import Inequality
from stab2.polytope.inequalities.row_numbers import distinct_rows
from stab2.runtime import memory
from stab2.runtime.arguments import whole_number
from stab2.runtime.arrays import refuse_masked

__all__ = ["clique", "clique_web", "cut", "cycle", "hypermetric"]

# The peak memory for one term of an inequality while it is built.
_BYTES_PER_TERM = 1500


def hypermetric(h: Iterable[int], *, form: str = "boolean") -> Inequality:
    """Return the hypermetric inequality (h·y)² ≥ 1, where y_0 = 1 and y_i = 1 - 2 s_i.

    Parameters
    ----------
    h : sequence of int
        One entry for each of y_0, …, y_k, as in `stab2.Orbit.hypermetric`. The sum must be odd.
        With the sum 1 this is the classical Σ h_i h_j d_ij ≤ 0, where d_ij = (1 - y_i y_j)/2.
        Otherwise it is a switching of such an inequality.
    form : {"boolean", "cut"}
        The form in which the inequality is written, as for `Inequality`.

    Examples
    --------
    >>> hypermetric([1, 1, -1])
    Inequality('X12 <= X22')
    >>> hypermetric([1, 1, 1], form="cut")
    Inequality('X12 + X13 + X23 >= -1', form='cut')
    """
    refuse_masked(h, "h")
    given = list(h) if isinstance(h, Iterable) else []
    if len(given) < 2 or not all(isinstance(entry, Integral) for entry in given):
        raise InputError(f"h must list two or more integers, and {h!r} does not")
    entries = list(map(int, given))
    if sum(entries) % 2 == 0:
        raise InputError(f"the sum of h must be odd, and it is {sum(entries)}")
    _require_memory(comb(len(entries), 2))
    terms, b, _ = names.hypermetric(entries)
    return Inequality.from_terms(terms, b, form=CUT, order=len(entries)).to_form(form)


def clique_web(p: int, q: int, r: int | None = None, *, form: str = "boolean") -> Inequality:
    """Return the clique-web inequality CW^r on p + q points, where p - q = 2r + 1.

    It is the `hypermetric` inequality for p entries 1 and then q entries -1, less an antiweb: the
    first p points stand on a circle, and two that are at most r steps apart get no term.

    Parameters
    ----------
    p, q : int
        The numbers of points of the two kinds, with q ≥ 2. The first point is y_0, so in the form
        "boolean" the order is p + q - 1.
    r : int, optional
        It follows from p and q, so you can leave it out.
    form : {"boolean", "cut"}
        The form in which the inequality is written, as for `Inequality`.

    Examples
    --------
    >>> bicycle = clique_web(5, 2)
    >>> bicycle.name, bicycle.face().is_facet
    ('clique-web(1,1,1,1,1,-1,-1)', True)
    """
    q = whole_number(q, "q", minimum=2)
    p = whole_number(p, "p", minimum=q + 1)
    if (p - q) % 2 == 0:
        raise InputError(f"p - q must be odd, and it is {p - q}")
    if r is not None and p - q != 2 * whole_number(r, "r") + 1:
        raise InputError(f"p - q must be 2r + 1, so r is {(p - q) // 2} and not {r}")
    _require_memory(comb(p + q, 2))
    _, weights = names.clique_web((1,) * p, (1,) * q)
    terms, b, _ = names.from_weights(weights)
    return Inequality.from_terms(terms, b, form=CUT).to_form(form)


def cycle(
    vertices: int | Iterable[int],
    odd_edges: Iterable[tuple[int, int]] | None = None,
    *,
    form: str = "boolean",
) -> Inequality:
    """Return the cycle inequality which says that a cut crosses a cycle an even number of times.

    With d_ij = 1 if s_i ≠ s_j, it is Σ_{F} d_ij - Σ_{C - F} d_ij ≤ f - 1, where C is the cycle and
    F is a set of f of its edges. From length 4 on it is a facet only for a ``support`` in which the
    cycle has no chord.

    Parameters
    ----------
    vertices : int or sequence of int
        The three or more rows of the cycle C, in its order.
    odd_edges : sequence of pairs, optional
        The set F: an odd number of the cycle's edges. By default it has them all, except that an
        even cycle leaves out the edge from its last vertex to its first.
    form : {"boolean", "cut"}
        The form of the matrix whose rows the vertices are.

    Examples
    --------
    >>> cycle(4, [(0, 3)], form="cut")  # the CHSH inequality
    Inequality('-X12 + X14 - X23 - X34 >= -2', form='cut')
    >>> cycle(3)
    Inequality('X11 + X22 + X33 <= 1 + X12 + X13 + X23')
    """
    form = checked_form(form)
    if hasattr(vertices, "is_directed"):
        raise InputError("vertices must list the rows in the order of the cycle, and be no graph")
    rows = _rows(vertices, "vertices", least=3)
    following = [*rows[1:], rows[0]]
    edges = [(min(pair), max(pair)) for pair in zip(rows, following, strict=True)]
    if odd_edges is None:
        chosen = set(edges if len(edges) % 2 else edges[:-1])
    else:
        chosen = _checked_odd_edges(odd_edges, set(edges))

    # In the signs, 2 d_ij is 1 - y_i y_j. A boolean matrix has no row for y_0.
    shift = 1 - extra_rows(form)
    terms = {(i + shift, j + shift): -1 if (i, j) in chosen else 1 for i, j in edges}
    return Inequality.from_terms(terms, len(edges) - 2, form=CUT).to_form(form)


def clique(vertices: int | Iterable[int], alpha: int = 1) -> Inequality:
    """Return Padberg's clique inequality α Σ X_ii - Σ_{i<j} X_ij ≤ α(α + 1)/2 on some vertices.

    Without edges, it is a facet for three or more vertices if 1 ≤ α ≤ their number - 2.

    Parameters
    ----------
    vertices : int or sequence of int
        Rows of the 0/1 matrix.
    alpha : int
        The inequality is tight at the sets with α or α + 1 of the vertices.

    Examples
    --------
    >>> clique([0, 2, 3])
    Inequality('X11 + X33 + X44 <= 1 + X13 + X14 + X34')
    """
    rows = _rows(vertices, "vertices", least=1)
    alpha = whole_number(alpha, "alpha")
    _require_memory(comb(len(rows), 2))
    terms = {(i, i): alpha for i in rows} | dict.fromkeys(combinations(rows, 2), -1)
    return Inequality.from_terms(terms, comb(alpha + 1, 2))


def cut(S: int | Iterable[int], T: int | Iterable[int]) -> Inequality:
    """Return Padberg's cut inequality for two disjoint sets of vertices.

    It says that the entries between S and T add up to at most the diagonal entries of S and the
    entries within S and within T. Without edges, it is a facet if S has a vertex and T has two.

    Parameters
    ----------
    S, T : int or sequence of int
        Rows of the 0/1 matrix. A number as T stands for so many rows after the last of S.

    Examples
    --------
    >>> cut([0], [1, 2])
    Inequality('X12 + X13 <= X11 + X23')
    """
    left = _rows(S, "S", least=1)
    right = _rows(T, "T", least=1, start=max(left) + 1)
    if shared := set(left).intersection(right):
        raise InputError(f"S and T must be disjoint, and both have {min(shared)}")
    _require_memory(comb(len(left) + len(right), 2))
    within = [*((i, i) for i in left), *combinations(left, 2), *combinations(right, 2)]
    terms = dict.fromkeys(product(left, right), 1) | dict.fromkeys(within, -1)
    return Inequality.from_terms(terms, 0)


def _rows(given: int | Iterable[int], name: str, least: int, start: int = 0) -> list[int]:
    """Return the rows that an argument lists, or as many as it says from ``start`` on."""
    if not isinstance(given, Iterable):
        count = whole_number(given, name, minimum=least)
        _require_memory(count)
        return list(range(start, start + count))
    rows = distinct_rows(given, name)
    if len(rows) < least:
        raise InputError(f"{name} must have {least} or more rows, not {len(rows)}")
    return rows


def _checked_odd_edges(given: object, edges: set[tuple[int, int]]) -> set[tuple[int, int]]:
    if not isinstance(given, Iterable):
        raise InputError(f"odd_edges must list pairs of vertices, and {given!r} does not")
    chosen = set()
    for pair in given:
        ends = sorted(distinct_rows(pair, "an edge"))
        if tuple(ends) not in edges:
            raise InputError(f"odd_edges has {pair!r}, which is no edge of the cycle")
        if tuple(ends) in chosen:
            raise InputError(f"odd_edges has {pair!r} twice")
        chosen.add((ends[0], ends[1]))
    if len(chosen) % 2 == 0:
        raise InputError(f"odd_edges must have an odd number of edges, not {len(chosen)}")
    return chosen


def _require_memory(terms: int) -> None:
    what = f"an inequality with {terms:,} terms"
    memory.require(_BYTES_PER_TERM * terms, what, "take fewer vertices")
