"""The arguments and options that several commands share, and short ways to declare the others."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from stab2.cli.output import note
from stab2.formats.qubo.format_names import FORMAT_NAMES as MODEL_FORMATS
from stab2.graphs.kinds import KINDS


def option(metavar: str, help: str, *names: str, choices: Sequence[str] = ()) -> Any:
    """Declare an option with a value, which the shell completes from the ``choices``."""
    complete = (lambda: list(choices)) if choices else None
    return typer.Option(*names, metavar=metavar, help=help, autocompletion=complete)


def choice(metavar: str, choices: str, help: str, *names: str) -> Any:
    """Declare an option whose values are the words of ``choices``, listed at {} in its help."""
    words = choices.split()
    listed = f"{', '.join(words[:-1])} or {words[-1]}"
    return option(metavar, help.format(listed), *names, choices=words)


def output_format(formats: str) -> Any:
    """Declare --format for the words of ``formats``. The first of them is the default."""
    default = formats.split()[0]
    rule = f"By default the suffix of --output decides, and otherwise it is {default}."
    return choice("FORMAT", formats, "The format of the output: {}. " + rule, "--format")


def flag(name: str, help: str) -> Any:
    """Declare an option without a value."""
    return typer.Option(name, help=help)


def argument(metavar: str, help: str, complete: Callable[[], list[str]] | None = None) -> Any:
    """Declare an argument."""
    return typer.Argument(metavar=metavar, help=help, show_default=False, autocompletion=complete)


def note_a_long_run(k: int, recompute: bool, time_limit: float | None) -> None:
    """Tell the user how long it takes, if the options ask for the whole table of k = 8."""
    if k == 8 and recompute and time_limit is None:
        note("k = 8 takes a minute to find, and most of a core-hour to finish: see --time-limit")


# The input: a graph, and the problem on it.
_GRAPH_HELP = (
    "The graph: a file, a graph6 string, or a generator such as paley:61. Give - to read "
    "standard input."
)
_GRAPH_FORMATS = (
    "dimacs dimacs-binary pace graph6 sparse6 metis mtx edgelist matrix npy mat adjlist graphml "
    "gml gexf dot pajek dl lgl"
)
GraphArgument = Annotated[str, argument("GRAPH", _GRAPH_HELP)]
ProblemArgument = Annotated[
    str,
    argument(
        "INPUT",
        "The file of a graph, a QUBO or an Ising model, or - for standard input. A graph can "
        "also be a graph6 string, or a generator such as paley:61.",
    ),
]
GraphOption = Annotated[str | None, option("GRAPH", _GRAPH_HELP, "--graph")]
Complement = Annotated[
    bool,
    flag(
        "--complement",
        "Replace the graph by its complement, whose stable sets are the cliques of the given "
        "graph.",
    ),
]
InputFormat = Annotated[
    str | None,
    choice(
        "FORMAT",
        _GRAPH_FORMATS,
        "The format of the graph's file: {}. By default it is recognised from the content.",
    ),
]
ProblemFormat = Annotated[
    str | None,
    option(
        "FORMAT",
        "The format of the input, which by default is recognised from the content. "
        f"For a graph it is one of {', '.join(_GRAPH_FORMATS.split())}. "
        f"For a model it is one of {', '.join(MODEL_FORMATS)}.",
        choices=list(dict.fromkeys([*_GRAPH_FORMATS.split(), *MODEL_FORMATS])),
    ),
]
Problem = Annotated[
    str,
    choice(
        "NAME",
        " ".join(KINDS),
        "The problem: {}. The first two ask for a maximum stable set and a maximum cut of a "
        "graph, and the last two for the optimum of a model in 0/1 or ±1 variables. With "
        "--problem qubo or ising, --help shows only the options for models.",
        "--problem",
    ),
]
Minimize = Annotated[
    bool,
    flag(
        "--minimize",
        "Minimise the QUBO or Ising model. If the file states no sense, this is the default "
        "for Ising models, LP files and dimod's files.",
    ),
]
Maximize = Annotated[
    bool,
    flag(
        "--maximize",
        "Maximise the QUBO or Ising model. If the file states no sense, this is the default "
        "for a QUBO, except in LP files and dimod's files.",
    ),
]
Restriction = Annotated[
    str | None,
    option(
        "GRAPH",
        "With --problem qubo, add the constraint x_i + x_j ≤ 1 for each edge ij of this graph.",
        "--graph",
    ),
]

# The polytope.
Scaled = Annotated[
    bool,
    flag(
        "--scaled",
        "Use the scaled polytope SSTAB² instead of STAB². In it, the matrix of each stable "
        "set is divided by the size of the set.",
    ),
]
Support = Annotated[
    str | None,
    option(
        "GRAPH",
        "Keep only the diagonal of X and the entries that belong to the edges of this graph. "
        "The polytope is projected onto these entries.",
        "--support",
    ),
]
Nodelist = Annotated[
    str | None,
    option(
        "ORDER",
        "Say which vertex each row of X belongs to. Give file for the order in the graph's "
        "file (the default), sorted for the sorted order, or a list such as 3,1,2.",
    ),
]
Form = Annotated[
    str,
    choice(
        "FORM",
        "boolean cut",
        "The variables: {}. The boolean form has 0/1 variables, and the cut form has the ±1 "
        "variables of max-cut.",
        "--form",
    ),
]

# Bounds and searches.
Hierarchy = Annotated[
    str,
    choice(
        "NAME",
        "esh cesh sesh",
        "The hierarchy: {}. These are the exact subgraph hierarchy (ESH), the compressed one "
        "(CESH) and the scaled one (SESH). The ESH gives the best bounds.",
    ),
]
Subsets = Annotated[
    Path | None,
    option(
        "FILE",
        "Add an exact subgraph constraint for each subset of vertices in this file. The file "
        "has one subset on each line, or was written by stab2 with --save-subsets.",
    ),
]
Solver = Annotated[
    str | None,
    choice(
        "NAME",
        "admm clarabel scs mosek",
        "The SDP solver: {}. The default, admm, is stab2's own solver.",
    ),
]
TimeLimit = Annotated[
    float | None,
    option(
        "SECONDS",
        "Stop the work on each bound after this time, and report the best bound so far. That "
        "bound is still certified.",
    ),
]
Tolerance = Annotated[
    float,
    option("GAP", "Stop once the bound is known to be within this distance of the level's value."),
]
CertificateFile = Annotated[
    Path | None,
    option(
        "FILE",
        "Save the proof in this file, for stab2 check. The file is also updated during the run.",
    ),
]
Plot = Annotated[
    Path | None,
    option(
        "FILE",
        "Plot the upper and the lower bound against time, and save the picture in this file. "
        "The suffix chooses the format, such as .png or .pdf.",
    ),
]
Seed = Annotated[
    int,
    option(
        "S",
        "The seed for random choices. The same seed gives the same result, unless a time "
        "limit ends the run.",
    ),
]

# Computing a table of facets, and working in parallel.
Recompute = Annotated[
    bool,
    flag(
        "--recompute",
        "Compute the facets from the polytope's vertices, instead of reading a stored table. "
        "If the run is interrupted, the same command resumes it.",
    ),
]
StopAfter = Annotated[
    float | None,
    option(
        "SECONDS",
        "Stop computing a table after this time, and report the facets found so far. The same "
        "command resumes the computation.",
        "--time-limit",
    ),
]
Engine = Annotated[
    str,
    choice(
        "NAME",
        "auto cddlib integer",
        "How a table is computed: {}. With integer, stab2's exact code works alone, and with "
        "cddlib, that library repeats part of the work as a check. auto means cddlib up to k "
        "= 6, and integer beyond.",
    ),
]
Jobs = Annotated[
    int | None,
    option("N", "Run this many tasks in parallel. The default is one per core.", "--jobs", "-j"),
]
Scheduler = Annotated[
    str | None,
    option("ADDRESS", "Run the tasks on the Dask cluster whose scheduler has this address."),
]

# The output.
AsJson = Annotated[bool, flag("--json", "Print the result as JSON.")]
Output = Annotated[
    Path | None,
    option("FILE", "Write the result to this file instead of standard output.", "--output", "-o"),
]
ReportFormat = Annotated[str | None, output_format("text latex json")]
Incidence = Annotated[
    bool,
    flag(
        "-v",
        "Append a table that shows which points and rays satisfy which inequalities with equality.",
    ),
]
Statistics = Annotated[
    bool,
    flag(
        "-s",
        "After each row, show how often each coefficient from -5 to 5 occurs in it. Zeros and "
        "the right-hand side are not counted.",
    ),
]
Force = Annotated[
    bool,
    flag(
        "--force",
        "Replace an existing output file without keeping a copy. Otherwise the old file is "
        "kept, with % added to its name.",
    ),
]
