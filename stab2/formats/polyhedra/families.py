"""Reading a polyhedron from a file of any family, and writing it in any.

A *family* is the set of file formats of one program: "porta", "cdd" (which lrs and SymPol share)
or "panda".
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from stab2.errors import FormatError, warn_caller
from stab2.formats.polyhedra.cdd import from_cdd, is_cdd, to_cdd
from stab2.formats.polyhedra.document import Document
from stab2.formats.polyhedra.panda import from_panda, is_panda, to_panda
from stab2.formats.polyhedra.porta import from_porta, is_porta
from stab2.formats.polyhedra.porta_tables import statistics_of
from stab2.formats.polyhedra.porta_text import all_rays, to_porta
from stab2.formats.polyhedra.up_to_symmetry import with_whole_orbits
from stab2.formats.text import Source, check_memory_for_parsing, decode, read_bytes, reading
from stab2.hull.representations import Description, HRepresentation, Vector
from stab2.runtime.compression import content_suffix

#: Each family's two formats: first that for points and rays, then that for inequalities.
FAMILIES = {"porta": ("poi", "ieq"), "cdd": ("ext", "ine"), "panda": ("panda", "panda")}
#: The names by which a user may ask for a format.
FORMATS = ("poi", "ieq", "ext", "ine", *FAMILIES)

# The bytes of memory that parsing takes for each line, and for each word after a blank or a tab.
_BYTES_BY_SEPARATOR = {"\n": 300, " ": 16, "\t": 16}

# The characters that fit into PORTA's buffer for a line.
_LONGEST_LINE_OF_PORTA = 99_998
# The characters that fit into the buffer of lrs for a number.
_LONGEST_NUMBER_OF_LRS = 999
# The characters that fit into the buffer of cdd for the line with the linearity.
_LONGEST_LINEARITY_OF_CDD = 4094

# A number that may not fit into 32 bits, such as "2147483648".
_TEN_DIGITS_OR_MORE = re.compile(rb"[0-9]{10,}")
# Tables for `bytes.translate`. After it a plain search finds a long number or word, which is much
# faster than a regular expression.
_DIGITS_TO_NINE = bytes.maketrans(b"0123456789", b"9" * 10)
_NONBLANKS_TO_X = bytes(byte if byte in b" \n" else ord("x") for byte in range(256))


def read_document(path: Source, symmetry_of: Source | None = None) -> Document:
    """Return what a file holds. For a list by SymPol, ``symmetry_of`` is the input of that run."""
    with reading(path):
        text = decode(read_bytes(path))
        check_memory_for_parsing(text, _BYTES_BY_SEPARATOR)
        document = _parse(text, content_suffix(Path(path)))
        return with_whole_orbits(document, text, symmetry_of)


def _parse(text: str, suffix: str) -> Document:
    """Recognise the family of a file by its content, and parse it."""
    # A file may have another family's keyword in a title or a comment, so the order matters.
    has_dim = is_porta(text)
    has_porta_section = has_dim and "SECTION" in text.upper()
    if not has_porta_section and is_cdd(text):
        return from_cdd(text, suffix)
    if is_panda(text, has_dim):
        return from_panda(text)
    if has_dim:
        return from_porta(text, suffix)
    if not text.strip():
        raise FormatError("it is empty")
    if suffix in (".ext", ".ine"):
        return from_cdd(text, suffix)  # This reader can say more exactly what is missing.
    raise FormatError(
        "there is neither PORTA's 'DIM = N', the 'begin' of cdd and lrs, nor a heading of PANDA"
    )


def family_of(format: str) -> str:
    """Return the family of one of the `FORMATS`."""
    return next(family for family, formats in FAMILIES.items() if format in (family, *formats))


def format_of(polyhedron: Description, family: str) -> str:
    """Return the format that a family has for this kind of description."""
    for_generators, for_inequalities = FAMILIES[family]
    return for_inequalities if isinstance(polyhedron, HRepresentation) else for_generators


def to_text(document: Document, statistics: bool = False) -> Iterator[str]:
    """Yield a document's file in pieces, perhaps with PORTA's ``statistics`` of each row."""
    remarks = statistics_of(_coefficients_as_written(document)) if statistics else ()
    if document.family == "porta":
        yield from to_porta(document, remarks)
    elif document.family == "panda":
        yield from to_panda(document, remarks)
    else:
        yield from to_cdd(document.polyhedron)
        yield "".join(f"* ({label:3}) # {remark}\n" for label, remark in enumerate(remarks, 1))


def _coefficients_as_written(document: Document) -> Iterable[Vector]:
    """Return the rows without their constants, in the order and with the signs of the file."""
    polyhedron = document.polyhedron
    is_for_cdd = document.family == "cdd"
    if isinstance(polyhedron, HRepresentation):
        sign = -1 if is_for_cdd else 1
        rows = (*polyhedron.equations, *polyhedron.inequalities)
        return (tuple(sign * coefficient for coefficient in row[:-1]) for row in rows)
    rays = (*polyhedron.lines, *polyhedron.rays) if is_for_cdd else all_rays(polyhedron)
    return (*rays, *polyhedron.points)


def encoded_for(text: Iterable[str], family: str) -> list[bytes]:
    """Return the pieces as bytes, and warn of numbers and lines that are too long for a family."""
    pieces = [piece.encode() for piece in text]
    if family == "cdd":
        if any(map(_has_number_too_long_for_lrs, pieces)):
            warn_caller("cdd and lrs cannot read this file: a number has 1000 characters or more")
        if any(map(_is_linearity_too_long_for_cdd, pieces)):
            warn_caller("cdd cannot read this file, though lrs can: its linearity line is too long")
    elif any(map(_has_number_beyond_32_bits, pieces)):
        warn_caller(
            f"{family.upper()} cannot read this file: it truncates numbers to 32 bits without a "
            "word. The formats of cdd and lrs have no such limit"
        )
    elif family == "porta" and any(map(_has_line_too_long_for_porta, pieces)):
        warn_caller("PORTA cannot read this file: a line has 100,000 characters or more")
    return pieces


def _has_number_too_long_for_lrs(piece: bytes) -> bool:
    return b"x" * (_LONGEST_NUMBER_OF_LRS + 1) in piece.translate(_NONBLANKS_TO_X)


def _is_linearity_too_long_for_cdd(piece: bytes) -> bool:
    # `to_cdd` yields this line as a piece of its own.
    return piece.startswith(b"linearity") and len(piece) > _LONGEST_LINEARITY_OF_CDD


def _has_number_beyond_32_bits(piece: bytes) -> bool:
    if b"9" * 10 not in piece.translate(_DIGITS_TO_NINE):
        return False
    numbers = (match[0] for match in _TEN_DIGITS_OR_MORE.finditer(piece))
    # The length is tested first, since int() refuses thousands of digits.
    return any(len(digits) > 10 or int(digits) >= 2**31 for digits in numbers)


def _has_line_too_long_for_porta(piece: bytes) -> bool:
    if len(piece) <= _LONGEST_LINE_OF_PORTA:
        return False
    return max(map(len, piece.split(b"\n"))) > _LONGEST_LINE_OF_PORTA
