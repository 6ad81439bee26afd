"""Lists of inequalities in the entries of X, in the formats of `stab2 facets`."""

import csv
import io
import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stab2.hull.representations import HRepresentation, RowArray, Rows
from stab2.polytope import formulas
from stab2.polytope.coordinates import dimension, to_vector
from stab2.polytope.forms import BOOLEAN, CUT, extra_rows
from stab2.polytope.tables.orbit import remark
from stab2.runtime.arrays import Integers
from stab2.runtime.compression import content_suffix

BINARY_FORMATS = ("npz", "mat")
_SUFFIXES = {"": "text", ".txt": "text", ".tex": "latex"}
_LINES_IN_AN_ALIGN = 400  # TeX holds a whole environment in its memory, which is small.


@dataclass(frozen=True)
class Listing:
    """Rows of A x ≤ b of the table of order k, and what else is to be written with them.

    Attributes
    ----------
    form : {"boolean", "cut"}
    orbits : dict
        If each row stands for an orbit: the columns that describe these, by name.
    equations : tuple of ndarray, or None
        A_eq and b_eq.
    about : dict
        Further values for the formats that have named fields.
    complete : bool or None
        For rows from a facet table: whether that is complete.
    """

    k: int
    A: Integers
    b: Integers
    form: str = BOOLEAN
    orbits: dict[str, list[Any]] = field(default_factory=dict)
    equations: tuple[Integers, Integers] | None = None
    about: dict[str, Any] = field(default_factory=dict)
    complete: bool | None = None

    @property
    def head(self) -> dict[str, Any]:
        """The values that every format with named fields starts with."""
        return {"k": self.k} | ({} if self.complete is None else {"complete": self.complete})

    @property
    def order(self) -> int:
        """The order of the matrices."""
        return self.k + extra_rows(self.form)

    def style(self, style: formulas.Style) -> formulas.Style:
        """Return a style of formulas, set to the form of these rows."""
        return replace(style, form=self.form)


def format_of(path: Path | None) -> str | None:
    """Return the format that a file's name suggests, or None for an unknown suffix."""
    suffix = content_suffix(path)
    return suffix[1:] if suffix[1:] in FORMATS else _SUFFIXES.get(suffix)


def to_bytes(listing: Listing, format: str) -> bytes:
    """Return the content of a file in one of the `FORMATS`.

    Examples
    --------
    >>> print(to_bytes(Listing(1, np.array([[-1], [1]]), np.array([0, 1])), "csv").decode())
    X11,b
    -1,0
    1,1
    <BLANKLINE>
    """
    content = FORMATS[format](listing)
    return content if isinstance(content, bytes) else content.encode()


def _formulas(listing: Listing, style: formulas.Style) -> str:
    text = formulas.to_lines(listing.A, listing.b, listing.style(style))
    if listing.equations:
        return formulas.to_lines(*listing.equations, style, equal=True) + text
    return text


def _remarks(listing: Listing) -> list[str]:
    return list(map(remark, listing.orbits.get("size", ()), listing.orbits.get("name", ())))


def _text(listing: Listing) -> str:
    text = _formulas(listing, formulas.TEXT)
    if listing.orbits:
        pairs = zip(text.splitlines(), _remarks(listing), strict=True)
        text = "".join(f"{line}  # {remark}\n" for line, remark in pairs)
    return _caveat(listing, "#") + text


def _caveat(listing: Listing, comment: str) -> str:
    return f"{comment} at least these: the table is not complete\n" * (listing.complete is False)


def _latex(listing: Listing) -> str:
    rows = formulas.aligned(_formulas(listing, formulas.LATEX).splitlines(), _remarks(listing))
    lines = [r"\begingroup\allowdisplaybreaks"]
    for start in range(0, len(rows) or 1, _LINES_IN_AN_ALIGN):
        body = " \\\\\n".join(rows[start : start + _LINES_IN_AN_ALIGN])
        lines += [r"\begin{align*}", body, r"\end{align*}"]
    lines.append(r"\endgroup")
    return _caveat(listing, "%") + "\n".join(lines) + "\n"


