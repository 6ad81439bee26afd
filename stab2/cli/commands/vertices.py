"""`stab2 vertices`: write the vertices of STAB² or SSTAB² for other programs."""

import re
from itertools import compress
from typing import TYPE_CHECKING, Annotated

from stab2.cli import options
from stab2.cli.graph_input import note_the_rows
from stab2.cli.options import argument, choice
from stab2.cli.output import note
from stab2.cli.output_files import check_outputs, choose_format, write_polyhedron
from stab2.cli.polytope_input import PolytopeChoice
from stab2.errors import InputError, TooLargeError
from stab2.runtime.arguments import whole_number
from stab2.runtime.figures import counted

if TYPE_CHECKING:
    from stab2.hull.representations import Vector
    from stab2.runtime.arrays import Flags

# With this a negative K is refused as an order, and not as an unknown option.
CONTEXT = {"ignore_unknown_options": True}

# A value of K that is an order, such as "5", and not a graph.
_ORDER = re.compile(r"[+-]?[0-9]{1,100}")


def vertices(
    k: Annotated[
        str | None,
        argument(
            "K",
            "The number of vertices of a graph without edges. You can also give a graph here, as "
            "for --graph.",
        ),
    ] = None,
    graph: options.GraphOption = None,
    support: options.Support = None,
    scaled: options.Scaled = False,
    form: options.Form = "boolean",
    format: Annotated[
        str | None,
        choice(
            "FORMAT",
            "poi ext",
            "The format of the output: {}. PORTA reads poi, and cdd and lrs read ext. By default "
            "the suffix of --output decides, and otherwise it is poi.",
            "--format",
        ),
    ] = None,
    output: options.Output = None,
    force: options.Force = False,
    complement: options.Complement = False,
    input_format: options.InputFormat = None,
) -> None:
    """Write the vertices of STAB²(G) for PORTA, cdd or lrs.

    The coordinates are the upper triangle of X, row by row: X11, X12, ..., X1k,
    X22, and so on.
    """
    from stab2.file_conversion import file_content
    from stab2.formats.polyhedra.document import Document
    from stab2.hull.representations import VRepresentation
    from stab2.polytope.coordinates import dimension
    from stab2.polytope.forms import checked_form, graph_in_form
    from stab2.polytope.projected_vertices import vertex_coordinates, vertex_vectors
    from stab2.polytope.support import support_flags
    from stab2.polytope.vertices import check_listable

    formats = ("poi", "ext", "porta", "cdd")
    chosen_format = choose_format(format, output, formats, default="PORTA's format")
    form = checked_form(form, scaled)
    order, graph = _order_or_graph(k, graph)
    chosen = PolytopeChoice(order, graph, support, form, complement, input_format)
    chosen.check()
    check_outputs(output, inputs=[graph, support])
    chosen_graph, chosen_support = chosen.load(check_listable)
    n = whole_number(chosen_graph.n, "the number of vertices", minimum=1)
    check_listable(n)
    chosen_graph = graph_in_form(n, chosen_graph, None, form)
    exists = support_flags(chosen_support, chosen_graph)
    vectors = vertex_vectors(chosen_graph, exists, form, scaled)
    note_the_rows(chosen_graph)

    points = vertex_coordinates(vectors, exists, scaled)
    lines = _lines_along_missing_entries(exists)
    polyhedron = VRepresentation(dimension(n), points=points, lines=lines)
    family = "cdd" if chosen_format in ("ext", "cdd") else "porta"
    destination = write_polyhedron(file_content(Document(polyhedron, family)), output, force)
    vertex_count = counted(len(points), "vertex", "vertices")
    content = f"{vertex_count} with {counted(dimension(n), 'coordinate')}"
    if lines:
        content += f", and {counted(len(lines), 'line')} along the entries outside the support"
    note(f"{destination}: {content}")


def _order_or_graph(k: str | None, graph: str | None) -> tuple[int | None, str | None]:
    """Return the order and the graph that the user has given. K may stand for either."""
    from stab2.graphs.graph import MAX_DENSE_VERTICES

    if k is None:
        return None, graph
    if graph is not None:
        raise InputError("give either K or --graph GRAPH, not both")
    if _ORDER.fullmatch(k):
        if whole_number(int(k), "K", minimum=1) > MAX_DENSE_VERTICES:
            raise TooLargeError(f"2^{k} vertices are too many to list: take a smaller K")
        return int(k), None
    if k != "-" and k.startswith("-"):
        raise InputError(f"there is no option {k}")
    return None, k


def _lines_along_missing_entries(exists: "Flags") -> "tuple[Vector, ...]":
    """Return a unit vector for each entry outside the support, since it may have any value.

    Without these lines, a program that reads the file would find the equation X_ij = 0.
    """
    from stab2.polytope.coordinates import to_vector
    from stab2.polytope.vertices import MAX_COORDINATES

    is_missing = to_vector(~exists).tolist()
    if sum(is_missing) * len(is_missing) > MAX_COORDINATES:
        raise TooLargeError(
            f"{sum(is_missing):,} entries outside the support are too many to write a line for "
            "each: take a smaller subgraph"
        )
    coordinates = range(len(is_missing))
    return tuple(
        tuple(int(i == missing) for i in coordinates)
        for missing in compress(coordinates, is_missing)
    )
