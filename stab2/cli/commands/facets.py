"""`stab2 facets`: the facets of STAB²(G_k^0), or of the polytopes of any small graph."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import stab2
from stab2.cli import graph_input, options
from stab2.cli.options import argument, choice, flag, option
from stab2.cli.output import note, print_table, progress_line, wrapped
from stab2.cli.output_files import PROOF_SUFFIXES, check_outputs, open_output, warn_of_suffix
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
    k: Annotated[list[str] | None, argument("K", "The order, from 1 to 8.")] = None,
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
    time_limit: options.StopAfter = None,
    certificate: Annotated[
        Path | None, option("FILE", "Recompute, and save the proof that no facet is missing.")
    ] = None,
    incidence: Annotated[
        str | None, option("RANGE", "Only orbits with so many vertices: 36, 40-50 or 84-.")
    ] = None,
    name: Annotated[
        str | None, option("NAME", "Only orbits of this name or family, or unnamed.")
    ] = None,
    largest_coefficient: Annotated[
        str | None, option("RANGE", "Only orbits with this largest coefficient, as cuts.")
    ] = None,
) -> None:
    """List the facets of STAB²(G_K^0), or of the polytope of a small graph."""
    from stab2.formats.results.facets import BINARY_FORMATS, to_bytes
    from stab2.graphs.graph import edgeless
    from stab2.polytope.forms import CUT, checked_form
    from stab2.polytope.tables.lookup import selected
    from stab2.polytope.tables.table import LARGEST_LISTED_ORDER, checked_order, refusal_to_list

    order = checked_order(_order(k)) if k else None
    format = _format(format, as_json, output)
    on_terminal = sys.stdout.isatty() and (output is None or str(output) == "-")
    browsing = on_terminal and output is None and format == "text"
    wanted: dict[str, Any] = {
        "incidence": _range(incidence, "--incidence"),
        "name": name,
        "largest_coefficient": _range(largest_coefficient, "--largest-coefficient"),
    }
    wanted = {key: value for key, value in wanted.items() if value is not None}
    if (order is None) == (graph is None):
        raise InputError("give either an order K or --graph GRAPH")
    if checked_form(form, scaled) == CUT and graph is not None:
        raise InputError("--form cut takes an order K, for K + 1 points, and no graph")
    of_tables = {"orbits": orbits or None, "certificate": certificate, "time_limit": time_limit}
    for key, value in (of_tables | wanted).items():
        if value is not None and (graph is not None or scaled):
            raise InputError(f"--{key.replace('_', '-')} goes with neither --graph nor --scaled")
    orbits = orbits or bool(wanted)
    if scaled and order and order > LARGEST_LISTED_ORDER:
        raise InputError(f"--scaled ends at k = {LARGEST_LISTED_ORDER}: use --orbits --homogeneous")
    if graph is None and (complement or input_format):
        raise InputError("--complement and --input-format need --graph")
    if on_terminal and format in BINARY_FORMATS:
        raise InputError(f"{format} is a binary format: add -o FILE")
    check_outputs(output, certificate, inputs=[graph])
    warn_of_suffix(certificate, PROOF_SUFFIXES, "a proof in plain text")
    selected((), **wanted)  # A wrong name is refused before the work.
    if (graph is not None or scaled) and (engine != "auto" or jobs is not None or scheduler):
        note("warning: --engine, --jobs and --scheduler have no effect with --graph or --scaled")

    if order is None or scaled:
        from stab2.polytope.graph_polytope import check_order_for_facets

        chosen = (
            edgeless(order)
            if order
            else graph_input.load(graph or "", input_format, complement, check_order_for_facets)
        )
        with progress_line() as show:
            listing = _graph_listing(chosen, scaled, homogeneous, show)
    else:
        # Whoever asks for a certificate or sets a limit is not after hundreds of millions of rows.
        orbits |= order > LARGEST_LISTED_ORDER and bool(certificate or time_limit)
        if order > LARGEST_LISTED_ORDER and not (orbits or browsing):
            raise refusal_to_list(order)
        options.note_a_long_run(order, recompute or bool(certificate), time_limit)
        with progress_line() as show:
            table = stab2.facet_table(
                order,
                form=form,
                recompute=recompute,
                certificate=certificate,
                time_limit=time_limit,
                engine=engine,
                jobs=jobs,
                scheduler=scheduler,
                progress=show,
            )
        _report(table, certificate)
        if orbits or (browsing and table.count > _MOST_ROWS_ON_A_TERMINAL):
            chosen_orbits = table.select(**wanted)
            shown = chosen_orbits if orbits else chosen_orbits[:_MOST_ROWS_ON_A_TERMINAL]
            listing = _orbit_listing(table, shown, homogeneous)
            if format == "text" and output is None:
                _print_orbits(listing, _title(table, chosen_orbits, homogeneous))
                if not orbits:
                    note(_way_to_the_rest(table, len(shown)))
                return
        else:
            listing = _row_listing(table, homogeneous)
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
    warn_of_suffix(output, (), "text; see --format")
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


def _range(text: str | None, name: str) -> range | None:
    if text is None:
        return None
    if found := re.fullmatch(r"([0-9]{1,9})|([0-9]{0,9})-([0-9]{0,9})", text.strip()):
        least, most = found[1] or found[2] or 0, found[1] or found[3] or sys.maxsize - 1
        if numbers := range(int(least), int(most) + 1):
            return numbers
    raise InputError(f"{name} must be a number, or a range such as 40-50, 40- or -50, not {text!r}")


def _report(table: "stab2.FacetTable", certificate: Path | None) -> None:
    from stab2.polytope.tables.table import summary

    if not table.complete:
        known = summary(table.count, len(table.orbits), complete=False)
        note(f"warning: time ran out with {known}; the same command goes on from there")
    elif certificate:
        note(f"saved the proof in {certificate}, for stab2 check")


def _way_to_the_rest(table: "stab2.FacetTable", shown: int) -> str:
    from stab2.polytope.tables.table import LARGEST_LISTED_ORDER

    if shown < len(table.orbits):
        return f"These are the first {shown} orbits. For all, add --orbits."
    if table.k <= LARGEST_LISTED_ORDER:
        return "These are the orbits. For every row, add -o FILE or use a pipe."
    return "These are the orbits. In Python, Orbit.members() gives the rows of each."


def _row_listing(table: "stab2.FacetTable", homogeneous: bool) -> "Listing":
    from stab2.formats.results.facets import Listing
    from stab2.polytope.symmetry import vertices

    rows = table.b == table.A @ vertices(table.k, table.form)[0] if homogeneous else slice(None)
    return Listing(table.k, table.A[rows], table.b[rows], table.form, complete=table.complete)


def _orbit_listing(
    table: "stab2.FacetTable", orbits: "Sequence[stab2.Orbit]", homogeneous: bool
) -> "Listing":
    import numpy as np

    from stab2.formats.results.facets import Listing
    from stab2.polytope.symmetry import vertices
    from stab2.polytope.tables.orbit import homogeneous_members

    origin = vertices(table.k, table.form)[0]
    if homogeneous and orbits:
        A = homogeneous_members(orbits)
        b = A @ origin
    else:
        A = np.array([o.a for o in orbits], dtype=np.int64).reshape(-1, len(origin))
        b = np.array([o.b for o in orbits], dtype=np.int64)
    columns: dict[str, list[Any]] = {
        "size": [o.homogeneous if homogeneous else o.size for o in orbits],
        "incidence": [o.incidence for o in orbits],
        "homogeneous": [o.homogeneous for o in orbits],
        "name": [o.name for o in orbits],
    }
    return Listing(table.k, A, b, table.form, orbits=columns, complete=table.complete)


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


def _title(table: "stab2.FacetTable", orbits: "Sequence[stab2.Orbit]", homogeneous: bool) -> str:
    from stab2.polytope.tables.table import summary

    polytope = f"CUT_{table.k + 1}" if table.form == "cut" else f"STAB²(G_{table.k}^0)"
    count = sum(o.homogeneous if homogeneous else o.size for o in orbits)
    counts = summary(count, len(orbits), table.complete, "homogeneous " * homogeneous + "facets")
    return f"{polytope}{', selected' * (len(orbits) < len(table.orbits))}: {counts}"


def _print_orbits(listing: "Listing", title: str) -> None:
    from stab2.polytope.formulas import TEXT, to_lines

    columns: dict[str, list[Any]] = listing.orbits | {
        "name": [name or "" for name in listing.orbits["name"]]
    }
    formulas = re.sub(r"(?<=\d) X", "X", to_lines(listing.A, listing.b, listing.style(TEXT)))
    columns["representative"] = formulas.splitlines()
    print_table(list(columns), zip(*columns.values(), strict=True), title=title, right=range(3))
