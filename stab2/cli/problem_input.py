"""The problem that a command's file and its options describe."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from stab2.cli.graph_input import hint_at_complement, in_chosen_order, load
from stab2.cli.output import note
from stab2.errors import InputError, Stab2Error
from stab2.graphs.kinds import KINDS, STABLE_SET, Kind
from stab2.runtime.arguments import one_of

if TYPE_CHECKING:
    from stab2.graphs.graph import Graph
    from stab2.graphs.limits import OrderCheck
    from stab2.graphs.problem import Problem

#: The value of --problem if the user gives none.
DEFAULT_PROBLEM = STABLE_SET.name

# The values of --input-format that can describe a matrix Q.
_MATRIX_FORMATS = ("matrix", "mtx", "npy", "mat")


@dataclass
class ProblemInput:
    """The options that say how to read a problem."""

    #: The value of --problem.
    kind: str
    input_format: str | None
    complement: bool
    minimize: bool
    #: The value of --graph: the graph to whose stable sets a QUBO is restricted.
    graph: str | None

    def __post_init__(self) -> None:
        self.kind = one_of(self.kind, "--problem", KINDS)
        if self.traits.is_given_as_matrix:
            if self.complement and self.graph is None:
                raise InputError("a matrix has no complement: --complement is for the --graph")
        elif self.minimize or self.graph is not None:
            raise InputError("--minimize and --graph are for --problem qubo")

    @property
    def traits(self) -> Kind:
        """What sets this kind of problem apart."""
        return KINDS[self.kind]

    @property
    def has_only_defaults(self) -> bool:
        """Whether none of the options differs from its default."""
        # --minimize and --graph go only with another problem than the default.
        return self.kind == DEFAULT_PROBLEM and not self.complement and not self.input_format

    def load(self, source: str, check_order: "OrderCheck | None" = None) -> "Problem":
        """Return the problem, and say on standard error what was read.

        ``check_order`` gets the number of vertices, and raises an error if they are too many.
        """
        from stab2.formats.graphs.edge_weights import WeightRequest, requesting_weights
        from stab2.graphs.graph import check_dense_order
        from stab2.graphs.problem import stable_sets
        from stab2.graphs.quadratic import MaxCut

        if check_order is None:
            check_order = check_dense_order
        if self.traits.is_given_as_matrix:
            problem = self._read_qubo(source)
            check_order(problem.n)
            sense = "minimised" if self.minimize else "maximised; --minimize minimises it"
            note(f"{source}: Q has order {problem.n}, and xᵀQx over x in {{0, 1}}ⁿ is {sense}")
            return problem
        # Only a cut has a use for the weights of the edges.
        with requesting_weights(WeightRequest(strict=True) if self.traits.is_cut else None):
            graph = load(source, self.input_format, self.complement, check_order)
        if not self.traits.is_cut:
            return stable_sets(graph)
        if graph.weights is not None:
            note("a max-cut ignores the vertex weights")
        return MaxCut(graph)

    def read_all(self, sources: list[str]) -> Iterator[tuple[str, Any]]:
        """Yield each graph or QUBO of the sources after its name, or an error in its place."""
        from stab2.formats.graphs.sources import iter_graphs
        from stab2.graphs.graph import check_dense_order

        needs_edge_weights = self.traits.is_cut
        for source in sources:
            if self.traits.is_given_as_matrix:
                name = "stdin" if source == "-" else source
                yield name, self._qubo_or_error(source)
                continue
            if not self.complement:
                hint_at_complement(source)
            graphs = iter_graphs(source, self.input_format, check_dense_order, needs_edge_weights)
            for name, graph in graphs:
                if source == "-":
                    name = "stdin" + name[1:]  # The name starts with the source, which is "-".
                yield name, graph

    @cached_property
    def restriction(self) -> "Graph | None":
        """The graph of a QUBO, with its vertices in the order of Q's rows."""
        from stab2.graphs.graph import check_dense_order

        if self.graph is None:
            return None
        graph = load(self.graph, complement=self.complement, check_order=check_dense_order)
        if graph.weights is not None:
            note("a QUBO ignores the vertex weights of its graph")
        advice = "list the vertices in the order of the rows"
        return in_chosen_order(graph, nodelist=None, matrix="Q", advice=advice)

    def _qubo_or_error(self, source: str) -> "Problem | Stab2Error":
        try:
            return self._read_qubo(source)
        except Stab2Error as error:
            return error

    def _read_qubo(self, source: str) -> "Problem":
        from stab2.formats.graphs.recognition import parse_choice
        from stab2.formats.matrices.read import read_entries
        from stab2.graphs.convert import graph_of_matrix
        from stab2.graphs.graph import Graph
        from stab2.graphs.problem import Problem

        format_name, format_options = parse_choice(self.input_format)
        is_matrix_format = format_name is None or format_name in _MATRIX_FORMATS
        # Only the format "mat" takes an option, which is the name of a variable in the file.
        if not is_matrix_format or (format_options and format_name != "mat"):
            raise InputError(f"Q is a matrix, so its format cannot be {self.input_format}")
        if source == "-" and self.graph == "-":
            raise InputError("Q and its graph cannot both come from standard input")
        variable = next(iter(format_options), None)
        entries = read_entries(source, variable)
        graph = graph_of_matrix(entries.n, self.restriction, None, "Q")
        without_weights = Graph(graph.labels, graph.edges)
        return Problem(self.kind, without_weights, entries.terms().without_zeros(), self.minimize)
