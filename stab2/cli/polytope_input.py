"""The choice of a polytope by K, --graph and --support, and what the commands call it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from stab2.cli import graph_input
from stab2.errors import InputError

if TYPE_CHECKING:
    from stab2.graphs.graph import Graph


@dataclass(frozen=True)
class PolytopeChoice:
    """The argument K as ``order``, and the options that name a graph and a support, as given."""

    order: int | None
    graph: str | None
    support: str | None
    form: str
    complement: bool
    input_format: str | None

    def check(self) -> None:
        """Refuse options that name no polytope, or that would have no effect on it."""
        from stab2.polytope.forms import CUT

        has_graph = self.graph is not None
        has_support = self.support is not None
        if self.order is not None and has_graph:
            raise InputError("give either K or --graph GRAPH, not both")
        if self.order is None and not has_graph and not has_support:
            raise InputError("give either K or --graph GRAPH, or --support GRAPH")
        if self.form == CUT and has_graph and not has_support:
            raise InputError(
                "--form cut takes an order K, for K + 1 points, and no graph: for the cut polytope "
                "of a graph, give it as --support"
            )
        if not has_graph and not has_support and (self.complement or self.input_format):
            raise InputError("--complement and --input-format describe a graph: add --graph GRAPH")
        if not has_graph and self.complement:
            raise InputError("--complement describes the graph, not the support: add --graph GRAPH")
        if self.graph == self.support == "-":
            raise InputError("the graph and the support cannot both come from standard input")

    def load(self, check_order: Callable[[int], None]) -> tuple["Graph", "Graph | None"]:
        """Return a graph with a vertex for each row of X, and the support if there is one."""
        from stab2.graphs.graph import edgeless
        from stab2.polytope.forms import extra_rows
        from stab2.polytope.support import graph_of_support

        graph, support = graph_input.load_graph_and_support(
            self.graph, self.support, self.input_format, self.complement, check_order
        )
        if graph is None and support is not None:
            graph = graph_of_support(support)

        if self.order is not None:
            rows = self.order + extra_rows(self.form)
            if graph is None:
                graph = edgeless(rows)
            elif graph.n != rows:
                raise InputError(
                    f"K = {self.order} gives X the order {rows}, but the support has {graph.n} "
                    "vertices: leave out K"
                )
        assert graph is not None  # `check` has seen to that.
        return graph, support


def polytope_name(graph: "Graph", form: str, scaled: bool) -> str:
    """Return the name of the polytope of a graph that has a vertex for each row of X."""
    if form == "cut":
        return f"CUT_{graph.n}"
    polytope = "SSTAB²" if scaled else "STAB²"
    graph_name = "G" if graph.m else f"G_{graph.n}^0"
    return f"{polytope}({graph_name})"
