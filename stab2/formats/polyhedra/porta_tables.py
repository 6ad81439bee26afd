"""What PORTA's ``traf`` adds to a result: the order of rows, statistics and incidences."""

from collections.abc import Sequence
from math import lcm
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stab2.formats.numerals import Rational
from stab2.runtime.arrays import Flags

Vector = tuple[Rational, ...]

_COUNTED = (-5, -4, -3, -2, -1, 1, 2, 3, 4, 5)
_GROUP = 5
_BLOCK_ENTRIES = 1_000_000  # Short blocks keep memory low, and let Ctrl-C through.


def in_porta_order(rows: Sequence[Vector]) -> tuple[Vector, ...]:
    """Sort rows (a, b) by b, then by how often -5 to 5 occur in a, then lexicographically."""
    return tuple(sorted(rows, key=lambda row: (row[-1], _frequencies(row[:-1]), row)))


def statistics_comment(coefficients: Vector) -> str:
    """Return the comment that counts the coefficients -5 to -1 and 1 to 5."""
    counts = [f" {count:2}" for count in _frequencies(coefficients)]
    return f"# -5..-1,1..5 :{''.join(counts[:5])}   {''.join(counts[5:])}"


def incidences(
    inequalities: Sequence[Vector], rays: Sequence[Vector], points: Sequence[Vector]
) -> Flags:
    """Return which inequality (row) is tight at which ray or point (column), exactly."""
    tight = np.zeros((len(inequalities), len(rays) + len(points)), dtype=bool)
    if not tight.size:
        return tight
    left = _integer_rows(inequalities)
    right = _integer_rows([*((*ray, 0) for ray in rays), *((*point, -1) for point in points)])
    if (abs(left).max() + 1) * (abs(right).max() + 1) * left.shape[1] < 2**63:
        left, right = left.astype(np.int64), right.astype(np.int64)
    step = max(_BLOCK_ENTRIES // right.size, 1)
    for start in range(0, len(left), step):
        tight[start : start + step] = left[start : start + step] @ right.T == 0
    return tight


def validity_table(tight: Flags, row_name: str, column_name: str) -> str:
    """Return PORTA's "strong validity table": a star for each incidence, with all the totals."""
    columns = tight.shape[1]
    width = len(_grouped("." * columns))
    ruler = "".join(
        str(first).ljust(_GROUP + 1)[: _GROUP + 1] for first in range(1, columns + 1, _GROUP)
    )
    lines = ["", "strong validity table : "]
    for i in range(8):
        # The two names run down on either side of a diagonal.
        row_letter = row_name.ljust(6)[i - 2] + " " if i >= 2 else ""
        corner = f"{row_letter:>{i}}\\ {column_name[i : i + 1]}".rstrip().ljust(9)
        heading = f"{ruler.rstrip():<{width}} | #" if i == 3 else " " * width + " |"
        lines.append(f"{corner}| {heading}")
    lines.append("-" * (width + 16))
    marks = np.where(tight, np.uint8(ord("*")), np.uint8(ord(".")))
    for label, (row, total) in enumerate(zip(marks, tight.sum(axis=1).tolist(), strict=True), 1):
        lines.append(f"{label:<9}| {_grouped(row.tobytes().decode())} :{total:3}")
    lines.append(" " * 10 + "." * (width + 6))
    totals = [str(total) for total in tight.sum(axis=0).tolist()]
    for digit in range(max(map(len, totals), default=0)):
        digits = "".join(total[digit : digit + 1] or " " for total in totals)
        lines.append(f"{' ' if digit else '#':<9}| {_grouped(digits)}")
    return "\n".join(lines) + "\n"


def _frequencies(coefficients: Vector) -> tuple[int, ...]:
    return tuple(map(coefficients.count, _COUNTED))


def _grouped(marks: str) -> str:
    return " ".join(marks[start : start + _GROUP] for start in range(0, len(marks), _GROUP))


def _integer_rows(rows: Sequence[Vector]) -> NDArray[Any]:
    scales = [lcm(*(x.denominator for x in row)) for row in rows]
    scaled = [[int(x * scale) for x in row] for row, scale in zip(rows, scales, strict=True)]
    return np.array(scaled, dtype=object)
