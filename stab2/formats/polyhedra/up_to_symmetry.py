"""Files that list one row of each orbit under a group of symmetries.

stab2 writes such a file in every family. For PANDA it uses reduced sections, which `panda` reads.
For PORTA and cdd it adds comments: a heading "UP TO SYMMETRY" with the counts, and a line for each
affine map that generates the group. SymPol writes a file of cdd, and gives the group by
permutations of the rows of its input.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from stab2.errors import FormatError
from stab2.formats.numerals import count, format_rational
from stab2.formats.polyhedra.cdd import read_matrix, to_cdd
from stab2.formats.polyhedra.document import Document
from stab2.formats.polyhedra.formulas import FormulaParser, default_names, format_map
from stab2.formats.polyhedra.panda import to_panda
from stab2.formats.polyhedra.porta_text import to_porta
from stab2.formats.sizes import check_polyhedron_size
from stab2.formats.text import Source, at, in_line, line_of, numbered_lines, read_text, reading
from stab2.hull.representations import Description, HRepresentation, Vector, VRepresentation

if TYPE_CHECKING:
    from stab2.hull.conversion.orbits import FacetOrbit, OrbitList, VertexOrbit

_HEADING_WORDS = "UP TO SYMMETRY"

# The line that says that the rows stand for orbits. stab2 writes it with counts, as in
# "* UP TO SYMMETRY: 1,024 facets in 3 orbits". SymPol writes "* UP TO SYMMETRY" alone, and
# "* w.r.t. to the original inequalities/vertices" with its group.
_HEADING = re.compile(
    r"^\W*+(?:UP\sTO\sSYMMETRY"
    r"(?::\s(?P<rows>[0-9,]++)\s[a-z\s]+\sin\s(?P<orbits>[0-9,]++)\sorbit|[^\S\n]*+$)"
    r"|w\.r\.t\.\sto\sthe\soriginal)",
    re.MULTILINE,
)
# The start of stab2's remark on an orbit, such as "size 12, incidence 6".
_ORBIT_REMARK = re.compile(r"size\s[0-9]++,\sincidence\s[0-9]")
# stab2's comment with a generator of the group, such as "# map x2 -x1+1".
_MAP_LINE = re.compile(r"[*#]\smap\s(?P<images>.*)")


def orbits_text(orbits: "OrbitList", family: str, names: tuple[str, ...] = ()) -> Iterator[str]:
    """Yield a file with a row for each orbit and the maps that give the others, in pieces."""
    polyhedron, in_file_order = _representatives(orbits)
    remarks = [f"size {orbit.size}, incidence {orbit.incidence}" for orbit in in_file_order]
    # The equations and lines come first, and get no remark. PORTA and PANDA have no lines, and
    # take two opposite rays for each.
    rows_per_line = 1 if family == "cdd" else 2
    linear_count = len(orbits.equations) + rows_per_line * len(orbits.lines)
    remark_of_each_row = [""] * linear_count + remarks

    if family == "panda":
        yield f"# {orbits}\n\n"
        document = Document(polyhedron, family, names)
        yield from to_panda(document, remark_of_each_row, orbits.generators)
        return
    heading = f"{_HEADING_WORDS}: {orbits}"
    if family == "porta":
        comment_mark = "#"
        document = Document(polyhedron, family, comments=(heading,))
        yield from to_porta(document, remark_of_each_row)
    else:
        comment_mark = "*"
        yield from to_cdd(polyhedron, heading)
        numbered = enumerate(remarks, linear_count + 1)
        yield "".join(f"* row {row}: {remark}\n" for row, remark in numbered)
    variables = default_names(orbits.ambient_dimension)
    for generator in orbits.generators:
        yield f"{comment_mark} map {format_map(generator, variables)}\n"


def _representatives(orbits: "OrbitList") -> tuple[Description, "list[FacetOrbit | VertexOrbit]"]:
    """Return a description with one row of each orbit, and the orbits as a file orders them."""
    from stab2.hull.conversion.orbits import FacetOrbit, VertexOrbit

    dimension = orbits.ambient_dimension
    if orbits.of_facets:
        facets = [orbit for orbit in orbits.orbits if isinstance(orbit, FacetOrbit)]
        inequalities = [(*facet.a, facet.b) for facet in facets]
        return HRepresentation(dimension, inequalities, orbits.equations), [*facets]
    vertices = [orbit for orbit in orbits.orbits if isinstance(orbit, VertexOrbit)]
    rays = [orbit for orbit in vertices if orbit.is_ray]
    points = [orbit for orbit in vertices if not orbit.is_ray]
    polyhedron = VRepresentation(
        dimension,
        points=[point.x for point in points],
        rays=[ray.x for ray in rays],
        lines=orbits.lines,
    )
    return polyhedron, [*rays, *points]


def orbits_json(orbits: "OrbitList") -> dict[str, Any]:
    """Return the orbits as JSON holds them, with a fraction as a string such as "1/2"."""
    record: dict[str, Any] = {
        "orbits": [_orbit_json(orbit) for orbit in orbits.orbits],
        "count": sum(orbit.size for orbit in orbits.orbits),
    }
    if orbits.of_facets:
        record["equations"] = [
            {"a": _vector_json(row[:-1]), "b": row[-1]} for row in orbits.equations
        ]
    else:
        record["lines"] = [_vector_json(line) for line in orbits.lines]
    record["group_order"] = orbits.group_order
    record["generators"] = [
        {
            "matrix": [_vector_json(row[:-1]) for row in generator],
            "shift": _vector_json(tuple(row[-1] for row in generator)),
        }
        for generator in orbits.generators
    ]
    return record


def _orbit_json(orbit: "FacetOrbit | VertexOrbit") -> dict[str, Any]:
    from stab2.hull.conversion.orbits import FacetOrbit

    representative: dict[str, Any]
    if isinstance(orbit, FacetOrbit):
        representative = {"a": _vector_json(orbit.a), "b": orbit.b}
    elif orbit.is_ray:
        representative = {"ray": _vector_json(orbit.x)}
    else:
        representative = {"point": _vector_json(orbit.x)}
    return {**representative, "size": orbit.size, "incidence": orbit.incidence}


def _vector_json(vector: Vector) -> list[int | str]:
    return [entry if isinstance(entry, int) else format_rational(entry) for entry in vector]


def with_whole_orbits(document: Document, text: str, original: Source | None) -> Document:
    """Return a document with every member, if its ``text`` says that the rows stand for orbits.

    ``original`` is the file that SymPol was given, on whose rows SymPol's group acts.
    """
    # Looking for the plain words first is much faster than the regular expression.
    may_have_heading = "SYMMETRY" in text or "w.r.t." in text
    heading = _HEADING.search(text) if may_have_heading else None
    if heading is None:
        _check_is_whole_list(document, text, original)
        return document
    heading_line = line_of(text, heading.end())
    if heading["rows"]:
        whole = _expand_own_list(document.polyhedron, text, heading, heading_line)
    else:
        whole = _expand_sympol_list(document.polyhedron, text, original, heading_line)
    return replace(document, polyhedron=whole, order=None, comments=())


def _check_is_whole_list(document: Document, text: str, original: Source | None) -> None:
    """Refuse a file without the heading, if there are other signs that it is a list of orbits."""
    if document.family != "panda" and "incidence" in text:
        remark = _ORBIT_REMARK.search(text)
        if remark:
            cause = f"the line '{_HEADING_WORDS}' is missing or damaged"
            raise at(line_of(text, remark.start()), f"the rows stand for orbits, and {cause}")
    if original is not None:
        raise FormatError(f"it is no list {_HEADING_WORDS} by SymPol, so no original belongs to it")


def _expand_own_list(
    listed: Description, text: str, heading: re.Match[str], heading_line: int
) -> Description:
    """Return the whole orbits of a list by stab2, which must have as many rows as it declares."""
    from stab2.hull.operations.expansion import expanded

    row_count = count(heading["rows"].replace(",", ""), heading_line)
    orbit_count = count(heading["orbits"].replace(",", ""), heading_line)
    check_polyhedron_size(listed.dimension, row_count, heading_line)
    parser = FormulaParser(listed.dimension)
    maps = []
    for number, line in numbered_lines(text):
        if map_line := _MAP_LINE.match(line):
            maps.append(parser.affine_map(number, map_line["images"]))
    with in_line(heading_line):
        whole = expanded(listed, maps) if maps else listed
    if whole.size - listed.size != row_count - orbit_count:
        cause = f"the maps do not give {row_count:,} rows: the file may be truncated"
        raise at(heading_line, cause)
    return whole


def _expand_sympol_list(
    listed: Description, text: str, original: Source | None, heading_line: int
) -> Description:
    """Return the whole orbits of a list by SymPol."""
    from stab2.hull.operations.expansion import expanded_by_permutations

    permutations = _parse_permutations(text, heading_line)
    if not permutations:
        return listed
    if original is None:
        raise at(
            heading_line,
            "the rows stand for orbits, under a group that SymPol gives on the rows of its input: "
            "name that file with --symmetry-of",
        )
    original_text = read_text(original)
    with reading(original):
        matrix, _ = read_matrix(original_text)
    distinct_rows = list(dict.fromkeys(row for _, row in matrix.rows))
    with in_line(heading_line):
        return expanded_by_permutations(listed, distinct_rows, permutations)


def _parse_permutations(text: str, heading_line: int) -> list[list[list[int]]]:
    """Return the cycles of each generator of SymPol's group, with rows counted from 0.

    After the line "permutation group" comes the number of generators, and then a line such as
    "1 2,3 4 5" for each.
    """
    lines = ((number, line) for number, line in numbered_lines(text) if line[0] not in "*#")
    group_line = next(
        (number for number, line in lines if line == "permutation group"), heading_line
    )
    cut_short = "the rows stand for orbits, and the permutation group is missing or cut short"
    first = next(lines, None)
    if first is None:
        raise at(group_line, cut_short)
    count_line, count_word = first
    generator_count = count(count_word, count_line)
    generator_lines = list(lines)[:generator_count]
    if len(generator_lines) < generator_count:
        raise at(group_line, cut_short)
    return [
        [[count(word, number) - 1 for word in cycle.split()] for cycle in line.split(",")]
        for number, line in generator_lines
    ]
