"""Files that have one row for each orbit: stab2's own, in every family, and SymPol's."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from stab2.errors import FormatError
from stab2.formats.numerals import Rational, count, spell
from stab2.formats.polyhedra.cdd import read_matrix, to_cdd
from stab2.formats.polyhedra.document import Document
from stab2.formats.polyhedra.formulas import Formulas, default_names, map_text
from stab2.formats.polyhedra.panda import to_panda
from stab2.formats.polyhedra.porta_text import to_porta
from stab2.formats.sizes import check_polyhedron_size
from stab2.formats.text import Source, at, in_line, line_of, numbered_lines, read_text, reading
from stab2.hull.representations import Description, HRepresentation, VRepresentation

if TYPE_CHECKING:
    from stab2.hull.conversion.orbits import OrbitList

_MARK = "UP TO SYMMETRY"
_MARKED = re.compile(
    r"^\W*+(?:UP\sTO\sSYMMETRY(?::\s([0-9,]++)\s[a-z\s]+\sin\s([0-9,]++)\sorbit|[^\S\n]*+$)"
    r"|w\.r\.t\.\sto\sthe\soriginal)",
    re.MULTILINE,
)
_REMARK = re.compile(r"size\s[0-9]++,\sincidence\s[0-9]")
_MAP = re.compile(r"[*#]\smap\s(.*)")


def orbits_text(orbits: "OrbitList", family: str, names: tuple[str, ...] = ()) -> Iterator[str]:
    """Yield a file with a row for each orbit and the maps that give the others, in pieces."""
    from stab2.hull.conversion.orbits import FacetOrbit, VertexOrbit

    d = orbits.ambient_dimension
    facets = [orbit for orbit in orbits.orbits if isinstance(orbit, FacetOrbit)]
    others = [orbit for orbit in orbits.orbits if not isinstance(orbit, FacetOrbit)]
    rays, points = ([orbit for orbit in others if orbit.is_ray == kind] for kind in (True, False))
    polyhedron: Description
    if orbits.of_facets:
        polyhedron = HRepresentation(d, [(*f.a, f.b) for f in facets], orbits.equations)
    else:
        polyhedron = VRepresentation(d, [p.x for p in points], [r.x for r in rays], orbits.lines)
    linear = len(orbits.equations) + len(orbits.lines) * (1 if family == "cdd" else 2)
    listed: list[FacetOrbit | VertexOrbit] = [*facets, *rays, *points]
    labels = [f"size {orbit.size}, incidence {orbit.incidence}" for orbit in listed]
    heading = f"{_MARK}: {orbits}"
    if family == "panda":
        yield f"# {orbits}\n\n"
        document = Document(polyhedron, family, names)
        yield from to_panda(document, [""] * linear + labels, orbits.generators)
        return
    if family == "porta":
        document = Document(polyhedron, family, comments=(heading,))
        yield from to_porta(document, [""] * linear + labels)
    else:
        yield from to_cdd(polyhedron, heading)
        yield "".join(f"* row {i}: {label}\n" for i, label in enumerate(labels, linear + 1))
    variables = default_names(d)
    for rows in orbits.generators:
        yield f"{'#' if family == 'porta' else '*'} map {map_text(rows, variables)}\n"


def orbits_json(orbits: "OrbitList") -> dict[str, Any]:
    """Return the orbits as JSON holds them, with a fraction as a string such as "1/2"."""
    from stab2.hull.conversion.orbits import FacetOrbit, VertexOrbit

    def plain(row: tuple[Rational, ...]) -> list[int | str]:
        return [x if isinstance(x, int) else spell(x) for x in row]

    def member(orbit: FacetOrbit | VertexOrbit) -> dict[str, Any]:
        if isinstance(orbit, FacetOrbit):
            return {"a": plain(orbit.a), "b": orbit.b}
        return {"ray" if orbit.is_ray else "point": plain(orbit.x)}

    listed = [member(o) | {"size": o.size, "incidence": o.incidence} for o in orbits.orbits]
    equations = [{"a": plain(row[:-1]), "b": row[-1]} for row in orbits.equations]
    linear = (
        {"equations": equations} if orbits.of_facets else {"lines": list(map(plain, orbits.lines))}
    )
    generators = [
        {
            "matrix": [plain(row[:-1]) for row in rows],
            "shift": plain(tuple(row[-1] for row in rows)),
        }
        for rows in orbits.generators
    ]
    total = sum(orbit.size for orbit in orbits.orbits)
    group = {"group_order": orbits.group_order, "generators": generators}
    return {"orbits": listed, "count": total, **linear, **group}


def with_whole_orbits(document: Document, text: str, original: Source | None) -> Document:
    """Return a document with every member, if its ``text`` says that the rows stand for orbits.

    SymPol gives the group by its action on the rows of the ``original``, its own input.
    """
    is_marked = "SYMMETRY" in text or "w.r.t." in text
    if not (marked := _MARKED.search(text) if is_marked else None):
        if document.family != "panda" and "incidence" in text and (row := _REMARK.search(text)):
            cause = f"the rows stand for orbits, and the line '{_MARK}' is missing or damaged"
            raise at(line_of(text, row.start()), cause)
        if original is not None:
            raise FormatError(f"it is no list {_MARK} by SymPol, so no original belongs to it")
        return document
    from stab2.hull.operations.expansion import expanded, expanded_by_permutations

    line, given = line_of(text, marked.end()), document.polyhedron
    if marked[1]:
        total, listed = (count(part.replace(",", ""), line) for part in marked.groups())
        check_polyhedron_size(given.dimension, total, line)
        formulas = Formulas(given.dimension)
        found = ((number, _MAP.match(row)) for number, row in numbered_lines(text))
        maps = [formulas.affine_map(number, row[1]) for number, row in found if row]
        with in_line(line):
            whole = expanded(given, maps) if maps else given
        if whole.size - given.size != total - listed:
            raise at(line, f"the maps do not give {total:,} rows: the file may be truncated")
    elif not (permutations := _permutations(text, line)):
        whole = given
    elif original is None:
        raise at(
            line,
            "the rows stand for orbits, under a group that SymPol gives on the rows of its input: "
            "name that file with --symmetry-of",
        )
    else:
        source = read_text(original)
        with reading(original):
            rows = list(dict.fromkeys(row for _, row in read_matrix(source)[0].rows))
        with in_line(line):
            whole = expanded_by_permutations(given, rows, permutations)
    return replace(document, polyhedron=whole, order=None, comments=())


def _permutations(text: str, line: int) -> list[list[list[int]]]:
    """Return the cycles of each generator of SymPol's group, counted from 0."""
    lines = (found for found in numbered_lines(text) if found[1][0] not in "*#")
    line = next((number for number, words in lines if words == "permutation group"), line)
    rest = list(lines)
    if not rest or count(rest[0][1], rest[0][0]) >= len(rest):
        raise at(
            line, "the rows stand for orbits, and the permutation group is missing or cut short"
        )
    return [
        [[count(word, number) - 1 for word in cycle.split()] for cycle in words.split(",")]
        for number, words in rest[1 : 1 + int(rest[0][1])]
    ]
