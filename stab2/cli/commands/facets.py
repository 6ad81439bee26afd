"""`stab2 facets`: the facets of STAB²(G_k^0), or of the polytopes of any small graph."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import stab2
from stab2.cli import graph_input, options
from stab2.cli.options import argument, flag, option
from stab2.cli.output import note, print_table, progress_line, wrapped
from stab2.cli.output_files import PROOF_SUFFIXES, check_outputs, open_output, warn_of_suffix
from stab2.cli.polytope_input import PolytopeChoice
from stab2.cli.settings import DEFAULT_SETTINGS, CommandSettings
from stab2.errors import InputError
from stab2.runtime.arguments import one_of
from stab2.runtime.figures import counted

if TYPE_CHECKING:
    from stab2.formats.results.facets import Listing
    from stab2.polytope.facet_classes import FacetClass

# With this a negative K is refused as an order, and not as an unknown option.
CONTEXT = {"ignore_unknown_options": True}

# A number such as "36", or a range such as "40-50", "40-" or "-50".
_RANGE = re.compile(r"(?P<only>[0-9]{1,9})|(?P<least>[0-9]{0,9})-(?P<most>[0-9]{0,9})")
# The blank between a coefficient and its variable, as in "2 X12", together with the X.
_BLANK_BEFORE_X = re.compile(r"(?<=\d) X")


def facets(
    k: Annotated[
        list[str] | None,
        argument(
            "K",
            "The number of vertices of the graph without edges, from 1 to 8. Leave it out if you "
            "give --graph or --support.",
        ),
    ] = None,
    orbits: Annotated[
        bool,
        flag(
            "--orbits",
            "List only one facet of each orbit, with the size of the orbit. With --graph, "
            "--support or --scaled, list one facet of each class under the graph's automorphisms.",
        ),
    ] = False,
    homogeneous: Annotated[
        bool,
        flag(
            "--homogeneous",
            "List only the homogeneous facets, which pass through the point of the empty set. In "
            "the boolean form, their right-hand side is 0.",
        ),
    ] = False,
    format: Annotated[
        str | None, options.output_format("text latex json csv ine ieq npz mat")
    ] = None,
    as_json: options.AsJson = False,
    output: options.Output = None,
    graph: options.GraphOption = None,
    support: options.Support = None,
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
        Path | None,
        option(
            "FILE",
            "Recompute the table, and save the proof that no facet is missing in this file, for "
            "stab2 check.",
        ),
    ] = None,
    incidence: Annotated[
        str | None,
        option(
            "RANGE",
            "List only the orbits whose facets each contain this many vertices of the polytope. "
            "Give a number such as 36, or a range such as 40-50 or 84- (84 or more).",
        ),
    ] = None,
    name: Annotated[
        str | None,
        option(
            "NAME",
            "List only the orbits with this name or in this family, such as triangle or "
            "clique-web. Give unnamed for the orbits without a name.",
        ),
    ] = None,
    largest_coefficient: Annotated[
        str | None,
        option(
            "RANGE",
            "List only the orbits whose largest absolute coefficient in the cut form is this "
            "number, or lies in a range such as 2-3.",
        ),
    ] = None,
) -> None:
    """List the facets of STAB²(G_K^0), or of the polytope of a small graph.

    G_K^0 is the graph with K vertices and no edges. An orbit is a set of facets
    that are the same up to permutation and switching. If a table is too long for
    a terminal, its orbits are shown instead.
    """
    from stab2.polytope.tables.table import checked_order

    request = _Request(
        order=checked_order(_parse_order(k)) if k else None,
        format=_choose_format(format, as_json, output),
        filters=_parse_filters(incidence, name, largest_coefficient),
        orbits=orbits,
        homogeneous=homogeneous,
        output=output,
        graph=graph,
        support=support,
        scaled=scaled,
        form=form,
        complement=complement,
        input_format=input_format,
        recompute=recompute,
        engine=engine,
        jobs=jobs,
        scheduler=scheduler,
        time_limit=time_limit,
        certificate=certificate,
    )
    _check_options(request)
    if request.uses_table:
        _list_facets_of_table(request)
    else:
        _list_facets_of_graph(request)


@dataclass(frozen=True)
class _Request:
    """The options of the command. The first three are parsed, and the rest are as given."""

    #: The argument K.
    order: int | None
    format: str
    #: The arguments of `FacetTable.select` that the user has given.
    filters: dict[str, Any]
    orbits: bool
    homogeneous: bool
    output: Path | None
    graph: str | None
    support: str | None
    scaled: bool
    form: str
    complement: bool
    input_format: str | None
    recompute: bool
    engine: str
    jobs: int | None
    scheduler: str | None
    time_limit: float | None
    certificate: Path | None

    @property
    def uses_table(self) -> bool:
        """Whether the facets come from a table. There is none for a graph, a support or SSTAB²."""
        return self.graph is None and self.support is None and not self.scaled

    @property
    def choice(self) -> PolytopeChoice:
        """The options that say which graph and which support are meant."""
        return PolytopeChoice(
            order=self.order,
            graph=self.graph,
            support=self.support,
            form=self.form,
            complement=self.complement,
            input_format=self.input_format,
        )

    @property
    def prints_text(self) -> bool:
        """Whether the result is text, and the user has not named an output."""
        return self.format == "text" and self.output is None

    @property
    def is_for_reading(self) -> bool:
        """Whether a person reads the result on a terminal, so that it may be shortened."""
        return self.prints_text and sys.stdout.isatty()


def _parse_order(words: list[str]) -> int:
    for word in words:
        if word.startswith("-") and not word[1:2].isdigit():
            raise InputError(f"no such option: {word}")
    try:
        return int(" ".join(words))
    except ValueError:
        cause = f"k must be one integer, not {' '.join(words)!r}"
        raise InputError(f"{cause}; a graph goes after --graph") from None


def _choose_format(format: str | None, as_json: bool, output: Path | None) -> str:
    """Return the format that --format or --json names, or else the suffix of the output."""
    from stab2.formats.results.facets import FORMATS, format_of

    if format is not None:
        format = one_of(format, "--format", FORMATS)
        if as_json and format != "json":
            raise InputError(f"--json contradicts --format {format}")
        return format
    if as_json:
        return "json"
    by_suffix = format_of(output)
    if by_suffix is None:
        warn_of_suffix(output, known=(), content="text; see --format")
        return "text"
    return by_suffix


def _parse_filters(
    incidence: str | None, name: str | None, largest_coefficient: str | None
) -> dict[str, Any]:
    filters: dict[str, Any] = {}
    if incidence is not None:
        filters["incidence"] = _parse_range(incidence, "--incidence")
    if name is not None:
        filters["name"] = name
    if largest_coefficient is not None:
        filters["largest_coefficient"] = _parse_range(largest_coefficient, "--largest-coefficient")
    return filters


def _parse_range(text: str, option_name: str) -> range:
    match = _RANGE.fullmatch(text.strip())
    if match:
        least = int(match["only"] or match["least"] or 0)
        most = int(match["only"] or match["most"] or sys.maxsize - 1)
        if least <= most:
            return range(least, most + 1)
    expected = "a number, or a range such as 40-50, 40- or -50"
    raise InputError(f"{option_name} must be {expected}, not {text!r}")


def _check_options(request: _Request) -> None:
    """Refuse before the work any options that contradict each other, and unusable outputs."""
    from stab2.formats.results.facets import BINARY_FORMATS
    from stab2.polytope.forms import checked_form
    from stab2.polytope.tables.lookup import selected
    from stab2.polytope.tables.table import LARGEST_LISTED_ORDER

    checked_form(request.form, request.scaled)
    request.choice.check()
    table_options = _options_that_need_a_table(request)
    if table_options and not request.uses_table:
        raise InputError(f"{table_options[0]} goes with none of --graph, --support and --scaled")
    is_beyond_rows = request.order is not None and request.order > LARGEST_LISTED_ORDER
    if request.scaled and is_beyond_rows and request.support is None:
        raise InputError(
            f"--scaled ends at k = {LARGEST_LISTED_ORDER}: use --orbits --homogeneous in its place"
        )

    goes_to_stdout = request.output is None or str(request.output) == "-"
    if goes_to_stdout and sys.stdout.isatty() and request.format in BINARY_FORMATS:
        raise InputError(f"{request.format} is a binary format: add -o FILE")
    check_outputs(request.output, request.certificate, inputs=[request.graph, request.support])
    warn_of_suffix(request.certificate, PROOF_SUFFIXES, "a proof in plain text")
    selected((), **request.filters)  # Even a selection from no orbits refuses an unknown name.
    says_how_to_compute = request.engine != "auto" or request.jobs is not None or request.scheduler
    if says_how_to_compute and not request.uses_table:
        note(
            "warning: --engine, --jobs and --scheduler have no effect with --graph, --support or "
            "--scaled"
        )


def _options_that_need_a_table(request: _Request) -> list[str]:
    """Return the flags of those options of the request that only a table of facets can serve."""
    flags = []
    if request.certificate is not None:
        flags.append("--certificate")
    if request.time_limit is not None:
        flags.append("--time-limit")
    return flags + [f"--{key.replace('_', '-')}" for key in request.filters]


def _list_facets_of_graph(request: _Request) -> None:
    """List the facets of a graph's polytope, or their classes under its automorphisms."""
    from stab2.polytope.facet_classes import summary

    polytope = _compute_polytope(request)
    listing = _graph_listing(polytope, request.scaled, request.homogeneous)
    if not request.orbits:
        _write(listing, request)
        return
    classes = polytope.orbits()
    shown = [each for each in classes if each.homogeneous or not request.homogeneous]
    listing = _class_listing(listing, shown, classes.group_order)
    if not request.prints_text:
        _write(listing, request)
        return
    noun = "homogeneous facet" if request.homogeneous else "facet"
    counts = summary(shown, classes.group_order, noun)
    _print_orbits(listing, f"{_name_of(polytope, request.scaled)}: {counts}")


