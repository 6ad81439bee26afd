"""Writing inequalities in the entries of X, as plain text or as LaTeX.

In the form "boolean" every term stands on the side where its coefficient is positive, with the
diagonal entries first, as in the paper's (3) and (4). In the form "cut" all entries stand on the
left, as is usual for the cut polytope: X12 - X13 - X23 >= -1.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stab2.polytope.coordinates import index_pairs, order
from stab2.polytope.forms import BOOLEAN, CUT
from stab2.runtime.arrays import Flags

# A notebook shows at most this many rows, since it takes long to typeset more.
MOST_DISPLAYED = 12
# This many rows stay in the processor's cache while they are written.
_ROWS_AT_A_TIME = 2048
# Below this size it is faster to prepare a term for every coefficient than to find those in use.
_SMALL_COEFFICIENT = 100
# The width of a page holds this many terms.
_TERMS_ON_A_PAGE = 8
# A remark beside a formula is as wide as this many terms.
_TERMS_IN_A_REMARK = 4
# The blank before the relation of a formula in LaTeX.
_BEFORE_RELATION = re.compile(r" (?==|\\[lg]e)")
# One line of a wrapped formula. It ends before a sign or a relation, and if possible within 67
# characters, which fill about the width of a page.
_LINE_OF_LATEX = re.compile(r"(\S.{0,66}|\S.*?)(?: (?=[-+=]|\\[lg]e)|$)")
# The four ways to write a term: with a plus or a minus sign, after other terms or as the first.
# `_lines` relies on this order.
_TERM_PATTERNS = (" + {}", "{}", " - {}", "-{}")


@dataclass(frozen=True)
class Style:
    """How formulas are written, and what their matrix stands for."""

    #: The pattern for an entry of X, if all row numbers have one digit.
    entry: str
    #: The pattern for an entry of X otherwise.
    wide_entry: str
    #: The pattern for an entry of the vector x.
    vector_entry: str
    #: The sign ≤.
    at_most: str
    #: The sign ≥.
    at_least: str
    #: "boolean" or "cut".
    form: str = BOOLEAN
    #: The rows of X that the matrix consists of, counted from 0. By default they are the first.
    rows: tuple[int, ...] = ()
    #: Whether x stands in place of the diagonal.
    has_vector: bool = False


TEXT = Style(entry="X{}{}", wide_entry="X{}_{}", vector_entry="x{}", at_most="<=", at_least=">=")
LATEX = Style(
    entry="X_{{{},{}}}",
    wide_entry="X_{{{},{}}}",
    vector_entry="x_{{{}}}",
    at_most=r"\le",
    at_least=r"\ge",
)


def to_text(a: ArrayLike, b: int, **meaning: Any) -> str:
    """Return a·x ≤ b as plain text. It takes a `Style`'s ``form``, ``rows`` and ``has_vector``.

    Examples
    --------
    >>> to_text([1, -1, 1], 1)
    'X11 + X22 <= 1 + X12'
    >>> to_text([0, -1, 1, 0, 1, 0], 1, form="cut", rows=(0, 2, 3))
    'X13 - X14 - X34 >= -1'
    """
    return to_lines(*_one_row(a, b), replace(TEXT, **meaning)).rstrip()


def to_latex(a: ArrayLike, b: int, **meaning: Any) -> str:
    r"""Return a·x ≤ b for LaTeX's math mode.

    Examples
    --------
    >>> print(to_latex([0, -1, 0], 0))
    0 \le X_{1,2}
    """
    return to_lines(*_one_row(a, b), replace(LATEX, **meaning)).rstrip()


def aligned(formulas: Sequence[str], remarks: Sequence[str] = ()) -> list[str]:
    """Return the lines of a LaTeX alignment of some formulas, each with its remark if it has one.

    They are aligned at their relations. If that is too wide for a page, they are wrapped instead.
    """
    sides = [_BEFORE_RELATION.split(formula) for formula in formulas]
    width = sum(max(map(_count_terms, column)) for column in zip(*sides, strict=True))
    if remarks:
        width += _TERMS_IN_A_REMARK

    lines = []
    for (left, right), remark in zip_longest(sides, remarks):
        if width > _TERMS_ON_A_PAGE:
            lines += _wrapped(f"{left} {right}", remark)
        elif remark:
            lines.append(rf"{left} &{right} && \text{{{remark}}}")
        else:
            lines.append(f"{left} &{right}")
    return lines


def displayed(title: str, lines: Sequence[str], left_out: int = 0) -> str:
    """Return the LaTeX with which Jupyter shows a title above the lines of an alignment."""
    if left_out > 0:
        lines = [*lines, rf"&\text{{and {left_out} more}}"]
    rows = r" \\ ".join(lines)
    body = rf"{title} \\ \begin{{aligned}} {rows} \end{{aligned}}"
    return rf"$$\begin{{array}}{{l}} {body} \end{{array}}$$"


def entry_name(i: int, j: int, style: Style, last_row: int) -> str:
    """Return the name of entry (i, j) in a formula whose largest row is ``last_row``.

    The arguments count rows from 0, and the name counts them from 1.

    Examples
    --------
    >>> entry_name(0, 1, TEXT, last_row=8), entry_name(0, 1, TEXT, last_row=9)
    ('X12', 'X1_2')
    """
    if i == j and style.has_vector:
        return style.vector_entry.format(i + 1)
    pattern = style.entry if last_row + 1 < 10 else style.wide_entry
    return pattern.format(i + 1, j + 1)


def entry_names(k: int, style: Style) -> list[str]:
    """Return the name of each coordinate of a matrix of order k, counting its rows from 1."""
    rows = style.rows or range(k)
    last_row = max(rows, default=0)
    return [entry_name(rows[i], rows[j], style, last_row) for i, j in index_pairs(k)]


def to_lines(A: ArrayLike, b: ArrayLike, style: Style, equal: bool = False) -> str:
    """Return a line for each row of A x ≤ b, or of A x = b if ``equal``."""
    left = np.asarray(A)
    right = np.asarray(b)
    k = order(left.shape[1])
    if equal:
        relation = "="
    elif style.form == CUT:
        relation = style.at_least
    else:
        relation = style.at_most

    # The constant, which has no name, is written first. The diagonal follows, and then the rest.
    names = ["", *entry_names(k, style)]
    precedence = [0, *(1 if i == j else 2 for i, j in index_pairs(k))]
    columns = np.argsort(precedence, kind="stable")
    names = [names[column] for column in columns]

    texts = []
    for start in range(0, len(left), _ROWS_AT_A_TIME):
        batch = slice(start, start + _ROWS_AT_A_TIME)
        rows = np.column_stack([-right[batch], left[batch]])[:, columns]
        texts.append(_lines(rows, names, relation, style.form))
    return "".join(texts)


def _count_terms(side: str) -> int:
    return 1 + len(re.findall(" [-+] ", side))


def _wrapped(formula: str, remark: str | None) -> list[str]:
    """Return the lines of a long formula, below its remark. All but the first are indented."""
    first, *rest = _LINE_OF_LATEX.findall(formula)
    lines = [f"&{first}", *(rf"&\qquad {{}}{part}" for part in rest)]
    if remark:
        lines.insert(0, rf"&\text{{{remark}:}}")
    return lines


def _one_row(a: ArrayLike, b: int) -> tuple[NDArray[Any], NDArray[Any]]:
    # Left to itself, numpy makes floats of integers on both sides of 2^63.
    return np.atleast_2d(np.array(a, dtype=object)), np.array([b], dtype=object)


def _lines(rows: NDArray[Any], names: list[str], relation: str, form: str) -> str:
    """Return a line for each row (-b, a), whose columns have these ``names``.

    A loop over the terms would be ten times slower. So every piece of text that can occur is put
    into one table, and numpy computes the *code* of each term, which is its index there.
    """
    magnitudes, magnitude_indices = _distinct_magnitudes(rows)
    terms = [_term(magnitude, name) for magnitude in magnitudes.tolist() for name in names]
    signed_terms = [pattern.format(term) for pattern in _TERM_PATTERNS for term in terms]
    table = np.array([*signed_terms, f" {relation} ", "\n"], object)
    relation_code = len(signed_terms)
    line_feed_code = relation_code + 1

    # These are the codes for the first pattern. Each further pattern comes len(terms) later.
    codes = (magnitude_indices * len(names) + np.arange(len(names))).astype(np.int32)
    if form == CUT:
        # The line says -a·x ≥ -b.
        is_constant = np.arange(len(names)) == 0
        is_on_left = (rows != 0) & ~is_constant
        is_on_right = (rows != 0) & is_constant
        has_minus_sign = np.where(is_constant, rows < 0, rows > 0)
        codes += 2 * len(terms) * has_minus_sign
    else:
        is_on_left = rows > 0
        is_on_right = rows < 0

    left, is_left_written = _side(codes, is_on_left, len(terms), ending=relation_code)
    right, is_right_written = _side(codes, is_on_right, len(terms), ending=line_feed_code)
    written = np.hstack([left, right])[np.hstack([is_left_written, is_right_written])]
    return "".join(table[written].tolist())


def _distinct_magnitudes(rows: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return a sorted list with 0 and all absolute values, and the index of each entry's value."""
    absolute = abs(rows)
    if absolute.dtype != object and absolute.max() < _SMALL_COEFFICIENT:
        return np.arange(absolute.max() + 1), absolute
    magnitudes = np.unique(np.append(absolute, 0))
    return magnitudes, np.searchsorted(magnitudes, absolute)


def _side(
    codes: NDArray[np.int32], is_on_side: Flags, term_count: int, ending: int
) -> tuple[NDArray[np.int32], Flags]:
    """Return the codes for one side of each line with its ``ending``, and which are written."""
    every_row = np.arange(len(codes))
    side = np.column_stack([codes, np.full(len(codes), ending, dtype=np.int32)])
    is_written = np.column_stack([is_on_side, np.ones(len(codes), dtype=bool)])
    # The first term takes the next pattern, which has no blank and no plus sign. An empty side gets
    # the term with the code 0, which is the constant 0.
    first = is_on_side.argmax(axis=1)
    first_codes = np.where(is_on_side[every_row, first], codes[every_row, first], 0)
    side[every_row, first] = term_count + first_codes
    is_written[every_row, first] = True
    return side, is_written


def _term(magnitude: int, name: str) -> str:
    """Return a term without its sign. The constant has an empty name."""
    if not name:
        return str(magnitude)
    if magnitude == 1:
        return name
    return f"{magnitude} {name}"
