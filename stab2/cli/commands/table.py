"""`stab2 table`: the paper's Table 2, and more."""

from typing import Annotated

import stab2
from stab2.cli import options
from stab2.cli.options import option
from stab2.cli.output import print_json, print_table, progress_line


def table(
    max_k: Annotated[int, option("K", "The last order.")] = 7,
    recompute: options.Recompute = False,
    as_json: options.AsJson = False,
    engine: options.Engine = "auto",
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Count the facets of STAB²(G_k^0) for each order k."""
    from stab2.polytope.coordinates import dimension
    from stab2.polytope.tables.table import checked_order

    with progress_line() as show:
        tables = [
            stab2.facet_table(
                k, recompute=recompute, engine=engine, jobs=jobs, scheduler=scheduler, progress=show
            )
            for k in range(1, checked_order(max_k) + 1)
        ]
    records = [
        {
            "k": found.k,
            "dimension": dimension(found.k),
            "vertices": 2**found.k,
            "facets": found.count,
            "homogeneous": found.homogeneous_count,
            "orbits": len(found.orbits),
        }
        for found in tables
    ]
    if as_json:
        print_json(records)
    else:
        rows = [list(record.values()) for record in records]
        print_table(list(records[0]), rows, title="Facets of STAB²(G_k^0)", right=range(6))
