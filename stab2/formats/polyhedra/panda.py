"""PANDA's files, with names for the variables, maps, and sections that are reduced under them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, repeat

from stab2.errors import FormatError
from stab2.formats.numerals import count
from stab2.formats.polyhedra.document import Document, places_in_order
from stab2.formats.polyhedra.formatting import cells, joined
from stab2.formats.polyhedra.formulas import (
    Formulas,
    default_names,
    map_text,
    unlabelled,
    vector,
    warn_of_labels,
)
from stab2.formats.polyhedra.porta_text import all_rays
from stab2.formats.sizes import check_polyhedron_size
from stab2.formats.text import Line, at, in_line, numbered_lines, quoted, warn
from stab2.hull.representations import (
    Description,
    HRepresentation,
    RowArray,
    Rows,
    Vector,
    VRepresentation,
    coprime,
    divided,
)

Maps = Sequence[tuple[Vector, ...]]

_HEADINGS = {
    "names": "names?|index|indices",
    "maps": "maps?",
    "both": r"vertices\ /\ rays",
    "vertices": "vertices|convex_hull|conv(?=_section)",
    "rays": "rays|conical_hull|cone(?=_section)",
    "equations": "equations?",
    "inequalities": "inequalit(?:ies|y)",
    "end": "end",
}
_HEADING = re.compile(
    rf"(reduced[ _])?(?:{'|'.join(f'(?P<{k}>{v})' for k, v in _HEADINGS.items())})(?:_section)?:?",
    re.IGNORECASE,
)
_PORTAS_OWN = re.compile(r"(con[ve]|inequalit(ies|y))_section:?|end", re.IGNORECASE)
_DIMENSION = re.compile(r"dim(?:ension)?\s*+=\s*+(\S*)", re.IGNORECASE)
_REMARK = re.compile(r"(?<!\S)#.*")
# A variable's name. The lookahead passes over the exponent of a number such as 1e3.
_VARIABLE = re.compile(r"(?!(?<=[0-9.])[eE][-+]?[0-9]+(?![^\s<=>≤≥]))[^\W\d][^-+\s<=>≤≥]*+")
_OUTER = ("equations", "inequalities")


@dataclass
class _PandaSection:
    line: int
    is_reduced: bool
    rows: list[Line] = field(default_factory=list)


def is_panda(text: str, has_dim: bool) -> bool:
    """Tell whether ``text`` has PANDA's headings, and if it ``has_dim``, more than PORTA knows."""
    lines, previous = numbered_lines(text), ""
    for _, line in lines:
        if has_dim and (line.upper().startswith("COMMENT") or previous.lower() == "end"):
            break
        heading = _HEADING.fullmatch(line) if line[0].isalpha() else None
        if heading and not heading["end"] and not (has_dim and _PORTAS_OWN.fullmatch(line)):
            return True
        if previous.upper().startswith("INEQ") and re.fullmatch(
            r"[-+\d\s]+([<=>]+[-+\d\s]+)?", line
        ):
            # Only PANDA has inequalities as plain rows of numbers.
            return len(re.split("[<=>]", line)[0].split()) > 1 and not re.search(r"[-+]\s", line)
        previous = line
    return False


def from_panda(text: str) -> Document:
    """Return the content of a PANDA file, with every member of the orbits of a reduced section."""
    parts, declared = _parts(text)
    names = _names(parts.pop("names", None))
    maps_part = parts.pop("maps", None)
    if not parts:
        raise FormatError("there is no section of vertices, rays or inequalities")
    if not names and not any(part.rows for part in parts.values()):
        raise FormatError("there are no rows: the file may be truncated")
    first = next((kind for kind in parts if kind != "equations"), "equations")
    for kind in [kind for kind in parts if (kind in _OUTER) != (first in _OUTER)]:
        warn(parts.pop(kind).line, f"as for PANDA, this section is ignored after the {first}")
    if not names and not declared and first in _OUTER:
        names = _names_in_rows([row for part in parts.values() for row in part.rows])
    d = _dimension(parts, names, declared)
    formulas = Formulas(d, names)
    maps = [formulas.affine_map(*row) for row in maps_part.rows] if maps_part else []
    for part in parts.values():
        if part.is_reduced and not maps:
            raise at(
                part.line, "the rows stand for orbits, and there are no Maps that give the rest"
            )
    if first in _OUTER:
        return Document(_outer(parts, formulas, d, maps), "panda", names)
    return replace(_inner(parts, d, maps), names=names)


