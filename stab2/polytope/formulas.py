"""Inequalities in the entries of X, written as the paper's (3) and (4) are.

Every term stands on the side where its coefficient is positive, diagonal entries first.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stab2.polytope.coordinates import index_pairs, order

_ROWS_AT_A_TIME = 2048  # These stay in the processor's cache.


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
