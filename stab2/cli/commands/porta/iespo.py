"""`stab2 porta iespo`: the rows of a system that hold for given points and rays."""

from itertools import compress
from typing import Annotated

from stab2.cli import options
from stab2.cli.commands.porta import files
from stab2.cli.options import flag


def iespo(
    system: files.System,
    points: files.Generators,
    incidence: Annotated[bool, flag("-v", "Add the table of incidences.")] = False,
    output: files.Output = None,
    force: options.Force = False,
) -> None:
    """List the inequalities and equations that are valid: x.ieq and y.poi give y.poi.ieq."""
    from dataclasses import replace

    from stab2.file_conversion import incidence_table
    from stab2.formats.polyhedra.document import Document
    from stab2.hull.operations.validity import slack_signs
    from stab2.hull.representations import HRepresentation

    system, h, points, given, v = files.read_pair(system, points)
    output, family = files.destination(output, points, ".ieq", system)
    inequalities = compress(h.inequalities, (slack_signs(h.inequalities, v) < 0).sum(axis=1) == 0)
    equations = compress(h.equations, (slack_signs(h.equations, v) != 0).sum(axis=1) == 0)
    h = HRepresentation(h.dimension, tuple(inequalities), tuple(equations))
    table = incidence_table(replace(given, polyhedron=v), h, family) if incidence else ""
    valid = Document(h, family, given.names, valid=next(iter(v.points), None))
    files.save(valid, output, force, table.encode())
