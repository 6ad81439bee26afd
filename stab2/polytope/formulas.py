"""Inequalities in the entries of X, written as the paper's (3) and (4) are.

Every term stands on the side where its coefficient is positive, diagonal entries first.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stab2.polytope.coordinates import index_pairs, order

_ROWS_AT_A_TIME = 2048  # These stay in the processor's cache.
# A page holds so many terms side by side, a remark being as wide as the second number of them.
_TERMS_ON_A_PAGE, _TERMS_IN_A_REMARK = 8, 4
_LINE_OF_LATEX = re.compile(r"(\S.{0,66}|\S.*?)(?: (?=[+=]|\\le)|$)")  # as much, in characters
MOST_DISPLAYED = 12  # rows in a notebook, which takes long to typeset more


@dataclass(frozen=True)
class Style:
    """The patterns of an entry of X up to order 9 and beyond, and the sign of the relation."""

    entry: str
    wide_entry: str
    at_most: str


TEXT = Style("X{}{}", "X{}_{}", "<=")
LATEX = Style("X_{{{},{}}}", "X_{{{},{}}}", r"\le")


def to_text(a: ArrayLike, b: int) -> str:
    """Return a·x ≤ b as plain text.

    Examples
    --------
    >>> to_text([1, -1, 1], 1)
    'X11 + X22 <= 1 + X12'
    """
    return to_lines(*_one_row(a, b), TEXT).rstrip()


def to_latex(a: ArrayLike, b: int) -> str:
    r"""Return a·x ≤ b for LaTeX's math mode.

    Examples
    --------
    >>> print(to_latex([0, -1, 0], 0))
    0 \le X_{1,2}
    """
    return to_lines(*_one_row(a, b), LATEX).rstrip()


def aligned(formulas: Sequence[str], remarks: Sequence[str] = ()) -> list[str]:
    """Return the lines of a LaTeX alignment: at the relations, or wrapped if that is too wide."""
    sides = [re.split(r" (?==|\\le)", formula) for formula in formulas]
    terms = sum(1 + max(side.count("+") for side in column) for column in zip(*sides, strict=True))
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
    pattern = style.entry if k < 10 else style.wide_entry
    return [pattern.format(i + 1, j + 1) for i, j in index_pairs(k)]


def to_lines(A: ArrayLike, b: ArrayLike, style: Style, equal: bool = False) -> str:
    """Return a line for each row of A x ≤ b, or of A x = b."""
    left, right = np.asarray(A), np.asarray(b)
    k = order(left.shape[1])
    names = ["", *entry_names(k, style)]
    columns = np.argsort([0, *(1 + (i != j) for i, j in index_pairs(k))], kind="stable")
    names = [names[column] for column in columns]
    relation = "=" if equal else style.at_most
    parts = (
        slice(start, start + _ROWS_AT_A_TIME) for start in range(0, len(left), _ROWS_AT_A_TIME)
    )
    blocks = (np.column_stack([-right[part], left[part]])[:, columns] for part in parts)
    return "".join(_lines(block, names, relation) for block in blocks)


def _one_row(a: ArrayLike, b: int) -> tuple[NDArray[Any], NDArray[Any]]:
    # Left to itself, numpy makes floats of integers on both sides of 2^63.
    return np.atleast_2d(np.array(a, dtype=object)), np.array([b], dtype=object)


def _lines(rows: NDArray[Any], names: list[str], relation: str) -> str:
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
    words = np.array([*(f" + {term}" for term in terms), *terms, f" {relation} ", "\n"], object)
    codes = (which * len(names) + np.arange(len(names))).astype(np.int32)
    every = np.arange(len(rows))
    parts, present = [], []
    for side, ending in ((rows > 0, -2), (rows < 0, -1)):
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
