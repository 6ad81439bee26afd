"""Bounds for a whole collection of graphs, on local cores or on a cluster.

Each graph becomes one task, which holds a blank row for each hierarchy and level. A worker fills
the rows in. The *key* of a row identifies its graph and settings, so a later sweep can skip it.
"""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import Any, NamedTuple

from stab2.bounds.bound import bound
from stab2.bounds.methods import check_memory_for_bound
from stab2.bounds.request import SOLVED_GAP
from stab2.bounds.result import Bound, written_bounds
from stab2.errors import InputError, Stab2Error
from stab2.experiments.sweep_rows import Sweep
from stab2.experiments.sweep_rows import SweepRow as SweepRow  # Pickled rows name this module.
from stab2.graphs.convert import as_graph
from stab2.graphs.graph import Graph, edgeless
from stab2.graphs.kinds import KINDS, STABLE_SET, Kind
from stab2.graphs.model_input import is_dimod_model
from stab2.graphs.problem import Problem, relabelled, stable_sets
from stab2.graphs.quadratic import ByPairs, Ising, MaxCut, ProblemLike, Qubo, as_problem
from stab2.models.hierarchies import HIERARCHIES, checked_hierarchy
from stab2.runtime.arguments import one_of, whole_number
from stab2.runtime.executors import DaskClient
from stab2.runtime.ordered_map import ordered_map

# Up to this order graph6 writes the order in one character, and its string fits in a cell.
_LARGEST_GRAPH6_ORDER = 62

_Given = ProblemLike | ByPairs


@dataclass(frozen=True)
class SweepSettings:
    """How long a worker may exceed the time limits before it counts as frozen."""

    #: Seconds for each graph, in which a new worker loads stab2.
    seconds_to_start: float = 10
    #: Seconds for each bound, in which it ends its last round and makes its certificate.
    seconds_to_finish: float = 5


_DEFAULT_SETTINGS = SweepSettings()


class _BoundOptions(NamedTuple):
    """What a sweep passes to every call of `bound`. The keys of rows depend on this order."""

    solver: str | None
    time_limit: float | None
    tolerance: float
    seed: int


@dataclass(frozen=True)
class _Request:
    """What the user wants for each graph."""

    kind: Kind
    #: The pairs (hierarchy, level), each of which gets a row.
    relaxations: list[tuple[str, int]]
    complement: bool
    weight: str | None
    options: _BoundOptions


@dataclass(frozen=True)
class _GraphTask:
    """A problem, or None if nothing is left to compute, with the rows to fill in for it."""

    problem: Problem | None
    rows: list[SweepRow]


