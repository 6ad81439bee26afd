"""`stab2 porta vint`: the integer points of a system."""

from functools import partial

from stab2.cli import options, stopping
from stab2.cli.commands.porta import files
from stab2.cli.output import note
from stab2.errors import InputError


def vint(
    file: files.System,
    output: files.Output = None,
    time_limit: files.TimeLimit = None,
    force: options.Force = False,
) -> None:
    """List the integer points that satisfy a system.

    The points lie within the file's LOWER_BOUNDS and UPPER_BOUNDS. Without these
    sections, the system itself must be bounded. The result for x.ieq is written
    to x.poi.
    """
    from stab2.formats.polyhedra.document import Document
    from stab2.hull.operations.lattice import integer_points
    from stab2.hull.representations import VRepresentation

    with stopping.time_limit(time_limit):
        given, system = files.read_system(file)
        output, family = files.destination(output, file, ".poi", replaced_suffixes=(".ieq", ".ine"))
        if given.lower and given.upper:
            for number, (low, high) in enumerate(zip(given.lower, given.upper, strict=False), 1):
                if low > high:
                    raise InputError(
                        f"{file}: the lower bound of x{number} is greater than the upper"
                    )
        else:
            note("LOWER_BOUNDS or UPPER_BOUNDS is missing, so the system must bound the variables")
        task = partial(integer_points, system, given.lower, given.upper)
        points = stopping.in_child_process(task)
    result = Document(VRepresentation(system.dimension, points), family, given.names)
    files.save(result, output, force=force)
