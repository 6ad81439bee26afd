"""`stab2 porta posie`: the points and rays that satisfy a system."""

from stab2.cli import options
from stab2.cli.commands.porta import files


def posie(
    system: files.System,
    points: files.Generators,
    output: files.Output = None,
    force: options.Force = False,
) -> None:
    """List the points and rays that satisfy the system: x.ieq and y.poi give x.ieq.poi."""
    import numpy as np

    from stab2.formats.polyhedra.document import Document
    from stab2.hull.operations.validity import slack_signs

    system, h, points, given, v = files.read_pair(system, points)
    output, family = files.destination(output, system, ".poi", points)
    violations = [slack_signs(h.inequalities, v) < 0, slack_signs(h.equations, v) != 0]
    feasible = files.chosen(v, np.vstack(violations).sum(axis=0) == 0)
    files.save(Document(feasible, family, given.names), output, force)
