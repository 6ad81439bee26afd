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
    "check": (
        "Check the certificate of a model's bound or optimum in exact arithmetic.\n\nThe exit "
        "status is 0 only if the certificate is valid."
    ),
    "export": "Write a model's SDP in SDPA sparse format (.dat-s), for CSDP, SDPA and others.",
    "sweep": "Bound many models at several levels, one row for each bound.",
}
# The help of some arguments and options, by the name of their parameter.
_TEXTS = {
    "graph": "The file of the model, or - for standard input.",
    "graphs": (
        "The files of the models. The default is standard input. To make a LaTeX table, you "
        "can instead give the result files of earlier sweeps."
    ),
    "problem": (
        "The kind of model: qubo has variables that are 0 or 1, and ising has spins that are "
        "-1 or +1."
    ),
    "input_format": (
        f"The format of the model's file, one of {', '.join(FORMAT_NAMES)}. By default it is "
        "recognised from the content. Add :once or :twice, as in triples:twice, to say how often "
        "an entry off the diagonal counts."
    ),
    "restriction": (
        "Add the constraint x_i + x_j ≤ 1 for each pair of variables in this file. The file "
        "can be a matrix with a 1 for each such pair."
    ),
    "level": (
        "At level K, the SDP's matrix must look like a convex combination of solutions on "
        "every set of K variables. Level 0 is the plain SDP."
    ),
    "subsets": (
        "Impose the condition of --level on each set of variables in this file. The file has "
        "one set on each line, or was written by stab2 with --save-subsets."
    ),
    "pairs": (
        "Strengthen the SDP with a further row and column for each of up to N products of two "
        "variables. Give auto for as many as time and memory allow, or all for every product."
    ),
}
# What the help of --level goes on to say, by the name of the command.
_MORE_ON_LEVELS = {
    "bound": " The default is 2, or 0 with --subsets.",
    "sweep": " Give one level (by default 2), a list such as 0,2,4, or a range such as 0-4.",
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
        if parameter.name == "level":
            parameter.help += _MORE_ON_LEVELS.get(command.name, "")
        if parameter.name == "problem":
            parameter.show_default = False
