"""What PORTA's ``traf`` adds to a result: the order of rows, statistics and incidences."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from stab2.hull.representations import RowArray, Rows, Vector

if TYPE_CHECKING:
    from stab2.runtime.arrays import Flags

_COUNTED = (-5, -4, -3, -2, -1, 1, 2, 3, 4, 5)
_GROUP = 5


def in_porta_order(rows: Rows) -> Rows:
    """Sort rows (a, b) by b, then by how often -5 to 5 occur in a, then lexicographically."""
    if not isinstance(rows, RowArray):
        return tuple(sorted(rows, key=lambda row: (row[-1], _frequencies(row[:-1]), row)))
    import numpy as np

    # The rows of a conversion are whole, and in lexicographic order already.
    x = rows.numerators
    small = np.clip(x[:, :-1], -6, 6).astype(np.int8)
    counts = [(small == value).sum(axis=1, dtype=np.int16) for value in _COUNTED[::-1]]
    return rows.take(np.lexsort([*counts, np.unique(x[:, -1], return_inverse=True)[1]]))


def vectors_in_porta_order(rows: Rows) -> Rows:
    """Sort points or rays by how often -5 to 5 occur in them, then lexicographically."""
    return tuple(sorted(rows, key=lambda row: (_frequencies(row), row)))


def statistics_of(rows: Iterable[Vector]) -> Iterator[str]:
    """Yield for each row the remark that counts its coefficients -5 to -1 and 1 to 5."""
    for row in rows:
        counts = [f" {count:2}" for count in _frequencies(row)]
        yield f"-5..-1,1..5 :{''.join(counts[:5])}   {''.join(counts[5:])}"


def validity_table(tight: "Flags", row_name: str, column_name: str) -> str:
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
    marks = ord(".") - (ord(".") - ord("*")) * tight.astype("uint8")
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
