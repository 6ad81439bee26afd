"""Telling the families of files apart, and writing a polyhedron in any of them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from stab2.errors import FormatError, warn_caller
from stab2.formats.polyhedra.cdd import from_cdd, is_cdd, to_cdd
from stab2.formats.polyhedra.document import Document
from stab2.formats.polyhedra.panda import from_panda, is_panda, to_panda
from stab2.formats.polyhedra.porta import from_porta, is_porta
from stab2.formats.polyhedra.porta_tables import statistics_of
from stab2.formats.polyhedra.porta_text import all_rays, to_porta
from stab2.formats.polyhedra.up_to_symmetry import with_whole_orbits
from stab2.formats.text import Source, decode, read_bytes, reading, require_room
from stab2.hull.representations import Description, HRepresentation, Vector
from stab2.runtime.compression import content_suffix

# Each family's formats, for generators and for inequalities.
FAMILIES = {"porta": ("poi", "ieq"), "cdd": ("ext", "ine"), "panda": ("panda", "panda")}
FORMATS = ("poi", "ieq", "ext", "ine", *FAMILIES)

_BYTES_PER_LINE, _BYTES_PER_BLANK = 300, 16
# What the programs' buffers hold.
_PORTAS_LINE, _LRS_WORD, _CDD_LINE = 99_998, 999, 4094
_TEN_DIGITS = re.compile(rb"[0-9]{10,}")
_DIGITS_ALIKE = bytes.maketrans(b"0123456789", b"9" * 10)
_WORDS_ALIKE = bytes(byte if byte in b" \n" else ord("x") for byte in range(256))
_EMPTY_SET = {
    "porta": "the set is empty, and PORTA takes a .poi file without points for the origin",
    "cdd": "the set is empty, and lrs cannot read a file without rows",
    "panda": "the set is empty, and PANDA cannot read a file without vertices",
}
_NO_POINT = "there are rays and no point, and whoever reads such a file adds the origin"


def read_document(path: Source, symmetry_of: Source | None = None) -> Document:
    """Return what a file holds. For a list by SymPol, ``symmetry_of`` is the input of that run."""
    with reading(path):
        text = decode(read_bytes(path))
        require_room(text, {"\n": _BYTES_PER_LINE, **dict.fromkeys(" \t", _BYTES_PER_BLANK)})
        suffix = content_suffix(Path(path))
        return with_whole_orbits(_parsed(text, suffix), text, symmetry_of)


def family_of(format: str) -> str:
    """Return the family of one of the `FORMATS`."""
    return next(family for family, kinds in FAMILIES.items() if format in (family, *kinds))


def format_of(polyhedron: Description, family: str) -> str:
    """Return the format that a family has for this kind of description."""
    return FAMILIES[family][isinstance(polyhedron, HRepresentation)]


def to_text(document: Document, statistics: bool = False) -> Iterator[str]:
    """Yield a document's file in pieces, perhaps with PORTA's ``statistics`` of each row."""
    given = document.polyhedron
    remarks: Iterable[str] = ()
    if statistics and isinstance(given, HRepresentation):
        sign = -1 if document.family == "cdd" else 1  # as the file has them
        rows = (*given.equations, *given.inequalities)
        remarks = statistics_of(tuple(sign * a for a in row[:-1]) for row in rows)
    elif statistics and not isinstance(given, HRepresentation):
        rays = (*given.lines, *given.rays) if document.family == "cdd" else all_rays(given)
        remarks = statistics_of((*rays, *given.points))
    if document.family == "porta":
        yield from to_porta(document, remarks)
    elif document.family == "panda":
        yield from to_panda(document, remarks)
    else:
        yield from to_cdd(given)
        yield "".join(f"* ({label:3}) # {remark}\n" for label, remark in enumerate(remarks, 1))


def file_content(document: Document, statistics: bool = False) -> list[bytes]:
    """Return a file in pieces, and warn if the programs of its family cannot read it."""
    given, family = document.polyhedron, document.family
    if isinstance(given, HRepresentation) and family == "porta" and document.valid is None:
        document = replace(document, valid=_valid_point(given))
    elif not isinstance(given, HRepresentation) and not given.points:
        warn_caller(_EMPTY_SET[family] if not given.rays else _NO_POINT)
    return checked(to_text(document, statistics), family)


def checked(text: Iterable[str], family: str) -> list[bytes]:
    """Return the pieces as bytes, and warn of numbers and lines that are too long for a family."""
    pieces = [piece.encode() for piece in text]
    if family == "cdd":
        if any(b"x" * (_LRS_WORD + 1) in piece.translate(_WORDS_ALIKE) for piece in pieces):
            warn_caller("cdd and lrs cannot read this file: a number has 1000 characters or more")
        if any(piece.startswith(b"linearity") and len(piece) > _CDD_LINE for piece in pieces):
            warn_caller("cdd cannot read this file, though lrs can: its linearity line is too long")
    elif any(map(_is_beyond_32_bits, pieces)):
        warn_caller(
            f"{family.upper()} cannot read this file: it truncates numbers to 32 bits without a "
            "word. The formats of cdd and lrs have no such limit"
        )
    elif family == "porta" and any(map(_has_long_line, pieces)):
        warn_caller("PORTA cannot read this file: a line has 100,000 characters or more")
    return pieces


def _parsed(text: str, suffix: str) -> Document:
    # Each may have another's keyword in a title or a comment.
    has_dim = is_porta(text)
    if not (has_dim and "SECTION" in text.upper()) and is_cdd(text):
        return from_cdd(text, suffix)
    if is_panda(text, has_dim):
        return from_panda(text)
    if has_dim:
        return from_porta(text, suffix)
    if text.strip() and suffix in (".ext", ".ine"):
        return from_cdd(text, suffix)
    cause = "there is neither PORTA's 'DIM = N', the 'begin' of cdd and lrs, nor a heading of PANDA"
    raise FormatError(cause if text.strip() else "it is empty")


def _valid_point(h: HRepresentation) -> Vector | None:
    """Return a feasible point, unless the origin is one: PORTA's traf needs either."""
    from stab2.hull.operations.validity import simple_point

    if (point := simple_point(h)) is None:
        warn_caller("the set is empty, so PORTA's traf refuses this file for lack of a VALID point")
    return point if point and any(point) else None


def _is_beyond_32_bits(piece: bytes) -> bool:
    if b"9" * 10 not in piece.translate(_DIGITS_ALIKE):
        return False
    return any(len(n[0]) > 10 or int(n[0]) >= 2**31 for n in _TEN_DIGITS.finditer(piece))


def _has_long_line(piece: bytes) -> bool:
    return len(piece) > _PORTAS_LINE and max(map(len, piece.split(b"\n"))) > _PORTAS_LINE