def sweep(
    graphs: Iterable[_Given | tuple[str, _Given]] | Mapping[str, _Given],
    levels: int | Iterable[int] = 2,
    hierarchies: str | Iterable[str] = "esh",
    *,
    problem: str = STABLE_SET.name,
    complement: bool = False,
    weight: str | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    tolerance: float = SOLVED_GAP,
    seed: int = 0,
    skip: Iterable[str] = (),
    reuse: Iterable[SweepRow] = (),
    executor: Executor | DaskClient | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Sweep:
    """Yield a certified bound for each graph, hierarchy and level, in that order.

    A graph that is invalid, or on which `bound` fails, gives a row with an error. Once a bound
    meets the weight of a stable set, it cannot improve. The levels that are at least as strong then
    repeat that bound, and no SDP is solved for them.

    The result is a generator, which computes the rows as they are asked for and keeps none. A
    notebook shows its first rows as a table, and iterating afterwards still yields them. To keep
    all rows, and to show a list of rows as a table, use `SweepTable`.

    Parameters
    ----------
    graphs : iterable or dict
        Graphs as `bound` takes them, pairs (name, graph), or a dict from names to graphs. A graph
        without a name is called by its position. An iterable is read as the work goes on.
    levels : int or iterable of int
        The levels to compute for each graph and hierarchy.
    hierarchies : str or iterable of str
        One or more of "esh", "cesh" and "sesh", as for the ``hierarchy`` of `bound`.
    problem : {"stable", "maxcut", "qubo", "ising"}
        The problem that a graph or a matrix stands for. For "ising" the matrix holds the couplings
        J. A `MaxCut`, a `Qubo`, an `Ising` or a model of dimod is taken as it is.
    complement : bool
        Bound the complement of each graph.
    weight : str, optional
        The node attribute that holds vertex weights, or for a max-cut the edge attribute.
    solver, time_limit, tolerance, seed
        As for `bound`. The time limit is for each bound.
    skip : iterable of str
        The ``key`` of each row to leave out, because you have it already. The keys are read when
        the first row is asked for.
    reuse : iterable of `SweepRow`
        Rows of earlier sweeps, which are read at the same time as ``skip``. Those that this sweep
        asks for are yielded in their places, and not computed again.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Runs the bounds, in place of local processes. It is left open.
    jobs : int, optional
        The number of graphs that are worked on at a time. The default is one for each core, or for
        each thread of the cluster.
    scheduler : str, optional
        The address of a Dask scheduler to run the bounds on.

    Yields
    ------
    `SweepRow`
        One bound, or the reason why there is none.

    Examples
    --------
    >>> import networkx as nx
    >>> for row in sweep({"C5": nx.cycle_graph(5), "bad": [[0, 1]]}, [0, 3], jobs=1):
    ...     print(row.graph, row.level, row.error or f"{row.upper_bound:.3f}")
    C5 0 2.236
    C5 3 2.000
    bad None an adjacency matrix must be square, not of shape (1, 2)
    """
    wanted_levels = {whole_number(level, "level") for level in _as_list(levels, "levels")}
    kind = one_of(problem, "problem", KINDS)
    wanted_names = {checked_hierarchy(name, kind) for name in _as_list(hierarchies, "hierarchies")}
    relaxations = [
        (name, level)
        for name in HIERARCHIES
        if name in wanted_names
        for level in sorted(wanted_levels)
    ]
    options = _BoundOptions(solver, time_limit, tolerance, seed)
    # A bad option must stop the sweep now, and not turn every graph into an error row.
    bound(edgeless(1), level=0, jobs=1, **options._asdict())
    _check_is_collection(graphs)

    request = _Request(
        kind=KINDS[kind],
        relaxations=relaxations,
        complement=bool(complement),
        weight=weight,
        options=options,
    )
    rows_by_graph = ordered_map(
        partial(_fill_rows, options=options),
        _tasks(graphs, request, skip, reuse),
        failed=_failed_rows,
        executor=executor,
        jobs=jobs,
        scheduler=scheduler,
        most_seconds=partial(_most_seconds, time_limit=time_limit),
    )
    return Sweep(row for rows in rows_by_graph for row in rows)


def _as_list(value: Any, name: str) -> list[Any]:
    """Return an argument that may be one value or several as a list, which must not be empty."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value]
    values = list(value)
    if not values:
        raise InputError(f"{name} is empty")
    return values


def _check_is_collection(graphs: object) -> None:
    """Refuse a file's name or a single graph, although Python could iterate over them."""
    is_one_graph = hasattr(graphs, "edges") or getattr(graphs, "ndim", None) == 2
    if is_one_graph or isinstance(graphs, str | bytes) or not isinstance(graphs, Iterable):
        raise InputError("graphs must be a collection of graphs: write a single one as [graph]")


def _most_seconds(
    task: _GraphTask, time_limit: float | None, settings: SweepSettings = _DEFAULT_SETTINGS
) -> float:
    """Return the time after which a task's worker counts as frozen."""
    if time_limit is None:
        return inf
    return settings.seconds_to_start + len(task.rows) * (time_limit + settings.seconds_to_finish)


def _named_graphs(graphs: Iterable[Any]) -> Iterator[tuple[str, Any]]:
    """Yield each graph after its name. A graph without a name is called by its position."""
    if isinstance(graphs, Mapping):
        for name, graph in graphs.items():
            yield str(name), graph
        return
    for position, item in enumerate(graphs):
        if isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str):
            yield str(item[0]), item[1]
        else:
            yield str(position), item


def _tasks(
    graphs: Iterable[Any], request: _Request, skip: Iterable[str], reuse: Iterable[SweepRow]
) -> Iterator[_GraphTask]:
    """Yield a task for each graph, with those of its rows whose keys are not to be skipped."""
    # The keys are counted, since a graph that is listed twice has its rows twice.
    skips_left = Counter(skip)
    earlier_rows = {}
    for row in reuse:
        if not isinstance(row, SweepRow):
            raise InputError(f"reuse takes the rows of a sweep, and no {type(row).__name__}")
        earlier_rows[row.key] = row
    for name, graph in _named_graphs(graphs):
        task = _task(name, graph, request)
        rows = []
        for row in task.rows:
            if skips_left[row.key]:
                skips_left[row.key] -= 1
            else:
                rows.append(earlier_rows.get(row.key, row))
        if rows:
            yield _GraphTask(None if all(map(_is_finished, rows)) else task.problem, rows)


def _is_finished(row: SweepRow) -> bool:
    return row.upper_bound is not None or row.error is not None


def _task(name: str, given: Any, request: _Request) -> _GraphTask:
    """Return the task for one of the user's graphs. An invalid graph gets one row, of its error."""
    try:
        problem = _as_problem(given, request)
    except Exception as error:
        return _GraphTask(None, [_invalid_row(name, error, request)])
    # The workers need no labels, and not every label can be sent to them.
    problem = relabelled(problem, range(problem.n))
    return _GraphTask(problem, _blank_rows(name, problem, request))


def _as_problem(given: Any, request: _Request) -> Problem:
    if isinstance(given, Exception):  # The command passes the error of a graph it could not read.
        raise given
    is_problem = isinstance(given, Problem) or is_dimod_model(given)
    if is_problem or request.kind.is_given_as_matrix:
        if request.complement or request.weight is not None:
            raise InputError("complement and weight are for graphs, and not for a MaxCut or a Qubo")
        if is_problem:
            return as_problem(given)
        return Ising([], given) if request.kind.has_spins else Qubo(given)
    if request.kind.is_cut:
        cut = MaxCut(given, request.weight or "weight")
        if not request.complement:
            return cut
        graph = Graph(cut.graph.labels, cut.terms.pairs, edge_weights=tuple(cut.terms.values()))
        return MaxCut(_complement(graph))
    graph = as_graph(given, request.weight)
    return stable_sets(_complement(graph) if request.complement else graph)


