"""`stab2 porta portsort`: sort and format a file."""

from dataclasses import replace
from typing import Annotated

from stab2.cli import options
from stab2.cli.commands.porta import files
from stab2.cli.options import argument


def portsort(
    file: Annotated[str, argument("FILE", "A file of inequalities, or a file of points and rays.")],
    statistics: options.Statistics = False,
    output: files.Output = None,
    force: options.Force = False,
) -> None:
    """Sort and format the rows of a file.

    The result for x.ieq is written to x.ieq.ieq, and that for x.poi to
    x.poi.poi.
    """
    from stab2.file_conversion import warn_of_bounds
    from stab2.formats.polyhedra.families import read_document
    from stab2.formats.polyhedra.porta_tables import in_porta_order, vectors_in_porta_order
    from stab2.hull.representations import HRepresentation, VRepresentation

    document = read_document(file)
    given = document.polyhedron
    in_order: HRepresentation | VRepresentation
    if isinstance(given, HRepresentation):
        output, family = files.destination(output, file, ".ieq")
        in_order = HRepresentation(
            given.dimension,
            inequalities=in_porta_order(tuple(given.inequalities)),
            equations=in_porta_order(tuple(given.equations)),
        )
    else:
        output, family = files.destination(output, file, ".poi")
        in_order = VRepresentation(
            given.dimension,
            points=vectors_in_porta_order(given.points),
            rays=vectors_in_porta_order(given.rays),
            lines=vectors_in_porta_order(given.lines),
        )
    if family != "porta":  # Only PORTA's format keeps the bounds.
        warn_of_bounds(document)
    result = replace(document, polyhedron=in_order, family=family)
    files.save(result, output, force=force, statistics=statistics)