def _compute_polytope(request: _Request) -> "stab2.GraphPolytope":
    """Compute the facets of a graph's polytope, and say on standard error how large it is."""
    from stab2.polytope.graph_polytope import check_order_for_facets

    graph, support = request.choice.load(check_order_for_facets)
    with progress_line() as show:
        polytope = stab2.graph_polytope(
            graph, request.scaled, support=support, form=request.form, progress=show
        )
    note(
        f"{_name_of(polytope, request.scaled)}: "
        f"{counted(len(polytope.vertices), 'vertex', 'vertices')}, "
        f"dimension {polytope.dimension}, {counted(len(polytope.b), 'facet')}"
    )
    graph_input.note_the_rows(graph)
    return polytope


def _name_of(polytope: "stab2.GraphPolytope", scaled: bool) -> str:
    name = "SSTAB²" if scaled else "STAB²"
    if polytope.form == "cut":
        name = "CUT"
    return name if polytope.support is None else f"{name} on the support"


def _list_facets_of_table(request: _Request, settings: CommandSettings = DEFAULT_SETTINGS) -> None:
    """List the rows of a table, or its orbits if they are asked for or the rows are too many."""
    from stab2.polytope.tables.table import LARGEST_LISTED_ORDER, refusal_to_list

    assert request.order is not None
    wants_orbits = request.orbits or bool(request.filters)
    if request.order > LARGEST_LISTED_ORDER:
        # Whoever asks for a certificate or sets a limit is not after hundreds of millions of rows.
        if request.certificate or request.time_limit:
            wants_orbits = True
        if not wants_orbits and not request.is_for_reading:
            raise refusal_to_list(request.order)
    table = _load_or_compute_table(request.order, request)

    most_rows = settings.most_rows_on_a_terminal
    overflows_terminal = request.is_for_reading and table.count > most_rows
    if not wants_orbits and not overflows_terminal:
        _write(_row_listing(table, request.homogeneous), request)
        return
    selected_orbits = table.select(**request.filters)
    shown_orbits = selected_orbits if wants_orbits else selected_orbits[:most_rows]
    listing = _orbit_listing(table, shown_orbits, request.homogeneous)
    if not request.prints_text:
        _write(listing, request)
        return
    _print_orbits(listing, _title(table, selected_orbits, request.homogeneous))
    if not wants_orbits:
        note(_how_to_see_the_rest(table, len(shown_orbits)))


