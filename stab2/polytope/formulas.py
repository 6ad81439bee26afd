"""Inequalities in the entries of X, written as their literature writes them.

As in the paper's (3) and (4), every term stands on the side where its coefficient is positive,
diagonal entries first. In the form "cut" all stand on the left, as in X12 - X13 - X23 >= -1.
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

_ROWS_AT_A_TIME = 2048  # These stay in the processor's cache.
# A page holds so many terms side by side, a remark being as wide as the second number of them.
_TERMS_ON_A_PAGE, _TERMS_IN_A_REMARK = 8, 4
_LINE_OF_LATEX = re.compile(r"(\S.{0,66}|\S.*?)(?: (?=[-+=]|\\[lg]e)|$)")  # as much, in characters
MOST_DISPLAYED = 12  # rows in a notebook, which takes long to typeset more


@dataclass(frozen=True)
class Style:
    """How formulas are written, and what their matrix stands for.

    Attributes
    ----------
    entry, wide_entry, vector_entry, at_most, at_least : str
        The patterns of an entry of X up to row 9 and beyond, and of one of x; and the relations.
    form : {"boolean", "cut"}
    rows : tuple of int
        The rows of X that the matrix consists of. By default they are the first.
    has_vector : bool
        Whether x stands in place of the diagonal.
    """

    entry: str
    wide_entry: str
    vector_entry: str
    at_most: str
    at_least: str
    form: str = BOOLEAN
    rows: tuple[int, ...] = ()
    has_vector: bool = False


TEXT = Style("X{}{}", "X{}_{}", "x{}", "<=", ">=")
LATEX = Style("X_{{{},{}}}", "X_{{{},{}}}", "x_{{{}}}", r"\le", r"\ge")


def to_text(a: ArrayLike, b: int, **meaning: Any) -> str:
    """Return a·x ≤ b as plain text. The keywords are the last attributes of a `Style`.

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
    """Return the lines of a LaTeX alignment: at the relations, or wrapped if that is too wide."""
    sides = [re.split(r" (?==|\\[lg]e)", formula) for formula in formulas]
    columns = zip(*sides, strict=True)
    terms = sum(1 + max(len(re.findall(" [-+] ", side)) for side in column) for column in columns)
    fits, lines = terms + _TERMS_IN_A_REMARK * bool(remarks) <= _TERMS_ON_A_PAGE, []
    for (left, right), remark in zip_longest(sides, remarks):
        if fits:
            lines.append(f"{left} &{right}" + (rf" && \text{{{remark}}}" if remark else ""))
            continue
        first, *rest = _LINE_OF_LATEX.findall(f"{left} {right}")
        lines += [rf"&\text{{{remark}:}}"] if remark else []
        lines += [f"&{first}", *(rf"&\qquad {{}}{part}" for part in rest)]
    return lines


def displayed(title: str, lines: Sequence[str], left_out: int = 0) -> str:
    """Return a title above the lines of an alignment, as Jupyter takes mathematics."""
    rows = r" \\ ".join([*lines, *[rf"&\text{{and {left_out} more}}"] * (left_out > 0)])
    body = rf"{title} \\ \begin{{aligned}} {rows} \end{{aligned}}"
    return rf"$$\begin{{array}}{{l}} {body} \end{{array}}$$"


def entry_names(k: int, style: Style) -> list[str]:
    """Return the name of each coordinate of a matrix of order k, counting from 1."""
    numbers = [row + 1 for row in style.rows or range(k)]
    pattern = style.entry if max(numbers, default=0) < 10 else style.wide_entry
    diagonal = style.vector_entry if style.has_vector else pattern
    return [
        (pattern if i < j else diagonal).format(numbers[i], numbers[j]) for i, j in index_pairs(k)
    ]


def to_lines(A: ArrayLike, b: ArrayLike, style: Style, equal: bool = False) -> str:
    """Return a line for each row of A x ≤ b, or of A x = b."""
    left, right = np.asarray(A), np.asarray(b)
    k = order(left.shape[1])
    names = ["", *entry_names(k, style)]
    columns = np.argsort([0, *(1 + (i != j) for i, j in index_pairs(k))], kind="stable")
    names = [names[column] for column in columns]
    relation = "=" if equal else style.at_least if style.form == CUT else style.at_most
    parts = (
        slice(start, start + _ROWS_AT_A_TIME) for start in range(0, len(left), _ROWS_AT_A_TIME)
    )
    blocks = (np.column_stack([-right[part], left[part]])[:, columns] for part in parts)
    return "".join(_lines(block, names, relation, style.form) for block in blocks)


def _one_row(a: ArrayLike, b: int) -> tuple[NDArray[Any], NDArray[Any]]:
    # Left to itself, numpy makes floats of integers on both sides of 2^63.
    return np.atleast_2d(np.array(a, dtype=object)), np.array([b], dtype=object)


def _lines(rows: NDArray[Any], names: list[str], relation: str, form: str) -> str:
    """Return the rows' lines, looking each term up in a table: a loop would be ten times slower."""
    magnitudes = abs(rows)
    sizes: NDArray[Any]
    which: NDArray[Any]
    if magnitudes.dtype != object and magnitudes.max() < 100:
        sizes, which = np.arange(magnitudes.max() + 1), magnitudes
    else:
        sizes = np.unique(np.append(magnitudes, 0))
        which = np.searchsorted(sizes, magnitudes)
    terms = [_term(size, name) for size in sizes.tolist() for name in names]
    patterns = (" + {}", "{}", " - {}", "-{}")
    spelled = [pattern.format(term) for pattern in patterns for term in terms]
    words = np.array([*spelled, f" {relation} ", "\n"], object)
    codes = (which * len(names) + np.arange(len(names))).astype(np.int32)
    sides = rows > 0, rows < 0
    if form == CUT:
        is_constant = np.arange(len(names)) == 0
        sides = (rows != 0) & ~is_constant, (rows != 0) & is_constant
        codes += 2 * len(terms) * np.where(is_constant, rows < 0, rows > 0)
    every = np.arange(len(rows))
    parts, present = [], []
    for side, ending in zip(sides, (-2, -1), strict=True):
        # The first term of a side has no plus sign, and is 0 if the side is empty.
        first = side.argmax(axis=1)
        part = np.column_stack([codes, np.full(len(rows), ending, dtype=np.int32)])
        part[every, first] = len(terms) + np.where(side[every, first], codes[every, first], 0)
        side[every, first] = True
        parts.append(part)
        present += [side, np.ones((len(rows), 1), dtype=bool)]
    return "".join(words[np.hstack(parts)[np.hstack(present)]].tolist())


def _term(size: int, name: str) -> str:
    if not name:
        return str(size)
    return name if size == 1 else f"{size} {name}"
