"""`stab2 table`: the paper's Table 2, and more."""

from typing import Annotated

import stab2
from stab2.cli import options
from stab2.cli.options import option
from stab2.cli.output import print_json, print_table, progress_line
from stab2.cli.output_files import check_outputs, choose_report_format, printing_to


def table(
    max_k: Annotated[
        int, option("K", "Count the facets for each k from 1 to K. K can be at most 8.")
    ] = 7,
    recompute: options.Recompute = False,
    as_json: options.AsJson = False,
    format: options.ReportFormat = None,
    output: options.Output = None,
    engine: options.Engine = "auto",
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    time_limit: options.StopAfter = None,
) -> None:
    """Count the facets of STAB²(G_k^0) for each order k.

    G_k^0 is the graph with k vertices and no edges. To see the facets
    themselves, use stab2 facets.
    """
    from stab2.polytope.tables.table import checked_order

    check_outputs(output, inputs=())
    format = choose_report_format(format, as_json, output)
    options.note_a_long_run(checked_order(max_k), recompute, time_limit)
    with progress_line() as show:
        tables = [
            stab2.facet_table(
                k,
                recompute=recompute,
                time_limit=time_limit,
                engine=engine,
                jobs=jobs,
                scheduler=scheduler,
                progress=show,
            )
            for k in range(1, max_k + 1)
        ]
    records = [_json_record(facet_table) for facet_table in tables]
    with printing_to(output):
        if format == "json":
            print_json(records)
        elif format == "latex":
            _print_latex(records)
        else:
            _print_counts(records)


def _json_record(facet_table: "stab2.FacetTable") -> dict[str, int]:
    from stab2.polytope.coordinates import dimension

    return {
        "k": facet_table.k,
        "dimension": dimension(facet_table.k),
        "vertices": 2**facet_table.k,
        "facets": facet_table.count,
        "homogeneous": facet_table.homogeneous_count,
        "orbits": len(facet_table.orbits),
        "complete": facet_table.complete,
    }


def _print_latex(records: list[dict[str, int]]) -> None:
    from stab2.formats.results.latex import to_latex
    from stab2.formats.results.paper_tables import facet_count_table

    print(to_latex([facet_count_table(records)]), end="")


def _print_counts(records: list[dict[str, int]]) -> None:
    # An incomplete table has the true sizes of the polytope, but only lower bounds on its counts.
    sizes = ("k", "dimension", "vertices")
    counts = ("facets", "homogeneous", "orbits")
    rows = []
    for record in records:
        prefix = "" if record["complete"] else "at least "
        row = [str(record[key]) for key in sizes]
        row += [f"{prefix}{record[key]}" for key in counts]
        rows.append(row)
    headings = (*sizes, *counts)
    print_table(headings, rows, title="Facets of STAB²(G_k^0)", right=range(len(headings)))
