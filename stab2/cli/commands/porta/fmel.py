"""`stab2 porta fmel`: eliminate variables."""

from functools import partial
from typing import Annotated

import typer

from stab2.cli import options, stopping
from stab2.cli.commands.porta import files
from stab2.errors import InputError


def fmel(
    file: files.System,
    output: files.Output = None,
    time_limit: files.GiveUp = None,
    force: options.Force = False,
    porta_only: Annotated[int, typer.Option("-p", "-c", "-l", count=True, hidden=True)] = 0,
) -> None:
    """Eliminate the variables of ELIMINATION_ORDER, to a minimal system: x.ieq gives x.ieq.ieq.

    PORTA's -p, -c and -l are accepted, without effect.
    """
    from stab2.file_conversion import warn_of_bounds
    from stab2.formats.polyhedra.document import Document
    from stab2.formats.polyhedra.porta_tables import in_porta_order
    from stab2.hull.operations.projection import without_variables
    from stab2.hull.representations import HRepresentation

    with stopping.time_limit(time_limit):
        given, h = files.read_system(file)
        if given.elimination is None:
            raise InputError(f"{file}: there is no ELIMINATION_ORDER that names the variables")
        steps = sorted(filter(None, given.elimination))
        if steps != list(range(1, len(steps) + 1)):
            raise InputError(
                f"{file}: ELIMINATION_ORDER has 0 for each variable that stays, and 1, 2, 3 and so "
                "on for the others, each once"
            )
        output, family = files.destination(output, file, ".ieq")
        warn_of_bounds(given)
        gone = [j for j, step in enumerate(given.elimination) if step]
        h = stopping.in_child_process(partial(without_variables, h, gone))
        h = HRepresentation(h.dimension, in_porta_order(h.inequalities), h.equations)
    files.save(Document(h, family), output, force)