def _load_or_compute_table(order: int, request: _Request) -> "stab2.FacetTable":
    from stab2.polytope.tables.table import summary

    is_computed = request.recompute or request.certificate is not None
    options.note_a_long_run(order, is_computed, request.time_limit)
    with progress_line() as show:
        table = stab2.facet_table(
            order,
            form=request.form,
            recompute=request.recompute,
            certificate=request.certificate,
            time_limit=request.time_limit,
            engine=request.engine,
            jobs=request.jobs,
            scheduler=request.scheduler,
            progress=show,
        )
    if not table.complete:
        counts = summary(table.count, len(table.orbits), complete=False)
        note(f"warning: time ran out with {counts}; the same command goes on from there")
    elif request.certificate:
        note(f"saved the proof in {request.certificate}, for stab2 check")
    return table


def _write(listing: "Listing", request: _Request) -> None:
    from stab2.formats.results.facets import to_bytes

    if request.is_for_reading:
        lines = to_bytes(listing, request.format).decode().splitlines()
        print(*map(wrapped, lines), sep="\n")
    else:
        with open_output(request.output) as stream:
            stream.write(to_bytes(listing, request.format))


def _how_to_see_the_rest(table: "stab2.FacetTable", shown_count: int) -> str:
    from stab2.polytope.tables.table import LARGEST_LISTED_ORDER

    if shown_count < len(table.orbits):
        return f"These are the first {shown_count} orbits. For all, add --orbits."
    if table.k <= LARGEST_LISTED_ORDER:
        return "These are the orbits. For every row, add -o FILE or use a pipe."
    return "These are the orbits. In Python, Orbit.members() gives the rows of each."


