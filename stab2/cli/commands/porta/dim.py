"""`stab2 porta dim`: the dimension and the affine hull."""

from pathlib import Path
from typing import Annotated

from stab2.cli import options, stopping
from stab2.cli.commands.porta import files
from stab2.cli.options import argument, flag
from stab2.cli.output import note
from stab2.cli.output_files import write_polyhedron
from stab2.errors import warn_caller
from stab2.runtime.files import atomic_write, describe


def dim(
    file: Annotated[str, argument("FILE.poi", "Points and rays, or inequalities.")],
    protocol: Annotated[bool, flag("-p", "Also write the result to FILE.prt.")] = False,
    force: options.Force = False,
    long_numbers: files.LongNumbers = False,
) -> None:
    """Print the dimension and the equations, and append the dimension to a .poi file."""
    from functools import partial

    from stab2.file_conversion import warn_of_bounds
    from stab2.formats.polyhedra.families import read_document
    from stab2.formats.polyhedra.porta_text import formula_blocks
    from stab2.hull.operations.validity import affine_hull
    from stab2.hull.representations import VRepresentation

    document = read_document(file)
    warn_of_bounds(document)
    given = document.polyhedron
    equations = stopping.in_child_process(partial(affine_hull, given))
    report = line = files.dimension_line(
        -1 if equations is None else given.dimension - len(equations)
    )
    if equations:
        rows = (row for block in formula_blocks(equations, given.dimension, "==") for row in block)
        report += "\nequations :\n" + "".join(f"({i:3}) {row}\n" for i, row in enumerate(rows, 1))
    print(report, end="")
    if protocol and file != "-":
        write_polyhedron([report.encode()], Path(f"{file}.prt"), force)
    if document.family == "porta" and isinstance(given, VRepresentation) and file != "-":
        _append(Path(file), line.encode())


def _append(path: Path, line: bytes) -> None:
    """Add a line to a plain file, unless it ends so already."""
    try:
        content = path.read_bytes() if path.is_file() else b""
        # Packed files, wide encodings and pipes stay as they are.
        if b"END" not in content.upper() or b"\0" in content or content.endswith(line):
            return
        path.open("ab").close()  # A file that is read-only is not to be replaced.
        with atomic_write(path) as stream:
            stream.write(content + b"\n" * (not content.endswith(b"\n")) + line)
        note(f"{path}: the dimension is appended")
    except OSError as error:
        warn_caller(f"the dimension is not appended: {describe(error)}")
