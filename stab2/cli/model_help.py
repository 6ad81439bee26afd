"""The help of a command for those who bring a QUBO or an Ising model.

`stab2 solve --problem qubo --help` speaks of models and variables, and leaves out the options that
are only for graphs. Those options still work.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from stab2.formats.qubo.format_names import FORMAT_NAMES
from stab2.graphs.kinds import KINDS, Kind

# The summary of each command that takes a model.
_SUMMARIES = {
    "solve": "Find the optimum of a QUBO or an Ising model, and prove it.",
    "bound": "Prove a bound on the optimum of a QUBO or an Ising model, and find a solution.",
    "check": "Check a certificate in exact arithmetic. The exit status is 0 only if it is valid.",
    "export": "Write a model's SDP in SDPA sparse format (.dat-s), for CSDP, SDPA and others.",
    "sweep": "Bound many models at several levels, one row for each bound.",
}
# The help of some arguments and options, by the name of their parameter.
_TEXTS = {
    "graph": "The file of the model, or - for standard input.",
    "graphs": "Files of models. Default: standard input. For a LaTeX table, also earlier sweeps.",
    "problem": "qubo for variables 0 and 1, or ising for spins -1 and +1.",
    "input_format": (
        f"{', '.join(FORMAT_NAMES)}. By default the content decides. As in triples:twice, :once "
        "or :twice says how often an entry off the diagonal counts."
    ),
    "restriction": "Constraints x_i + x_j ≤ 1, such as a matrix with a 1 for each such pair.",
    "level": "Be exact on every K variables. Level 0 is the plain SDP.",
    "pairs": "Add rows for N products of two variables, or auto, or all.",
}
_METAVARS = {"graph": "MODEL", "graphs": "[MODELS]...", "restriction": "FILE"}
_ONLY_FOR_GRAPHS = ("complement", "hierarchy", "dense_subgraphs", "follow")


def kind_of_model(arguments: Sequence[str]) -> Kind | None:
    """Return the kind that --problem names among the arguments, if it is given as a model."""
    words = [word for argument in arguments for word in argument.split("=", 1)]
    names = [value for option, value in pairwise(words) if option == "--problem"]
    kind = KINDS.get(names[-1].lower()) if names else None
    return kind if kind is not None and kind.is_given_as_matrix else None


def reword_help(command: Any, kind: Kind) -> None:
    """Change the help of one of Typer's commands, unless it takes no model."""
    if command.name not in _SUMMARIES:
        return
    command.help = _SUMMARIES[command.name]
    hidden = (*_ONLY_FOR_GRAPHS, "restriction") if kind.has_spins else _ONLY_FOR_GRAPHS
    for parameter in command.params:
        parameter.help = _TEXTS.get(parameter.name, parameter.help)
        parameter.metavar = _METAVARS.get(parameter.name, parameter.metavar)
        if parameter.name in hidden:
            parameter.hidden = True
        if parameter.name == "problem":
            parameter.show_default = False