def _row_listing(table: "stab2.FacetTable", homogeneous: bool) -> "Listing":
    """Return all facets of a table, or those through the vertex of the empty set."""
    from stab2.formats.results.facets import Listing
    from stab2.polytope.symmetry import vertices

    A = table.A
    b = table.b
    if homogeneous:
        origin = vertices(table.k, table.form)[0]
        is_homogeneous = b == A @ origin
        A = A[is_homogeneous]
        b = b[is_homogeneous]
    return Listing(table.k, A, b, table.form, complete=table.complete)


def _orbit_listing(
    table: "stab2.FacetTable", orbits: "Sequence[stab2.Orbit]", homogeneous: bool
) -> "Listing":
    """Return one facet of each orbit. With ``homogeneous``, only such facets count."""
    import numpy as np

    from stab2.formats.results.facets import Listing
    from stab2.polytope.symmetry import vertices
    from stab2.polytope.tables.orbit import homogeneous_members

    origin = vertices(table.k, table.form)[0]
    if homogeneous and orbits:
        A = homogeneous_members(orbits)
        b = A @ origin
    else:
        A = np.array([orbit.a for orbit in orbits], dtype=np.int64).reshape(-1, len(origin))
        b = np.array([orbit.b for orbit in orbits], dtype=np.int64)
    columns = _orbit_columns(orbits)
    if homogeneous:
        columns["size"] = columns["homogeneous"]
    return Listing(table.k, A, b, table.form, orbits=columns, complete=table.complete)


def _orbit_columns(orbits: "Sequence[stab2.Orbit | FacetClass]") -> dict[str, list[Any]]:
    return {
        "size": [orbit.size for orbit in orbits],
        "incidence": [orbit.incidence for orbit in orbits],
        "homogeneous": [orbit.homogeneous for orbit in orbits],
        "name": [orbit.name for orbit in orbits],
    }


def _graph_listing(polytope: "stab2.GraphPolytope", scaled: bool, homogeneous: bool) -> "Listing":
    """Return all facets of a graph's polytope, or those through the vertex of the empty set."""
    import numpy as np

    from stab2.formats.results.facets import Listing
    from stab2.polytope.forms import extra_rows

    labels = list(polytope.labels)
    about: dict[str, Any] = {
        "labels": labels,
        "scaled": scaled,
        "vertices": len(polytope.vertices),
        "dimension": polytope.dimension,
        "facets": len(polytope.b),
    }
    if polytope.support is not None:
        about["support"] = [[labels[i], labels[j]] for i, j in polytope.support.edges.tolist()]
    A = polytope.A
    b = polytope.b
    if homogeneous:
        is_homogeneous = b == A @ np.array(polytope.vertices[0], dtype=np.int64)
        A = A[is_homogeneous]
        b = b[is_homogeneous]
    k = len(labels) - extra_rows(polytope.form)
    return Listing(k, A, b, polytope.form, equations=(polytope.A_eq, polytope.b_eq), about=about)


def _class_listing(
    of_all_facets: "Listing", classes: "Sequence[FacetClass]", group_order: int
) -> "Listing":
    """Return the listing of a graph's polytope with only one facet of each class."""
    import numpy as np

    shape = (len(classes), of_all_facets.A.shape[1])
    return replace(
        of_all_facets,
        A=np.array([each.a for each in classes], dtype=np.int64).reshape(shape),
        b=np.array([each.b for each in classes], dtype=np.int64),
        orbits=_orbit_columns(classes),
        about=of_all_facets.about | {"group_order": group_order},
        complete=True,
    )


def _title(table: "stab2.FacetTable", orbits: "Sequence[stab2.Orbit]", homogeneous: bool) -> str:
    from stab2.polytope.tables.table import summary

    subject = f"CUT_{table.k + 1}" if table.form == "cut" else f"STAB²(G_{table.k}^0)"
    if len(orbits) < len(table.orbits):
        subject += ", selected"
    facet_count = sum(orbit.homogeneous if homogeneous else orbit.size for orbit in orbits)
    noun = "homogeneous facets" if homogeneous else "facets"
    return f"{subject}: {summary(facet_count, len(orbits), table.complete, noun)}"


def _print_orbits(listing: "Listing", title: str) -> None:
    from stab2.polytope.formulas import TEXT, to_lines

    formulas = to_lines(listing.A, listing.b, listing.style(TEXT))
    columns = dict(listing.orbits)
    columns["name"] = [name or "" for name in columns["name"]]
    columns["representative"] = _BLANK_BEFORE_X.sub("X", formulas).splitlines()
    rows = zip(*columns.values(), strict=True)
    print_table(list(columns), rows, title=title, right=range(3))
