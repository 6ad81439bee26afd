"""`stab2 porta iespo`: the rows of a system that hold for given points and rays."""

from itertools import compress

from stab2.cli import options
from stab2.cli.commands.porta import files


def iespo(
    system: files.System,
    points: files.Generators,
    incidence: options.Incidence = False,
    output: files.Output = None,
    force: options.Force = False,
) -> None:
    """List the inequalities and equations that all the given points and rays satisfy.

    For the inputs x.ieq and y.poi, the result is written to y.poi.ieq.
    """
    from stab2.file_conversion import incidence_table
    from stab2.formats.polyhedra.document import Document
    from stab2.hull.operations.validity import slack_signs
    from stab2.hull.representations import HRepresentation

    given = files.read_system_and_generators(system, points)
    output, family = files.destination(
        output, given.points_file, ".ieq", other_inputs=(given.system_file,)
    )
    inequalities = given.system.inequalities
    equations = given.system.equations
    inequality_violations = (slack_signs(inequalities, given.generators) < 0).sum(axis=1)
    equation_violations = (slack_signs(equations, given.generators) != 0).sum(axis=1)
    valid_system = HRepresentation(
        given.system.dimension,
        tuple(compress(inequalities, inequality_violations == 0)),
        tuple(compress(equations, equation_violations == 0)),
    )
    table = incidence_table(given.points_document, valid_system, family) if incidence else ""
    valid_point = next(iter(given.generators.points), None)
    result = Document(valid_system, family, given.points_document.names, valid=valid_point)
    files.save(result, output, force=force, appendix=table)
