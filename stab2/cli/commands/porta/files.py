"""The files that PORTA's programs read, and the names under which they write."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stab2.cli.options import argument, option
from stab2.cli.output import note
from stab2.cli.output_files import check_outputs, choose_format, write_polyhedron
from stab2.errors import InputError
from stab2.runtime.compression import unpacked_name

if TYPE_CHECKING:
    from stab2.formats.polyhedra.document import Document
    from stab2.hull.representations import HRepresentation, Rows, VRepresentation
    from stab2.runtime.arrays import Flags

System = Annotated[str, argument("FILE.ieq", "Inequalities, in any format that traf reads.")]
Generators = Annotated[str, argument("FILE.poi", "Points and rays. The order of the two is free.")]
Output = Annotated[Path | None, option("FILE", "Write here, or to standard output for -.")]
GiveUp = Annotated[float | None, option("SECONDS", "Give up after this time.")]
LongNumbers = Annotated[bool, typer.Option("-l", hidden=True)]


def read_system(file: str) -> "tuple[Document, HRepresentation]":
    """Return a file that must hold inequalities, and these."""
    from stab2.formats.polyhedra.families import read_document
    from stab2.hull.representations import HRepresentation

    document = read_document(file)
    if not isinstance(document.polyhedron, HRepresentation):
        raise InputError(f"{file} holds points, and inequalities are expected")
    return document, document.polyhedron


def read_pair(*files: str) -> "tuple[str, HRepresentation, str, Document, VRepresentation]":
    """Return the name and content of the inequalities, and of the generators without lines."""
    from stab2.file_conversion import warn_of_bounds
    from stab2.formats.polyhedra.families import read_document
    from stab2.formats.polyhedra.porta_text import all_rays
    from stab2.hull.representations import HRepresentation, VRepresentation

    read = [(file, read_document(file)) for file in files]
    read.sort(key=lambda pair: isinstance(pair[1].polyhedron, VRepresentation))
    (system, outer), (points, inner) = read
    h, v = outer.polyhedron, inner.polyhedron
    if not (isinstance(h, HRepresentation) and isinstance(v, VRepresentation)):
        both = "inequalities" if isinstance(v, HRepresentation) else "points"
        raise InputError(
            f"both files hold {both}: one of inequalities and one of points are needed"
        )
    if h.dimension != v.dimension:
        raise InputError(f"{system} has dimension {h.dimension}, and {points} has {v.dimension}")
    warn_of_bounds(outer)
    inner = replace(inner, order=None) if v.lines else inner
    return system, h, points, inner, VRepresentation(v.dimension, v.points, all_rays(v))


def chosen(v: "VRepresentation", flags: "Flags") -> "VRepresentation":
    """Return the points and then the rays that are flagged."""

    def part(rows: "Rows", start: int) -> "Rows":
        return tuple(row for row, flag in zip(rows, flags[start:].tolist(), strict=False) if flag)

    return replace(v, points=part(v.points, 0), rays=part(v.rays, len(v.points)))


def destination(
    output: Path | None, file: str, ending: str, *inputs: str, drop: tuple[str, ...] = ()
) -> tuple[Path | None, str]:
    """Return where to write, by default to ``file`` with an ``ending``; and the family.

    A suffix of the file that is among ``drop`` is left out.
    """
    from stab2.formats.polyhedra.families import FAMILIES, FORMATS, family_of

    if output is None and file != "-":
        stem = Path(unpacked_name(file))
        output = Path(f"{stem.with_suffix('') if stem.suffix in drop else stem}{ending}")
    wanted = choose_format(None, output, FORMATS, "PORTA's format") or "porta"
    family, holds_points = family_of(wanted), ending.endswith(".poi")
    if wanted not in (family, fitting := FAMILIES[family][not holds_points]):
        content = "points" if holds_points else "inequalities"
        raise InputError(f"{output} would hold {content}: give it the suffix .{fitting}")
    check_outputs(output, inputs=[file, *inputs])
    return output, family


def save(
    document: "Document", output: Path | None, force: bool, *more: bytes, statistics: bool = False
) -> None:
    """Write a document and ``more`` after its end, and say what the file holds."""
    from stab2.formats.polyhedra.document import summary
    from stab2.formats.polyhedra.families import file_content

    pieces = [*file_content(document, statistics), *more]
    note(f"{write_polyhedron(pieces, output, force)}: {summary(document.polyhedron)}")


def dimension_line(dimension: int) -> str:
    """Return what PORTA's dim prints, and appends to a file."""
    return f"DIMENSION OF THE POLYHEDRON : {dimension}\n"
