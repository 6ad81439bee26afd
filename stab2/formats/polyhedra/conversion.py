"""From the file of one representation of a polyhedron to the text of the other."""

from dataclasses import replace

from stab2.formats.polyhedra.families import Polyhedron, incidence_table, to_format
from stab2.formats.polyhedra.porta_tables import in_porta_order
from stab2.hull.convert import to_generators, to_inequalities
from stab2.hull.representations import HRepresentation
from stab2.runtime.arguments import Reporter
from stab2.runtime.figures import counted


def converted_text(
    given: Polyhedron,
    family: str,
    statistics: bool,
    incidence: bool,
    progress: Reporter,
) -> tuple[str, str]:
    """Return the text of the other representation, and what it holds."""
    result: Polyhedron
    if isinstance(given, HRepresentation):
        result, valid = to_generators(given, progress=progress), None
    else:
        result, valid = to_inequalities(given, progress=progress), next(iter(given.points), None)
        result = replace(result, inequalities=in_porta_order(result.inequalities))
    text = to_format(result, family, valid, statistics=statistics)
    return text + incidence_table(given, result, family) if incidence else text, summary(result)


def summary(polyhedron: Polyhedron) -> str:
    """Return the numbers of rows of each kind, in words."""
    if isinstance(polyhedron, HRepresentation):
        parts = [
            (polyhedron.inequalities, "inequality", "inequalities"),
            (polyhedron.equations, "equation", "equations"),
        ]
    elif not polyhedron.points:
        return "the empty set"
    else:
        parts = [
            (polyhedron.points, "point", "points"),
            (polyhedron.rays, "ray", "rays"),
            (polyhedron.lines, "line", "lines"),
        ]
    counts = [counted(len(rows), one, many) for rows, one, many in parts if rows]
    return ", ".join(counts) or "the whole space"
