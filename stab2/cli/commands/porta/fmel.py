"""`stab2 porta fmel`: eliminate variables."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from stab2.cli import options, stopping
from stab2.cli.commands.porta import files
from stab2.errors import InputError

if TYPE_CHECKING:
    from stab2.hull.representations import Vector


def fmel(
    file: files.System,
    output: files.Output = None,
    time_limit: files.TimeLimit = None,
    force: options.Force = False,
    porta_only: Annotated[int, typer.Option("-p", "-c", "-l", count=True, hidden=True)] = 0,
) -> None:
    """Eliminate variables from a system of inequalities.

    The file's section ELIMINATION_ORDER names the variables. The result is a
    minimal system, and for x.ieq it is written to x.ieq.ieq. PORTA's flags -p,
    -c and -l are accepted, and have no effect.
    """
    from stab2.file_conversion import warn_of_bounds
    from stab2.formats.polyhedra.document import Document
    from stab2.formats.polyhedra.porta_tables import in_porta_order
    from stab2.hull.operations.projection import without_variables

    with stopping.time_limit(time_limit):
        given, system = files.read_system(file)
        eliminated = _variables_to_eliminate(given.elimination, file)
        output, family = files.destination(output, file, ".ieq")
        warn_of_bounds(given)
        result = stopping.in_child_process(partial(without_variables, system, eliminated))
        result = replace(result, inequalities=in_porta_order(result.inequalities))
    files.save(Document(result, family), output, force=force)


def _variables_to_eliminate(elimination_order: "Vector | None", file: str) -> list[int]:
    """Check a file's ELIMINATION_ORDER, and return the variables that it names, counted from 0.

    The order itself is not used, because it does not affect the minimal system.
    """
    if elimination_order is None:
        raise InputError(f"{file}: there is no ELIMINATION_ORDER that names the variables")
    steps = sorted(step for step in elimination_order if step != 0)
    if steps != list(range(1, len(steps) + 1)):
        raise InputError(
            f"{file}: ELIMINATION_ORDER has 0 for each variable that stays, and 1, 2, 3 and so "
            "on for the others, each once"
        )
    return [variable for variable, step in enumerate(elimination_order) if step != 0]
