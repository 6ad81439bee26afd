"""The problem that a command's file and its options describe."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from stab2.cli.graph_input import hint_at_complement, in_chosen_order, load
from stab2.cli.output import note
from stab2.errors import InputError, Stab2Error
from stab2.runtime.arguments import one_of

if TYPE_CHECKING:
    from stab2.graphs.graph import Graph
    from stab2.graphs.limits import OrderCheck
    from stab2.graphs.problem import Problem


@dataclass
class ProblemInput:
    """The options that say how to read a problem. ``graph`` is what restricts a QUBO."""

    kind: str
    input_format: str | None
    complement: bool
    minimize: bool
    graph: str | None

    def __post_init__(self) -> None:
        self.kind = one_of(self.kind, "--problem", ("stable", "maxcut", "qubo"))
        if self.kind != "qubo" and (self.minimize or self.graph is not None):
            raise InputError("--minimize and --graph are for --problem qubo")
        if self.kind == "qubo" and self.complement and self.graph is None:
            raise InputError("a matrix has no complement: --complement is for the --graph")

    def load(self, source: str, admit: "OrderCheck | None" = None) -> "Problem":
        """Return the problem, and say on standard error what was read."""
        from stab2.formats.graphs.edge_weights import Weighing, weighing
        from stab2.graphs.graph import check_dense_order
        from stab2.graphs.problem import stable_sets
        from stab2.graphs.quadratic import MaxCut

        admit = admit or check_dense_order
        if self.kind == "qubo":
            problem = self._qubo(source)
            admit(problem.n)
            sense = "minimised" if self.minimize else "maximised; --minimize minimises it"
            note(f"{source}: Q has order {problem.n}, and xᵀQx over x in {{0, 1}}ⁿ is {sense}")
            return problem
        with weighing(Weighing(strict=True) if self.kind == "maxcut" else None):
            graph = load(source, self.input_format, self.complement, admit)
        if self.kind == "stable":
            return stable_sets(graph)
        if graph.weights is not None:
            note("a max-cut ignores the vertex weights")
        return MaxCut(graph)

    def read_all(self, sources: list[str]) -> Iterator[tuple[str, Any]]:
        """Yield a name for each graph or problem of the sources, and that or its error."""
        from stab2.formats.graphs.sources import iter_graphs
        from stab2.graphs.graph import check_dense_order

        for source in sources:
            if self.kind == "qubo":
                yield "stdin" if source == "-" else source, self._qubo_or_error(source)
                continue
            if not self.complement:
                hint_at_complement(source)
            found = iter_graphs(source, self.input_format, check_dense_order, self.kind == "maxcut")
            for name, graph in found:
                yield f"stdin{name[1:]}" if source == "-" else name, graph

    @cached_property
    def restriction(self) -> "Graph | None":
        """The graph of a QUBO, with its vertices in the order of Q's rows."""
        from stab2.graphs.graph import check_dense_order

        if self.graph is None:
            return None
        graph = load(self.graph, None, self.complement, check_dense_order)
        if graph.weights is not None:
            note("a QUBO ignores the vertex weights of its graph")
        return in_chosen_order(graph, None, "Q", "list the vertices in the order of the rows")

    def _qubo_or_error(self, source: str) -> "Problem | Stab2Error":
        try:
            return self._qubo(source)
        except Stab2Error as error:
            return error

    def _qubo(self, source: str) -> "Problem":
        from stab2.formats.graphs.recognition import parse_choice
        from stab2.formats.matrices.read import read_entries
        from stab2.graphs.convert import graph_of_matrix
        from stab2.graphs.graph import Graph
        from stab2.graphs.problem import QUBO, Problem
        from stab2.graphs.quadratic import qubo_terms

        name, options = parse_choice(self.input_format)
        if name not in (None, "matrix", "mtx", "npy", "mat") or (options and name != "mat"):
            raise InputError(f"Q is a matrix, so its format cannot be {self.input_format}")
        if source == self.graph == "-":
            raise InputError("Q and its graph cannot both come from standard input")
        entries = read_entries(source, next(iter(options), None))
        graph = graph_of_matrix(entries.n, self.restriction, None, "Q")
        return Problem(QUBO, Graph(graph.labels, graph.edges), qubo_terms(entries), self.minimize)
