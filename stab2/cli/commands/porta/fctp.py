"""`stab2 porta fctp`: which inequalities are facets."""

from pathlib import Path

from stab2.cli import options
from stab2.cli.commands.porta import files
from stab2.cli.output import note, print_table
from stab2.cli.output_files import check_outputs, write_polyhedron
from stab2.errors import InputError, warn_caller
from stab2.runtime.compression import unpacked_name


def fctp(system: files.System, points: files.Generators, force: options.Force = False) -> None:
    """Tell of each inequality whether it is valid, and a facet.

    For inequality N of x.ieq, x.ieqN.poi gets the points and rays that violate it, and then
    x.ieqN.poi.poi those on it. If none violates it, x.ieqN.poi gets those on it.
    """
    from stab2.formats.polyhedra.document import Document
    from stab2.formats.polyhedra.families import checked, to_text
    from stab2.hull.operations.validity import dimension_of, slack_signs

    system, h, points, _, v = files.read_pair(system, points)
    if system == "-":
        raise InputError("the results are named after the inequalities, so these need a file")
    if h.equations:
        note("the equations are left out, and the inequalities are counted from 1")
    stem, whole, rows = unpacked_name(system), dimension_of(v), []
    names = [f"{stem}{n}.poi" for n in range(1, len(h.inequalities) + 1)]
    paths = [(Path(name), Path(f"{name}.poi")) for name in names]
    for pair in paths:
        check_outputs(*pair, inputs=[system, points])
    for n, (signs, pair) in enumerate(zip(slack_signs(h.inequalities, v), paths, strict=True), 1):
        outside, tight = (files.chosen(v, flags) for flags in (signs < 0, signs == 0))
        # Rays on the hyperplane make no face without a point on it.
        face = dimension_of(tight) if tight.points else -1
        ending = "" if outside.size else files.dimension_line(face)
        parts = [part for part in (outside, tight) if part.size]
        for part, path in zip(parts, pair, strict=False):
            text = [*to_text(Document(part, "porta")), ending]
            write_polyhedron(checked(text, "porta"), path, force)
        for path in filter(Path.exists, pair[len(parts) :]):
            warn_caller(f"{path} is left from an earlier run, and is no result of this one")
        verdict = "not valid" if outside.size else _verdict(face, whole)
        rows.append((n, outside.size, tight.size, "" if outside.size else face, verdict))
    headings = ("inequality", "violating", "tight", "dimension", "")
    print_table(headings, rows, title=f"The polyhedron has dimension {whole}.", right=range(4))


def _verdict(face: int, whole: int) -> str:
    if face == whole:
        return "valid, as an equation"
    return "facet" if face == whole - 1 >= 0 else "valid, no facet"
