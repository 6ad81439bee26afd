"""`stab2 export`: the SDP of a level, or of chosen subsets, for other solvers."""

from pathlib import Path
from typing import Annotated

import typer

from stab2.cli.graph_input import (
    ComplementOption,
    GraphArgument,
    InputFormatOption,
    load,
    note_the_rows,
)
from stab2.cli.output import check_writable, note, open_output
from stab2.errors import InputError


def export(
    graph: GraphArgument,
    level: Annotated[
        int | None,
        typer.Option(metavar="K", help="Constrain every subset of order K. Level 0 is ϑ."),
    ] = None,
    subsets: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Constrain the subsets in this file.")
    ] = None,
    hierarchy: Annotated[str, typer.Option(metavar="NAME", help="esh, cesh or sesh.")] = "esh",
    representation: Annotated[
        str, typer.Option(metavar="NAME", help="facets, hull, or auto for the cheaper.")
    ] = "auto",
    complement: ComplementOption = False,
    input_format: InputFormatOption = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
    ] = None,
) -> None:
    """Write the SDP in SDPA sparse format (.dat-s), for CSDP, SDPA and other solvers."""
    from stab2.formats.results.sdpa import write_sdpa
    from stab2.formats.results.subsets import read_subsets
    from stab2.models.standard_form import admit_to_export, standard_form

    if level is None and subsets is None:
        raise InputError("say what to export: --level K (0 is theta itself), or --subsets FILE")
    check_writable(output, graph, subsets)
    plain = load(graph, input_format, complement, admit_to_export)
    chosen = None if subsets is None else read_subsets(subsets, plain)
    form = standard_form(plain, level, chosen, hierarchy, representation)
    note_the_rows(plain)

    facts = [hierarchy.upper(), f"n = {plain.n}", f"m = {plain.m}"]
    facts += [] if level is None else [f"level {level}"]
    facts += [] if chosen is None else [f"{len(chosen)} chosen subsets"]
    with open_output(output) as stream:
        write_sdpa(stream, form, f"stab2: {', '.join(facts)}. The optimum bounds alpha from above.")
    note(f"wrote an SDP with a matrix of order {form.order} and {len(form.b):,} equations")
