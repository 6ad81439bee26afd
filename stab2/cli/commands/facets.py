"""`stab2 facets`: the facets of STAB²(G_k^0), or of the polytopes of any small graph."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import stab2
from stab2.cli import graph_input, options
from stab2.cli.options import argument, choice, flag
from stab2.cli.output import note, print_table, progress_line, wrapped
from stab2.cli.output_files import check_outputs, open_output
from stab2.errors import InputError
from stab2.runtime.arguments import Reporter, one_of
from stab2.runtime.figures import counted

if TYPE_CHECKING:
    from stab2.formats.results.facets import Listing
    from stab2.graphs.graph import Graph

# So that a negative order is refused as an order, and not as an unknown option.
CONTEXT = {"ignore_unknown_options": True}

_MOST_ROWS_ON_A_TERMINAL = 400  # All of k = 5 can still be scrolled through.


def facets(
    k: Annotated[list[str] | None, argument("K", "The order, from 1 to 7.")] = None,
    orbits: Annotated[bool, flag("--orbits", "One facet of each orbit.")] = False,
    homogeneous: Annotated[bool, flag("--homogeneous", "Only the facets with b = 0.")] = False,
    format: Annotated[
        str | None,
        choice("FORMAT", "text latex json csv ine ieq npz mat", "Default: by suffix.", "--format"),
    ] = None,
    as_json: options.AsJson = False,
    output: options.Output = None,
    graph: options.GraphOption = None,
    scaled: options.Scaled = False,
    form: options.Form = "boolean",
    complement: options.Complement = False,
    input_format: options.InputFormat = None,
    recompute: options.Recompute = False,
    engine: options.Engine = "auto",
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """List the facets of STAB²(G_K^0), or of the polytope of a small graph."""
    from stab2.formats.results.facets import BINARY_FORMATS, to_bytes
    from stab2.graphs.graph import edgeless
    from stab2.polytope.forms import CUT, checked_form
    from stab2.polytope.tables.table import LARGEST_LISTED_ORDER, checked_order, too_many_rows

    order = checked_order(_order(k)) if k else None
    format = _format(format, as_json, output)
    on_terminal = sys.stdout.isatty() and (output is None or str(output) == "-")
    browsing = on_terminal and output is None and format == "text"
    if (order is None) == (graph is None):
        raise InputError("give either an order K or --graph GRAPH")
    if checked_form(form, scaled) == CUT and graph is not None:
        raise InputError("--form cut takes an order K, for K + 1 points, and no graph")
    if orbits and (graph is not None or scaled):
        raise InputError("--orbits goes with neither --graph nor --scaled")
    if scaled and order and order > LARGEST_LISTED_ORDER:
        raise InputError(f"--scaled ends at k = {LARGEST_LISTED_ORDER}: use --orbits --homogeneous")
    if graph is None and (complement or input_format):
        raise InputError("--complement and --input-format need --graph")
    if on_terminal and format in BINARY_FORMATS:
        raise InputError(f"{format} is a binary format: add -o FILE")
    check_outputs(output, inputs=[graph])
    if (graph is not None or scaled) and (engine != "auto" or jobs is not None or scheduler):
        note("warning: --engine, --jobs and --scheduler have no effect with --graph or --scaled")

    if order is None or scaled:
        from stab2.polytope.graph_polytope import admit_to_facets

        chosen = (
            edgeless(order)
            if order
            else graph_input.load(graph or "", input_format, complement, admit_to_facets)
        )
        with progress_line() as show:
            listing = _graph_listing(chosen, scaled, homogeneous, show)
    else:
        if order > LARGEST_LISTED_ORDER and not (orbits or browsing):
            raise too_many_rows(stab2.facet_table(order, form=form))
        with progress_line() as show:
            table = stab2.facet_table(
                order,
                form=form,
                recompute=recompute,
                engine=engine,
                jobs=jobs,
                scheduler=scheduler,
                progress=show,
            )
        too_long = browsing and table.count > _MOST_ROWS_ON_A_TERMINAL
        listing = (_orbit_listing if orbits or too_long else _row_listing)(table, homogeneous)
        if listing.orbits and format == "text" and output is None:
            _print_orbits(listing, homogeneous)
            if not orbits and order <= LARGEST_LISTED_ORDER:
                note("These are the orbits. For every row, add -o FILE or use a pipe.")
            elif not orbits:
                note("These are the orbits. In Python, Orbit.members() gives the rows of each.")
            return
    if browsing:
        print(*map(wrapped, to_bytes(listing, format).decode().splitlines()), sep="\n")
        return
    with open_output(output) as stream:
        stream.write(to_bytes(listing, format))


def _format(format: str | None, as_json: bool, output: Path | None) -> str:
    from stab2.formats.results.facets import FORMATS, format_of

    if format is not None:
        format = one_of(format, "--format", FORMATS)
    if as_json and format not in (None, "json"):
        raise InputError(f"--json contradicts --format {format}")
    if chosen := "json" if as_json else format or format_of(output):
        return chosen
    note(f"warning: the suffix of {output} names no format, so it gets text; see --format")
    return "text"


def _order(words: list[str]) -> int:
    for word in words:
        if word.startswith("-") and not word[1:2].isdigit():
            raise InputError(f"no such option: {word}")
    try:
        return int(" ".join(words))
    except ValueError:
        cause = f"k must be one integer, not {' '.join(words)!r}"
        raise InputError(f"{cause}; a graph goes after --graph") from None


def _row_listing(table: "stab2.FacetTable", homogeneous: bool) -> "Listing":
    from stab2.formats.results.facets import Listing
    from stab2.polytope.symmetry import vertices

    rows = table.b == table.A @ vertices(table.k, table.form)[0] if homogeneous else slice(None)
    return Listing(table.k, table.A[rows], table.b[rows], table.form)


def _orbit_listing(table: "stab2.FacetTable", homogeneous: bool) -> "Listing":
    import numpy as np

    from stab2.formats.results.facets import Listing
    from stab2.polytope.symmetry import vertices

    A = np.array([o.homogeneous_member() if homogeneous else o.a for o in table.orbits])
    b = (A @ vertices(table.k, table.form).T).max(axis=1)
    columns: dict[str, list[Any]] = {
        "size": [o.homogeneous if homogeneous else o.size for o in table.orbits],
        "incidence": [o.incidence for o in table.orbits],
        "homogeneous": [o.homogeneous for o in table.orbits],
        "name": [o.name for o in table.orbits],
    }
    return Listing(table.k, A, b, table.form, orbits=columns)


def _graph_listing(
    graph: "Graph", scaled: bool, homogeneous: bool, progress: Reporter
) -> "Listing":
    from stab2.formats.results.facets import Listing

    found = stab2.graph_polytope(graph, scaled, progress=progress)
    note(
        f"{'SSTAB²' if scaled else 'STAB²'}: "
        f"{counted(len(found.vertices), 'vertex', 'vertices')}, "
        f"dimension {found.dimension}, {counted(len(found.b), 'facet')}"
    )
    graph_input.note_the_rows(graph)
    about = {
        "labels": list(graph.labels),
        "scaled": scaled,
        "vertices": len(found.vertices),
        "dimension": found.dimension,
        "facets": len(found.b),
    }
    rows = found.b == 0 if homogeneous else slice(None)
    equations = (found.A_eq, found.b_eq)
    return Listing(graph.n, found.A[rows], found.b[rows], equations=equations, about=about)


def _print_orbits(listing: "Listing", homogeneous: bool) -> None:
    from stab2.polytope.formulas import TEXT, to_lines

    columns: dict[str, list[Any]] = listing.orbits | {
        "name": [name or "" for name in listing.orbits["name"]]
    }
    formulas = re.sub(r"(?<=\d) X", "X", to_lines(listing.A, listing.b, listing.style(TEXT)))
    columns["representative"] = formulas.splitlines()
    polytope = f"CUT_{listing.k + 1}" if listing.form == "cut" else f"STAB²(G_{listing.k}^0)"
    title = (
        f"{polytope}: {sum(columns['size'])} {'homogeneous ' * homogeneous}facets "
        f"in {counted(len(listing.b), 'orbit')}"
    )
    print_table(list(columns), zip(*columns.values(), strict=True), title=title, right=range(3))
