"""Polyhedra in the files of PORTA, cdd and lrs."""

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from stab2.errors import FormatError, InputError
from stab2.formats.numerals import Rational
from stab2.formats.polyhedra.cdd import from_cdd, is_cdd, to_ext, to_ine
from stab2.formats.polyhedra.porta import all_rays, from_porta, is_porta, to_ieq, to_poi
from stab2.formats.polyhedra.porta_tables import incidences, statistics_comment, validity_table
from stab2.formats.text import Source, decode, read_bytes, reading, require_room
from stab2.hull.representations import HRepresentation, VRepresentation

Polyhedron = HRepresentation | VRepresentation

# Each family's formats, for generators and for inequalities.
FAMILIES = {"porta": ("poi", "ieq"), "cdd": ("ext", "ine")}
_BYTES_PER_LINE, _BYTES_PER_BLANK = 300, 16


def read_polyhedron_and_family(path: Source) -> tuple[Polyhedron, str]:
    """Return the polyhedron in a file, and whether its content is "porta"'s or "cdd"'s."""
    with reading(path):
        text = decode(read_bytes(path))
        require_room(text, {"\n": _BYTES_PER_LINE, **dict.fromkeys(" \t", _BYTES_PER_BLANK)})
        suffix = PurePath(str(path).lower().removesuffix(".gz")).suffix
        # Either may have the other's keyword in a title or a comment.
        if is_porta(text) and ("SECTION" in text.upper() or not is_cdd(text)):
            return from_porta(text), "porta"
        if is_cdd(text) or (text.strip() and suffix in (".ext", ".ine")):
            return from_cdd(text, suffix), "cdd"
        cause = "there is neither PORTA's 'DIM = N' nor the 'begin' of cdd and lrs"
        raise FormatError(cause if text.strip() else "it is empty")


def to_format(
    polyhedron: Polyhedron,
    family: str,
    valid: Sequence[Rational] | None = None,
    *,
    statistics: bool = False,
) -> str:
    """Return the text of a polyhedron in the format that ``family`` has for its representation."""
    if isinstance(polyhedron, HRepresentation):
        if family == "porta":
            return to_ieq(polyhedron, valid, statistics=statistics)
        text = to_ine(polyhedron)
        rows = [row[:-1] for row in (*polyhedron.equations, *polyhedron.inequalities)]
    elif family == "porta":
        return to_poi(polyhedron, statistics=statistics)
    else:
        text, rows = to_ext(polyhedron), [*polyhedron.lines, *polyhedron.rays, *polyhedron.points]
    if statistics:
        sign = -1 if isinstance(polyhedron, HRepresentation) else 1  # as the file has them
        comments = (statistics_comment(tuple(sign * a for a in row)) for row in rows)
        text += "".join(f"* ({label:3}) {comment}\n" for label, comment in enumerate(comments, 1))
    return text


def incidence_table(given: Polyhedron, result: Polyhedron, family: str) -> str:
    """Return the table that follows ``result`` in its file: its rows against those of ``given``."""
    if isinstance(given, VRepresentation) and isinstance(result, HRepresentation):
        tight = incidences(result.inequalities, given.rays, given.points)
        # PORTA's own input has the points first.
        table = validity_table(np.roll(tight, -len(given.rays), axis=1), "INEQS", "POINTS")
    elif isinstance(given, HRepresentation) and isinstance(result, VRepresentation):
        rays = all_rays(result) if family == "porta" else [*result.lines, *result.rays]
        tight = incidences(given.inequalities, rays, result.points)
        table = validity_table(tight.T, "POINTS", "INEQS")
    else:
        raise InputError("a table of incidences needs both representations")
    return table if family == "porta" else "".join(f"* {line}\n" for line in table.splitlines())
