"""`stab2 porta posie`: the points and rays that satisfy a system."""

from stab2.cli import options
from stab2.cli.commands.porta import files


def posie(
    system: files.System,
    points: files.Generators,
    output: files.Output = None,
    force: options.Force = False,
) -> None:
    """List those of the given points and rays that satisfy a system.

    For the inputs x.ieq and y.poi, the result is written to x.ieq.poi.
    """
    from stab2.formats.polyhedra.document import Document
    from stab2.hull.operations.validity import slack_signs

    given = files.read_system_and_generators(system, points)
    output, family = files.destination(
        output, given.system_file, ".poi", other_inputs=(given.points_file,)
    )
    inequalities_hold = (slack_signs(given.system.inequalities, given.generators) >= 0).all(axis=0)
    equations_hold = (slack_signs(given.system.equations, given.generators) == 0).all(axis=0)
    feasible = files.selected(given.generators, inequalities_hold & equations_hold)
    files.save(Document(feasible, family, given.points_document.names), output, force=force)
