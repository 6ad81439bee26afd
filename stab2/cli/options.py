"""The options that `stab2 table` and `stab2 facets` share."""

from typing import Annotated

import typer

RecomputeOption = Annotated[
    bool,
    typer.Option(
        "--recompute", help="Compute from the vertices, not the cache. An interrupted run resumes."
    ),
]
EngineOption = Annotated[
    str,
    typer.Option(
        "--engine",
        metavar="auto|cddlib|integer",
        help="What solves the small faces: cddlib confirmed by exact integers (auto up to k = 6), "
        "or the integers alone.",
    ),
]
JobsOption = Annotated[
    int | None,
    typer.Option("--jobs", "-j", metavar="N", help="Tasks at a time. Default: one per core."),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run the tasks on this Dask scheduler."),
]
