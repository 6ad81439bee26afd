"""`stab2 porta portsort`: sort and format a file."""

from dataclasses import replace
from typing import Annotated

from stab2.cli import options
from stab2.cli.commands.porta import files
from stab2.cli.options import argument


def portsort(
    file: Annotated[str, argument("FILE", "Inequalities, or points and rays.")],
    statistics: options.Statistics = False,
    output: files.Output = None,
    force: options.Force = False,
) -> None:
    """Sort and format the rows: x.ieq gives x.ieq.ieq, and x.poi gives x.poi.poi."""
    from stab2.file_conversion import warn_of_bounds
    from stab2.formats.polyhedra.families import read_document
    from stab2.formats.polyhedra.porta_tables import in_porta_order, vectors_in_porta_order
    from stab2.hull.representations import HRepresentation, VRepresentation

    document = read_document(file)
    given, d = document.polyhedron, document.polyhedron.dimension
    if isinstance(given, HRepresentation):
        output, family = files.destination(output, file, ".ieq")
        rows = [in_porta_order(tuple(part)) for part in (given.inequalities, given.equations)]
        document = replace(document, polyhedron=HRepresentation(d, *rows))
    else:
        output, family = files.destination(output, file, ".poi")
        rows = [vectors_in_porta_order(part) for part in (given.points, given.rays, given.lines)]
        document = replace(document, polyhedron=VRepresentation(d, *rows))
    if family != "porta":
        warn_of_bounds(document)
    files.save(replace(document, family=family), output, force, statistics=statistics)
