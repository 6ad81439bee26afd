"""The file of a QUBO or an Ising model, as every command takes it."""

from dataclasses import replace

from stab2.cli.graph_input import in_chosen_order, numbered_like
from stab2.cli.output import note
from stab2.errors import InputError
from stab2.formats.qubo.model_file import ModelFile
from stab2.graphs.convert import graph_of_matrix
from stab2.graphs.graph import Graph
from stab2.graphs.model import QuadraticModel
from stab2.graphs.model_input import restricted_by_name
from stab2.graphs.names import spelt_like
from stab2.graphs.problem import Problem
from stab2.runtime.figures import counted, text_about


def problem_in(
    file: ModelFile, name: str, *, spins: bool, minimize: bool | None, graph: Graph | None
) -> Problem:
    """Return the problem of a file, and say on standard error how it was understood.

    ``name`` is for messages. The other arguments are what the user's options ask for, where a
    ``minimize`` of None leaves the sense open.
    """
    model = file.model
    is_minimized, reason = _sense(file, name, minimize)
    note(f"{name}: {_summary(file, is_minimized, reason)}")
    if model.has_spins != spins:
        variables = "spins" if model.has_spins else "binary"
        right_problem = "ising" if model.has_spins else "qubo"
        note(
            f"warning: {name} states that its variables are {variables}, so it is taken as with "
            f"--problem {right_problem}"
        )
    if minimize is None and not is_minimized and file.other_sense:
        note(
            f"warning: {name} is maximised, but {file.other_sense}: choose with --minimize or "
            "--maximize"
        )
    if graph is not None:
        model = _restricted(file, graph)
    return model.problem(is_minimized)


def _sense(file: ModelFile, name: str, minimize: bool | None) -> tuple[bool, str]:
    """Return whether to minimise, and a clause that says why."""
    if file.stated_minimize is not None:
        if minimize not in (None, file.stated_minimize):
            stated = "minimised" if file.stated_minimize else "maximised"
            flag = "--minimize" if minimize else "--maximize"
            raise InputError(f"{name} states that it is to be {stated}: leave out {flag}")
        return file.stated_minimize, ", as the file states"
    if minimize is not None:
        return minimize, ""
    if file.default_minimize or file.model.has_spins:
        return True, " (--maximize maximises it)"
    return False, " (--minimize minimises it)"


def _summary(file: ModelFile, is_minimized: bool, reason: str) -> str:
    """Return the format, the size and each convention that bears on the optimum."""
    model = file.model
    size = counted(len(model.labels), "spin" if model.has_spins else "binary variable")
    if len(model.conflicts):
        size += f" and {counted(len(model.conflicts), 'constraint')}"
    objective = "the energy" if model.has_spins else "the objective"
    clauses = [
        f"{file.title} (--input-format {file.format}), with {size}",
        file.convention,
        f"the offset is {text_about(model.offset)}",
        f"{objective} is {'minimised' if is_minimized else 'maximised'}{reason}",
    ]
    return "; ".join(clauses)


def _restricted(file: ModelFile, graph: Graph) -> QuadraticModel:
    """Return a file's model with a constraint x_i + x_j ≤ 1 for each edge of the graph."""
    model = file.model
    if model.has_spins:
        raise InputError("--graph is for binary variables, and this model has spins")
    if file.has_only_positions:
        advice = "list the vertices in the order of the rows"
        ordered = in_chosen_order(graph, nodelist=None, matrix="Q", advice=advice)
        graph = graph_of_matrix(len(model.labels), ordered, None, "Q")
        return replace(model, labels=graph.labels, conflicts=graph.edges)
    graph = Graph(spelt_like(graph.labels, model.labels), graph.edges)
    if not file.has_names:
        graph = numbered_like(graph, "graph", model.labels, "model", "variable")
    return restricted_by_name(model, graph)