def _json(listing: Listing) -> str:
    document: dict[str, Any] = listing.head | listing.about
    if listing.form == CUT:
        document["form"] = CUT
    if listing.orbits:
        columns = {"a": listing.A.tolist(), "b": listing.b.tolist(), **listing.orbits}
        rows = zip(*columns.values(), strict=True)
        document["orbits"] = [dict(zip(columns, row, strict=True)) for row in rows]
    else:
        document |= {name: array.tolist() for name, array in _matrices(listing).items()}
    return json.dumps(document, separators=(",", ":"), default=str) + "\n"


def _csv(listing: Listing) -> str:
    heading = [*formulas.entry_names(listing.order, formulas.TEXT), "b", *listing.orbits]
    rows = np.column_stack([listing.A, listing.b]).tolist()
    for column in listing.orbits.values():
        rows = [[*row, value] for row, value in zip(rows, column, strict=True)]
    if listing.equations:
        heading.append("relation")
        equations = np.column_stack(listing.equations).tolist()
        # A spreadsheet would take a bare = for a formula.
        rows = [[*row, "eq"] for row in equations] + [[*row, "le"] for row in rows]
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows([heading, *rows])
    return stream.getvalue()


def _polyhedron(listing: Listing) -> HRepresentation:
    def rows(*parts: Integers) -> Rows:
        return RowArray(np.column_stack(parts))

    equations = rows(*listing.equations) if listing.equations else ()
    if listing.form == CUT:
        on_diagonal = to_vector(np.eye(listing.order, dtype=bool))
        units = np.eye(len(on_diagonal), dtype=np.int64)[on_diagonal]
        equations = rows(units, units.sum(axis=1))
    return HRepresentation(dimension(listing.order), rows(listing.A, listing.b), equations)


def _ine(listing: Listing) -> str:
    from stab2.formats.polyhedra.cdd import to_cdd

    return _caveat(listing, "*") + "".join(to_cdd(_polyhedron(listing)))


def _ieq(listing: Listing) -> str:
    from stab2.formats.polyhedra.document import Document
    from stab2.formats.polyhedra.porta_text import to_porta

    valid = (int(listing.form == CUT),) * dimension(listing.order)
    return "".join(to_porta(Document(_polyhedron(listing), "porta", valid=valid)))


def _matrices(listing: Listing) -> dict[str, NDArray[Any]]:
    arrays = {"A": listing.A, "b": listing.b}
    if listing.equations:
        arrays["A_eq"], arrays["b_eq"] = listing.equations
    return arrays


def _arrays(listing: Listing) -> dict[str, Any]:
    columns = {
        name: np.array(["" if value is None else value for value in column])
        for name, column in listing.orbits.items()
    }
    head = {name: np.array(value) for name, value in listing.head.items()}
    return head | _matrices(listing) | columns


def _npz(listing: Listing) -> bytes:
    stream = io.BytesIO()
    np.savez_compressed(stream, **_arrays(listing))
    return stream.getvalue()


def _mat(listing: Listing) -> bytes:
    from scipy.io import savemat

    # MATLAB multiplies no integer matrices, and doubles hold these small integers exactly.
    arrays = {
        name: array.astype(object if array.dtype.kind == "U" else float)
        for name, array in _arrays(listing).items()
    }
    stream = io.BytesIO()
    savemat(stream, arrays, do_compression=True, oned_as="column")
    return stream.getvalue()


FORMATS: dict[str, Callable[[Listing], str | bytes]] = {
    "text": _text,
    "latex": _latex,
    "json": _json,
    "csv": _csv,
    "ine": _ine,
    "ieq": _ieq,
    "npz": _npz,
    "mat": _mat,
}
