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
    """Declare an option whose values are the words of ``choices``, which its help starts with."""
    words = choices.split()
    listed = f"{', '.join(words[:-1])} or {words[-1]}"
    return option(metavar, f"{listed}. {help}".strip(), *names, choices=words)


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
    "A graph file, - for standard input, a graph6 string, or a generator such as paley:61."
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
        "The file of a QUBO, an Ising model or a graph, or - for standard input. For a graph also "
        "a graph6 string, or a generator such as paley:61.",
    ),
]
GraphOption = Annotated[str | None, option("GRAPH", _GRAPH_HELP, "--graph")]
Complement = Annotated[
    bool, flag("--complement", "Take the complement, whose stable sets are the cliques.")
]
InputFormat = Annotated[
    str | None, choice("FORMAT", _GRAPH_FORMATS, "By default the content decides.")
]
ProblemFormat = Annotated[
    str | None,
    option(
        "FORMAT",
        f"By default the content decides. Graphs: {', '.join(_GRAPH_FORMATS.split())}. "
        f"Models: {', '.join(MODEL_FORMATS)}.",
        choices=list(dict.fromkeys([*_GRAPH_FORMATS.split(), *MODEL_FORMATS])),
    ),
]
Problem = Annotated[
    str,
    choice(
        "NAME",
        " ".join(KINDS),
        "With qubo or ising, --help speaks only of such models.",
        "--problem",
    ),
]
Minimize = Annotated[
    bool, flag("--minimize", "Minimise a model. The default for spins, and for dimod's files.")
]
Maximize = Annotated[
    bool, flag("--maximize", "Maximise a model. The default for other files that state no sense.")
]
Restriction = Annotated[
    str | None, option("GRAPH", "For qubo: each edge ij means x_i + x_j ≤ 1.", "--graph")
]

# The polytope.
Scaled = Annotated[bool, flag("--scaled", "SSTAB² instead of STAB².")]
Support = Annotated[
    str | None,
    option("GRAPH", "Only the diagonal and the entries of this graph's edges exist.", "--support"),
]
Nodelist = Annotated[
    str | None,
    option("ORDER", "The rows' vertices: file (the default), sorted, or as in 3,1,2."),
]
Form = Annotated[
    str, choice("FORM", "boolean cut", "0/1 variables, or the ±1 matrix of max-cut.", "--form")
]

# Bounds and searches.
Hierarchy = Annotated[str, choice("NAME", "esh cesh sesh", "")]
Subsets = Annotated[Path | None, option("FILE", "Constrain the subsets in this file.")]
Solver = Annotated[
    str | None, choice("NAME", "admm clarabel scs mosek", "admm is stab2's own solver.")
]
TimeLimit = Annotated[float | None, option("SECONDS", "For each bound: then take the best so far.")]
Tolerance = Annotated[float, option("GAP", "Stop a bound this close to its level's value.")]
CertificateFile = Annotated[Path | None, option("FILE", "Save the proof, as it improves.")]
Plot = Annotated[Path | None, option("FILE", "Draw both bounds against time.")]
Seed = Annotated[int, option("S", "For the searches. Equal seeds give equal results.")]

# Computing a table of facets, and working in parallel.
Recompute = Annotated[
    bool, flag("--recompute", "Compute from the vertices. An interrupted run resumes.")
]
StopAfter = Annotated[
    float | None,
    option("SECONDS", "Stop computing a table, with what is known. It resumes.", "--time-limit"),
]
Engine = Annotated[
    str, choice("NAME", "auto cddlib integer", "Whether cddlib checks the integer kernel's work.")
]
Jobs = Annotated[int | None, option("N", "Tasks at a time. Default: one per core.", "--jobs", "-j")]
Scheduler = Annotated[str | None, option("ADDRESS", "Run the tasks on this Dask scheduler.")]

# The output.
AsJson = Annotated[bool, flag("--json", "Print JSON.")]
Output = Annotated[
    Path | None, option("FILE", "Write here, not to standard output.", "--output", "-o")
]
Statistics = Annotated[bool, flag("-s", "Count the coefficients -5 to 5 of each row.")]
Force = Annotated[bool, flag("--force", "Replace an existing file, and keep no FILE%.")]
