"""`stab2 porta dim`: the dimension and the affine hull."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from stab2.cli import options, stopping
from stab2.cli.commands.porta import files
from stab2.cli.options import argument, flag
from stab2.cli.output import note
from stab2.cli.output_files import write_polyhedron
from stab2.errors import warn_caller
from stab2.runtime.files import atomic_write, describe

if TYPE_CHECKING:
    from stab2.hull.representations import Rows


def dim(
    file: Annotated[
        str, argument("FILE.poi", "A file of points and rays, or a file of inequalities.")
    ],
    protocol: Annotated[
        bool,
        flag(
            "-p",
            "Also write the result to a file, whose name is that of the input with .prt added.",
        ),
    ] = False,
    force: options.Force = False,
    long_numbers: files.LongNumbers = False,
) -> None:
    """Print the dimension of a polyhedron, and the equations of its affine hull.

    As in PORTA, the dimension is also appended to the input, if that is an
    uncompressed .poi file.
    """
    from stab2.file_conversion import warn_of_bounds
    from stab2.formats.polyhedra.families import read_document
    from stab2.hull.operations.validity import affine_hull
    from stab2.hull.representations import VRepresentation

    document = read_document(file)
    warn_of_bounds(document)
    given = document.polyhedron
    equations = stopping.in_child_process(partial(affine_hull, given))
    dimension = -1 if equations is None else given.dimension - len(equations)
    dimension_line = files.dimension_line(dimension)
    report = dimension_line
    if equations:
        report += _equations_text(equations, given.dimension)
    print(report, end="")

    if file == "-":
        return
    if protocol:
        write_polyhedron([report.encode()], Path(f"{file}.prt"), force)
    if document.family == "porta" and isinstance(given, VRepresentation):
        _append_line(Path(file), dimension_line.encode())


def _equations_text(equations: "Rows", ambient_dimension: int) -> str:
    """Return the numbered equations under their heading, as PORTA prints them."""
    from stab2.formats.polyhedra.porta_text import formula_blocks

    blocks = formula_blocks(equations, ambient_dimension, "==")
    formulas = (formula for block in blocks for formula in block)
    lines = [f"({number:3}) {formula}\n" for number, formula in enumerate(formulas, 1)]
    return "\nequations :\n" + "".join(lines)


def _append_line(path: Path, line: bytes) -> None:
    """Add a line to a file of plain text, unless that is already its last line."""
    try:
        content = path.read_bytes() if path.is_file() else b""
        # A pipe, a compressed file or one in UTF-16 fails this test, and stays as it is.
        is_plain_text = b"END" in content.upper() and b"\0" not in content
        if not is_plain_text or content.endswith(line):
            return
        # This raises an error for a read-only file, which an atomic write would replace.
        path.open("ab").close()
        if not content.endswith(b"\n"):
            content += b"\n"
        with atomic_write(path) as stream:
            stream.write(content + line)
        note(f"{path}: the dimension is appended")
    except OSError as error:
        warn_caller(f"the dimension is not appended: {describe(error)}")
