"""`stab2 vertices`: write the vertices of STAB² or SSTAB² for other programs."""

import re
from typing import TYPE_CHECKING, Annotated

from stab2.cli import options
from stab2.cli.graph_input import load, note_the_rows
from stab2.cli.options import argument, choice
from stab2.cli.output import note
from stab2.cli.output_files import check_outputs, choose_format, write_polyhedron
from stab2.errors import InputError, TooLargeError
from stab2.runtime.arguments import whole_number
from stab2.runtime.figures import counted

if TYPE_CHECKING:
    from stab2.graphs.graph import Graph

# With this a negative K is refused as an order, and not as an unknown option.
CONTEXT = {"ignore_unknown_options": True}

# A value of K that is an order, such as "5", and not a graph.
_ORDER = re.compile(r"[+-]?[0-9]{1,100}")


def vertices(
    k: Annotated[str | None, argument("K", "The order of the edgeless graph, or a graph.")] = None,
    graph: options.GraphOption = None,
    scaled: options.Scaled = False,
    form: options.Form = "boolean",
    format: Annotated[
        str | None, choice("FORMAT", "poi ext", "Default: by suffix, or poi.", "--format")
    ] = None,
    output: options.Output = None,
    force: options.Force = False,
    complement: options.Complement = False,
    input_format: options.InputFormat = None,
) -> None:
    """Write the vertices of STAB²(G), with coordinates X11, X12, ..., X1k, X22, ..."""
    from stab2.file_conversion import file_content
    from stab2.formats.polyhedra.document import Document
    from stab2.hull.representations import VRepresentation
    from stab2.polytope.coordinates import dimension
    from stab2.polytope.forms import CUT, checked_form, points_of
    from stab2.polytope.vertices import scaled_stable_set_matrices, stable_set_matrices, stable_sets

    formats = ("poi", "ext", "porta", "cdd")
    chosen_format = choose_format(format, output, formats, default="PORTA's format")
    form = checked_form(form, scaled)
    if form == CUT and not _ORDER.fullmatch(k or ""):
        raise InputError("--form cut takes an order K, for K + 1 points, and no graph")
    check_outputs(output, inputs=[k if graph is None else graph])
    chosen_graph = _choose_graph(k, graph, input_format, complement)
    sets = points_of(stable_sets(chosen_graph), form)
    note_the_rows(chosen_graph)

    rows = scaled_stable_set_matrices(sets) if scaled else stable_set_matrices(sets).tolist()
    polytope = VRepresentation(dimension(sets.shape[1]), points=tuple(map(tuple, rows)))
    family = "cdd" if chosen_format in ("ext", "cdd") else "porta"
    destination = write_polyhedron(file_content(Document(polytope, family)), output, force)
    vertex_count = counted(len(rows), "vertex", "vertices")
    coordinate_count = counted(polytope.dimension, "coordinate")
    note(f"{destination}: {vertex_count} with {coordinate_count}")


def _choose_graph(
    k: str | None, graph: str | None, input_format: str | None, complement: bool
) -> "Graph":
    """Return the edgeless graph of order K, or the graph that K or --graph names."""
    from stab2.graphs.graph import MAX_DENSE_VERTICES, edgeless
    from stab2.polytope.vertices import check_listable

    source = k if graph is None else graph
    if source is None or (k is not None and graph is not None):
        raise InputError("give either K or --graph GRAPH")
    if k is not None and _ORDER.fullmatch(k):
        if complement or input_format:
            raise InputError("--complement and --input-format describe a graph, and K is a number")
        if whole_number(int(k), "K", minimum=1) > MAX_DENSE_VERTICES:
            raise TooLargeError(f"2^{k} vertices are too many to list: take a smaller K")
        return edgeless(int(k))
    if k is not None and k != "-" and k.startswith("-"):
        raise InputError(f"there is no option {k}")
    loaded = load(source, input_format, complement, check_listable)
    whole_number(loaded.n, "the number of vertices", minimum=1)
    return loaded
