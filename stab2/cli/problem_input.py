"""The problem that a command's file and its options describe."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from stab2.cli.graph_input import hint_at_complement, load
from stab2.cli.output import note
from stab2.errors import FormatError, InputError, Stab2Error
from stab2.graphs.kinds import KINDS, STABLE_SET, Kind
from stab2.graphs.users_words import size_errors_in_words_of
from stab2.runtime.arguments import one_of

if TYPE_CHECKING:
    from stab2.formats.qubo.model_file import ModelFile
    from stab2.graphs.graph import Graph
    from stab2.graphs.limits import OrderCheck
    from stab2.graphs.problem import Problem

#: The value of --problem if the user gives none.
DEFAULT_PROBLEM = STABLE_SET.name

# A file of a graph is searched for the mark of a model within this many bytes.
_HEAD_BYTES = 2**12
# The marks of the formats of models. `formats.qubo.recognition` knows them too, but it would load
# every reader of models for each graph.
_MARK_OF_MODEL = re.compile(
    rb"""
      ^\#[ ]*+ (?: vartype | ObjectiveOffset )      # dimod's COO, and QOBLIB
    | ^p[ ]qubo                                     # qbsolv
    | ^(?: minimi[sz]e | maximi[sz]e ) [ \r]*+ $    # LP and QPLIB
    | ^min: | ^\*[ ]\#variable=                     # OPB
    | "bqm_schema"                                  # dimod's JSON
    """,
    re.VERBOSE | re.MULTILINE | re.IGNORECASE,
)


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
    maximize: bool = False

    def __post_init__(self) -> None:
        self.kind = one_of(self.kind, "--problem", KINDS)
        if self.traits.is_given_as_matrix:
            if self.complement and self.graph is None:
                raise InputError("a matrix has no complement: --complement is for the --graph")
        elif self.minimize or self.maximize or self.graph is not None:
            raise InputError("--minimize, --maximize and --graph are for --problem qubo")
        if self.minimize and self.maximize:
            raise InputError("--minimize and --maximize contradict each other: give one of them")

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
        from stab2.graphs.problem import stable_sets
        from stab2.graphs.quadratic import MaxCut

        if self.traits.is_given_as_matrix:
            problem = self._load_model(source)
            if check_order is not None:
                with size_errors_in_words_of(self.traits):
                    check_order(problem.n)
            return problem
        _warn_if_model(source)
        # Only a cut has a use for the weights of the edges.
        with requesting_weights(WeightRequest(strict=True) if self.traits.is_cut else None):
            graph = load(source, self.input_format, self.complement, check_order)
        if not self.traits.is_cut:
            return stable_sets(graph)
        if graph.weights is not None:
            note("a max-cut ignores the vertex weights")
        return MaxCut(graph)

    def read_all(self, sources: list[str]) -> Iterator[tuple[str, Any]]:
        """Yield each graph or model of the sources after its name, or an error in its place."""
        from stab2.formats.graphs.sources import iter_graphs
        from stab2.graphs.graph import check_dense_order

        needs_edge_weights = self.traits.is_cut
        # Presolve may leave little of a large graph, but seldom of its complement.
        check_order = check_dense_order if self.complement else None
        for source in sources:
            if self.traits.is_given_as_matrix:
                yield from self._models_or_errors(source)
                continue
            _warn_if_model(source)
            if not self.complement:
                hint_at_complement(source)
            graphs = iter_graphs(source, self.input_format, check_order, needs_edge_weights)
            for name, graph in graphs:
                if source == "-":
                    name = "stdin" + name[1:]  # The name starts with the source, which is "-".
                yield name, graph

    @cached_property
    def restriction(self) -> "Graph | None":
        """The graph whose edges are constraints of a QUBO."""
        if self.graph is None:
            return None
        try:
            graph = load(self.graph, complement=self.complement)
        except FormatError as error:
            if "--input-format" not in str(error):
                raise
            raise FormatError(
                f"{error}. Here that option describes the model, so save the graph in a format "
                "that leaves no doubt, such as DIMACS"
            ) from None
        if graph.weights is not None:
            note("a QUBO ignores the vertex weights of its graph")
        return graph

    def check_format(self) -> None:
        """Refuse an unknown --input-format, before any file is read."""
        from stab2.formats.graphs import recognition
        from stab2.formats.qubo import format_names

        if self.traits.is_given_as_matrix:
            format_names.parse_choice(self.input_format)
        else:
            recognition.parse_choice(self.input_format)

    def _load_model(self, source: str) -> "Problem":
        files = self._read_models(source)
        if len(files) > 1:
            raise InputError(
                f"{source} has {len(files)} instances: choose one with --input-format orlib:1 to "
                f"orlib:{len(files)}, or bound them all with stab2 sweep"
            )
        return self._problem_in(files[0], _name_of(source))

    def _models_or_errors(self, source: str) -> Iterator[tuple[str, "Problem | Stab2Error"]]:
        name = _name_of(source)
        try:
            files = self._read_models(source)
        except Stab2Error as error:
            yield name, error
            return
        for file in files:
            full_name = name if file.instance is None else f"{name}:{file.instance}"
            try:
                yield full_name, self._problem_in(file, full_name)
            except Stab2Error as error:
                yield full_name, error

    def _read_models(self, source: str) -> list["ModelFile"]:
        from stab2.formats.qubo.read import read_models

        if source == "-" and self.graph == "-":
            raise InputError("Q and its graph cannot both come from standard input")
        with size_errors_in_words_of(self.traits):
            return read_models(source, self.input_format, spins=self.traits.has_spins)

    def _problem_in(self, file: "ModelFile", name: str) -> "Problem":
        from stab2.cli.model_input import problem_in

        spins = self.traits.has_spins
        minimize = self.minimize if self.minimize or self.maximize else None
        return problem_in(file, name, spins=spins, minimize=minimize, graph=self.restriction)


def _warn_if_model(source: str) -> None:
    """Warn if a file that is about to be read as a graph has the mark of a QUBO's format."""
    from stab2.formats.text import peek_at_file

    with suppress(Stab2Error):  # The reader of the graph will report the same fault.
        if _MARK_OF_MODEL.search(peek_at_file(source, _HEAD_BYTES)):
            note(f"warning: {source} looks like a model, which needs --problem qubo or ising")


def _name_of(source: str) -> str:
    return "stdin" if source == "-" else source