def to_panda(document: Document, labels: Iterable[str] = (), maps: Maps = ()) -> Iterator[str]:
    """Yield the text in pieces. Each row gets the next of the ``labels``, if there are any.

    With ``maps`` the rows stand for their orbits.

    Examples
    --------
    >>> h = HRepresentation(2, ((3, -1, 6),))
    >>> print(*to_panda(Document(h, "panda", ("u", "v"))), sep="", end="")
    Names:
    u v
    <BLANKLINE>
    Inequalities:
    3u -v <= 6
    """
    polyhedron, reduced = document.polyhedron, "Reduced " if maps else ""
    names = document.names or default_names(polyhedron.dimension)
    starts = chain((f"({label}) " if label else "" for label in labels), repeat(""))
    yield f"Names:\n{' '.join(names)}\n"
    if maps:
        yield "\nMaps:\n" + "".join(f"{map_text(rows, names)}\n" for rows in maps)
    sections: dict[str, Iterator[Iterable[str]]] = {}
    if isinstance(polyhedron, HRepresentation):
        if polyhedron.equations:
            sections["Equations"] = _formulas(polyhedron.equations, names, "=")
        # PANDA refuses a file without inequalities.
        rows = polyhedron.inequalities or [(*[0] * len(names), 1)]
        sections[reduced + "Inequalities"] = _formulas(rows, names, "<=")
    else:
        for heading, rows in (("Rays", all_rays(polyhedron)), ("Vertices", polyhedron.points)):
            if rows or heading == "Vertices":
                sections[reduced + heading] = map(joined, cells(rows))
    for heading, blocks in sections.items():
        yield f"\n{heading}:\n"
        for block in blocks:
            yield "".join([f"{start}{line}\n" for line, start in zip(block, starts, strict=False)])


def _formulas(rows: Rows, names: Sequence[str], relation: str) -> Iterator[Iterable[str]]:
    def term(word: str, name: str) -> str:
        size = word.removeprefix("-")
        return "" if word == "0" else f" {'+-'[word[0] == '-']}{'' if size == '1' else size}{name}"

    # PANDA knows no fractions here.
    whole = rows if isinstance(rows, RowArray) else list(map(coprime, rows))
    last = len(names)
    for *terms, sides in cells(whole, lambda j: None if j == last else lambda w: term(w, names[j])):
        lefts = (left[1:].removeprefix("+") or f"0{names[0]}" for left in joined(terms, ""))
        yield [f"{left} {relation} {side}" for left, side in zip(lefts, sides, strict=True)]


def _parts(text: str) -> tuple[dict[str, _PandaSection], Line | None]:
    """Return the rows under each heading, and the line that declares the dimension."""
    parts: dict[str, _PandaSection] = {}
    kind, declared = "end", None
    whole_rows: list[Line] = []
    for number, whole_line in numbered_lines(text):
        line = _REMARK.sub("", unlabelled(whole_line)).strip() if kind != "names" else whole_line
        heading = _HEADING.fullmatch(line)
        if not heading and kind not in ("names", "maps", "end") and whole_line[0] != "#":
            whole_rows.append((number, whole_line))
        # A variable may well be called "index".
        if heading and not (kind == "names" and line.isalpha() and line.islower()):
            kind = str(heading.lastgroup)
            if kind in parts:
                warn(number, f"as for PANDA, this section replaces that of line {parts[kind].line}")
            if kind != "end":
                parts[kind] = _PandaSection(number, bool(heading[1]))
        elif dimension := _DIMENSION.match(line):
            declared = number, dimension[1]
        elif line and kind != "end":
            parts[kind].rows.append((number, line))
        elif re.match(r"[-+0-9]\S*+\s++[-+0-9]|.*[<>]=", line):
            warn(number, f"as for PANDA, {quoted(line)} is ignored outside a section")
    warn_of_labels(whole_rows)
    return parts, declared


def _names(part: _PandaSection | None) -> tuple[str, ...]:
    names: dict[str, None] = {}
    for number, line in part.rows if part else ():
        for name in _REMARK.sub("", line).split():
            if name in names or re.match(r"[-+0-9.(*/<=>]", name):
                fault = "is there twice" if name in names else "starts like a number or a label"
                raise at(number, f"the name {quoted(name)} {fault}")
            names[name] = None
    return tuple(names)


