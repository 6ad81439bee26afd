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
# The suffixes that are not themselves the name of a format.
_FORMAT_BY_SUFFIX = {"": "text", ".txt": "text", ".tex": "latex"}
# The most rows in one align environment. TeX holds all of it in its memory, which is small.
_ROWS_PER_ALIGN = 400


@dataclass(frozen=True)
class Listing:
    """Inequalities A x ≤ b in the entries x of a matrix X, and what is to be written with them.

    Attributes
    ----------
    k : int
        The order of X, or in the form "cut" one less.
    A, b : ndarray
    form : {"boolean", "cut"}
    orbits : dict
        If each row stands for an orbit: the columns that describe these, by name.
    equations : tuple of ndarray, or None
        A_eq and b_eq.
    about : dict
        Further values for the formats that have named fields.
    complete : bool or None
        For rows from a facet table, and for orbits: whether none is missing.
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
        if self.complete is None:
            return {"k": self.k}
        return {"k": self.k, "complete": self.complete}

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
    name = suffix.removeprefix(".")
    return name if name in FORMATS else _FORMAT_BY_SUFFIX.get(suffix)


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
    """Return a line for each equation, and then for each inequality."""
    text = formulas.to_lines(listing.A, listing.b, listing.style(style))
    if listing.equations:
        return formulas.to_lines(*listing.equations, style, equal=True) + text
    return text


def _remarks(listing: Listing) -> list[str]:
    """If the rows stand for orbits, return a remark for each of the `_formulas`.

    It has the size and the name of the orbit, and is empty for an equation.
    """
    if not listing.orbits:
        return []
    equation_count = len(listing.equations[1]) if listing.equations else 0
    of_orbits = map(remark, listing.orbits["size"], listing.orbits["name"])
    return [""] * equation_count + list(of_orbits)


def _comment_if_incomplete(listing: Listing, comment_mark: str) -> str:
    if listing.complete is False:
        return f"{comment_mark} at least these: the table is not complete\n"
    return ""


def _to_text(listing: Listing) -> str:
    text = _formulas(listing, formulas.TEXT)
    if listing.orbits:
        rows = zip(text.splitlines(), _remarks(listing), strict=True)
        lines = [f"{formula}  # {comment}" if comment else formula for formula, comment in rows]
        text = "".join(f"{line}\n" for line in lines)
    return _comment_if_incomplete(listing, "#") + text


def _to_latex(listing: Listing) -> str:
    rows = formulas.aligned(_formulas(listing, formulas.LATEX).splitlines(), _remarks(listing))
    lines = [r"\begingroup\allowdisplaybreaks"]
    # A listing without rows gets one empty environment.
    for start in range(0, max(len(rows), 1), _ROWS_PER_ALIGN):
        body = " \\\\\n".join(rows[start : start + _ROWS_PER_ALIGN])
        lines += [r"\begin{align*}", body, r"\end{align*}"]
    lines.append(r"\endgroup")
    return _comment_if_incomplete(listing, "%") + "\n".join(lines) + "\n"


def _to_json(listing: Listing) -> str:
    document: dict[str, Any] = listing.head | listing.about
    if listing.form == CUT:
        document["form"] = CUT
    if listing.orbits:
        columns = {"a": listing.A.tolist(), "b": listing.b.tolist(), **listing.orbits}
        rows = zip(*columns.values(), strict=True)
        document["orbits"] = [dict(zip(columns, row, strict=True)) for row in rows]
    else:
        document |= {"A": listing.A.tolist(), "b": listing.b.tolist()}
    document |= {name: array.tolist() for name, array in _equation_arrays(listing).items()}
    return json.dumps(document, separators=(",", ":"), default=str) + "\n"


def _to_csv(listing: Listing) -> str:
    heading = [*formulas.entry_names(listing.order, formulas.TEXT), "b", *listing.orbits]
    rows = np.column_stack([listing.A, listing.b]).tolist()
    for column in listing.orbits.values():
        rows = [[*row, value] for row, value in zip(rows, column, strict=True)]
    if listing.equations:
        heading.append("relation")
        empty_cells = [""] * len(listing.orbits)
        equations = [row + empty_cells for row in np.column_stack(listing.equations).tolist()]
        # The relations are words, since a spreadsheet would take a bare = for a formula.
        rows = [[*row, "eq"] for row in equations] + [[*row, "le"] for row in rows]
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows([heading, *rows])
    return stream.getvalue()


def _as_polyhedron(listing: Listing) -> HRepresentation:
    def as_rows(A: Integers, b: Integers) -> Rows:
        return RowArray(np.column_stack([A, b]))

    equations: Rows = ()
    if listing.form == CUT:
        # In this form every diagonal entry of the matrix is 1.
        is_on_diagonal = to_vector(np.eye(listing.order, dtype=bool))
        unit_rows = np.eye(len(is_on_diagonal), dtype=np.int64)[is_on_diagonal]
        equations = as_rows(unit_rows, np.ones(listing.order, dtype=np.int64))
    elif listing.equations:
        equations = as_rows(*listing.equations)
    return HRepresentation(dimension(listing.order), as_rows(listing.A, listing.b), equations)


def _to_ine(listing: Listing) -> str:
    from stab2.formats.polyhedra.cdd import to_cdd

    return _comment_if_incomplete(listing, "*") + "".join(to_cdd(_as_polyhedron(listing)))


def _to_ieq(listing: Listing) -> str:
    from stab2.formats.polyhedra.document import Document
    from stab2.formats.polyhedra.porta_text import to_porta

    # PORTA wants a feasible point. The matrix of the empty set has only zeros, or only ones.
    entry = 1 if listing.form == CUT else 0
    valid = (entry,) * dimension(listing.order)
    return "".join(to_porta(Document(_as_polyhedron(listing), "porta", valid=valid)))


def _equation_arrays(listing: Listing) -> dict[str, NDArray[Any]]:
    if listing.equations is None:
        return {}
    A_eq, b_eq = listing.equations
    return {"A_eq": A_eq, "b_eq": b_eq}


def _all_arrays(listing: Listing) -> dict[str, Any]:
    """Return the variables of a binary file by their names."""
    head = {name: np.array(value) for name, value in listing.head.items()}
    orbit_columns = {
        name: np.array(["" if value is None else value for value in column])
        for name, column in listing.orbits.items()
    }
    return head | {"A": listing.A, "b": listing.b} | _equation_arrays(listing) | orbit_columns


def _to_npz(listing: Listing) -> bytes:
    stream = io.BytesIO()
    np.savez_compressed(stream, **_all_arrays(listing))
    return stream.getvalue()


def _to_mat(listing: Listing) -> bytes:
    from scipy.io import savemat

    # MATLAB multiplies no integer matrices, and doubles hold these small integers exactly.
    # Strings become objects, which MATLAB gets as a cell array.
    arrays = {
        name: array.astype(object if array.dtype.kind == "U" else float)
        for name, array in _all_arrays(listing).items()
    }
    stream = io.BytesIO()
    savemat(stream, arrays, do_compression=True, oned_as="column")
    return stream.getvalue()


#: The writer of each format.
FORMATS: dict[str, Callable[[Listing], str | bytes]] = {
    "text": _to_text,
    "latex": _to_latex,
    "json": _to_json,
    "csv": _to_csv,
    "ine": _to_ine,
    "ieq": _to_ieq,
    "npz": _to_npz,
    "mat": _to_mat,
}