def _complement(graph: Graph) -> Graph:
    check_memory_for_bound(graph.n)  # A large complement is not built only to be refused.
    return graph.complement()


def _invalid_row(name: str, error: Exception, request: _Request) -> SweepRow:
    cause = _describe(error)
    # The free memory differs from run to run, and must not change the key.
    key_parts = [name, cause.partition(" would need about ")[0]]
    if not request.kind.is_linear:  # Stored keys of stable set rows do not depend on the kind.
        key_parts.append(request.kind.name)
    return SweepRow(
        graph=name,
        complemented=request.complement,
        error=cause,
        key=_digest(*key_parts),
        problem=request.kind.name,
    )


def _blank_rows(name: str, problem: Problem, request: _Request) -> list[SweepRow]:
    """Return a row for each relaxation, with all that is known before the bound."""
    graph = problem.graph
    if problem.traits.is_cut:  # The edges of a max-cut are in its terms.
        graph = Graph(graph.labels, problem.terms.pairs)

    edges_digest = hashlib.sha256(graph.edges.astype("<i8").tobytes()).hexdigest()
    problem_key = _digest(name, graph.n, edges_digest, graph.weights, *request.options)
    if not problem.traits.is_linear:  # The vertex weights do not determine the objective.
        problem_key = _digest(problem_key, problem.kind, problem.minimize, problem.terms)
    if problem.offset:  # Stored keys of rows without an offset do not depend on it.
        problem_key = _digest(problem_key, problem.offset)

    common = SweepRow(
        graph=name,
        graph6=None if problem.traits.is_given_as_matrix else _graph6(graph),
        complemented=request.complement,
        n=graph.n,
        m=graph.m,
        problem=problem.kind,
        minimize=problem.minimize,
    )
    rows = []
    for hierarchy, level in request.relaxations:
        key = _digest(problem_key, hierarchy, level)
        rows.append(replace(common, hierarchy=hierarchy, level=level, key=key))
    return rows


def _graph6(graph: Graph) -> str | None:
    if graph.n > _LARGEST_GRAPH6_ORDER:
        return None
    import networkx as nx  # The workers load this module too, and need no networkx.

    return nx.to_graph6_bytes(graph.to_networkx(), header=False).decode().strip()


def _digest(*parts: object) -> str:
    # The letter keeps a spreadsheet from reading 12e34... as a number.
    return "k" + hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def _fill_rows(task: _GraphTask, options: _BoundOptions) -> list[SweepRow]:
    """Compute the bound of each row of a task. This is what the workers run."""
    if task.problem is None:
        return task.rows
    rows = []
    # The bounds that meet the value of a solution. A stronger relaxation cannot improve on them.
    tight_bounds: list[Bound] = []
    for row in task.rows:
        if _is_finished(row):
            rows.append(row)
            continue
        tight = next((result for result in tight_bounds if _is_no_weaker(row, result)), None)
        if tight is not None:
            gap = tight.upper_bound - tight.lower_bound
            rows.append(replace(_with_result(row, tight), gap=gap, seconds=0.0))
            continue
        try:
            # With one job, `bound` keeps to one thread, in BLAS too.
            result = bound(
                task.problem,
                level=row.level,
                hierarchy=str(row.hierarchy),
                jobs=1,
                **options._asdict(),
            )
        except Exception as error:
            rows.append(replace(row, error=_describe(error)))
            continue
        if result.status == "interrupted":
            raise KeyboardInterrupt
        if result.upper_bound - result.lower_bound <= min(options.tolerance, SOLVED_GAP):
            tight_bounds.append(result)
        rows.append(_with_result(row, result))
    return rows


def _is_no_weaker(row: SweepRow, result: Bound) -> bool:
    """Tell whether the relaxation that a row asks for is at least as strong as that of a result."""
    if result.level == 0:  # All hierarchies start from the same value.
        return True
    return result.hierarchy == row.hierarchy and result.level <= (row.level or 0)


def _with_result(row: SweepRow, result: Bound) -> SweepRow:
    lower_bound, upper_bound = written_bounds(result)
    return replace(
        row,
        solver=result.solver,
        upper_bound=upper_bound,
        lower_bound=lower_bound,
        alpha=result.alpha,
        gap=result.gap,
        level_solved=result.level_solved,
        seconds=round(result.seconds, 4),
    )


def _failed_rows(task: _GraphTask, cause: str) -> list[SweepRow]:
    """Return the rows of a task whose worker was lost."""
    return [row if _is_finished(row) else replace(row, error=cause) for row in task.rows]


def _describe(error: Exception) -> str:
    """Return an error as one line. One that stab2 did not raise on purpose gets its type too."""
    text = " ".join(str(error).split())
    return text if isinstance(error, Stab2Error) else f"{type(error).__name__}: {text}"