def _names_in_rows(rows: list[Line]) -> tuple[str, ...]:
    """Return the variables of formulas, which PANDA prints without a section that names them."""
    formulas = [line for _, line in rows if re.search("[<=>≤≥]", line)]
    found = {name for line in formulas for name in _VARIABLE.findall(line)}
    if not found:
        return ()
    names = tuple(sorted(found, key=_with_numbers_in_order))
    listed = quoted(" ".join(names))
    doubt = f"there is no section Names, so the {len(names)} variables are taken to be {listed}"
    warn(rows[0][0], f"{doubt}, in this order")
    return names


def _with_numbers_in_order(name: str) -> str:
    """Return a key by which x2 comes before x10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name)


def _dimension(
    parts: dict[str, _PandaSection], names: tuple[str, ...], declared: Line | None
) -> int:
    number, d = next(iter(parts.values())).line, len(names)
    if declared:
        number, d = declared[0], count(declared[1], declared[0])
        if names and d != len(names):
            raise at(number, f"the dimension is {d}, but there are {len(names)} names")
    elif not names:
        rows = ((kind, row) for kind, part in parts.items() for row in part.rows)
        kind, (number, line) = next(rows, ("", (number, "")))
        if not line or re.search(r"[^\W\deE]", line):
            raise at(number, "the variables are unknown: list them in a section 'Names'")
        d = len(vector(number, re.sub("[<=>≤≥]+", " ", line))) - (kind not in ("vertices", "rays"))
    check_polyhedron_size(d, sum(len(part.rows) for part in parts.values()), number)
    return d


def _inner(parts: dict[str, _PandaSection], d: int, maps: Maps) -> Document:
    points, rays, kinds = list[Vector](), list[Vector](), list[bool]()
    for kind, part in parts.items():
        rows = [
            _sized(number, vector(number, line), d + (kind == "both")) for number, line in part.rows
        ]
        found = VRepresentation(d, rows) if kind == "vertices" else VRepresentation(d, (), rows)
        if kind == "both":  # A last entry is a point's denominator, or 0 for a ray.
            scaled = [divided(row[:-1], row[-1]) for row in rows if row[-1]]
            found = VRepresentation(d, scaled, [row[:-1] for row in rows if not row[-1]])
        if part.is_reduced:
            whole = _expanded(found, part, maps)
            assert isinstance(whole, VRepresentation)
            found = replace(whole, points=whole.points if found.points else ())
        points, rays = [*points, *found.points], [*rays, *found.rays]
        kinds += [True] * len(found.points) + [False] * len(found.rays)
    apex = [(0,) * d] if rays else []
    v = VRepresentation(d, tuple(points or apex), tuple(rays))
    return Document(v, "panda", order=places_in_order(kinds))


def _outer(parts: dict[str, _PandaSection], formulas: Formulas, d: int, maps: Maps) -> Description:
    inequalities, equations = list[Vector](), list[Vector]()
    for kind, part in parts.items():
        for number, line in part.rows:
            row, is_equation = _constraint(number, line, formulas, d, kind == "equations")
            if kind == "equations" and not is_equation:
                raise at(number, f"{quoted(line)} stands among the equations, and is none")
            (equations if is_equation else inequalities).append(row)
    h = HRepresentation(d, tuple(inequalities), tuple(equations))
    reduced = [part for part in parts.values() if part.is_reduced]
    return _expanded(h, reduced[0], maps) if reduced else h


def _expanded(given: Description, part: _PandaSection, maps: Maps) -> Description:
    from stab2.hull.operations.expansion import expanded

    with in_line(part.line):
        return expanded(given, maps)


def _constraint(
    number: int, line: str, formulas: Formulas, d: int, is_equation: bool
) -> tuple[Vector, bool]:
    if not formulas.has_relation(line):
        if re.search(r"[^\W\deE]", line):
            raise at(number, f"{quoted(line)} is no heading, and has none of <=, >= and =")
        *a, c = _sized(number, vector(number, line), d + 1)
        return (*a, -c), is_equation
    left, right, direction = formulas.sides(number, line)
    if not re.fullmatch(r"[-+0-9./\s]+", left + right):
        return formulas.constraint(number, line)
    row = _sized(number, vector(number, left), d) + _sized(number, vector(number, right), 1)
    return tuple((direction or 1) * x for x in row), not direction


def _sized(number: int, row: Vector, size: int) -> Vector:
    if len(row) != size:
        raise at(number, f"the row has {len(row)} values, where {size} are expected")
    return row
