"""Bounds for a whole collection of graphs, on local cores or on a cluster."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import Any

from stab2.bounds.bound import SOLVED_GAP, bound
from stab2.bounds.methods import check_memory_for_bound
from stab2.bounds.result import Bound, written_bounds
from stab2.errors import InputError, Stab2Error
from stab2.graphs.convert import GraphLike, as_graph
from stab2.graphs.graph import Graph, edgeless
from stab2.graphs.problem import (
    MAXCUT,
    PROBLEMS,
    QUBO,
    STABLE,
    Problem,
    relabelled,
    stable_sets,
)
from stab2.graphs.quadratic import MaxCut, Qubo
from stab2.models.hierarchies import HIERARCHIES, checked_hierarchy
from stab2.runtime.arguments import one_of, whole_number
from stab2.runtime.executors import DaskClient
from stab2.runtime.ordered_map import ordered_map

# Up to here graph6 spells the order in one character, and a string fits in a cell.
_LARGEST_SPELLED_ORDER = 62
# Beyond the time limits, a worker gets so long to load stab2, and so long to end each bound.
_SECONDS_TO_START = 10
_SECONDS_TO_FINISH = 5

_Given = GraphLike | Problem


@dataclass(frozen=True)
class SweepRow:
    """One bound of a sweep, or the reason why there is none.

    Attributes
    ----------
    graph : str
        The graph's name.
    graph6 : str or None
        The graph itself, if it has at most 62 vertices.
    complemented : bool
        Whether the other fields describe the complement of the graph that was given.
    n, m, level, hierarchy, solver, upper_bound, lower_bound, alpha, gap, level_solved, seconds
        As in `Bound`, and None where an error left them unknown.
    error : str or None
    key : str
        A digest of the name, the graph and the settings, by which a sweep resumes.
    problem : {"stable", "maxcut", "qubo"}
    minimize : bool
    """

    graph: str
    graph6: str | None = None
    complemented: bool = False
    n: int | None = None
    m: int | None = None
    level: int | None = None
    hierarchy: str | None = None
    solver: str | None = None
    upper_bound: float | None = None
    lower_bound: float | None = None
    alpha: float | None = None
    gap: float | None = None
    level_solved: bool | None = None
    seconds: float | None = None
    error: str | None = None
    key: str = ""
    problem: str = STABLE
    minimize: bool = False


@dataclass(frozen=True)
class _GraphTask:
    """A problem, or None if it could not be read, with the rows to fill in for it."""

    graph: Problem | None
    rows: list[SweepRow]


def sweep(
    graphs: Iterable[_Given | tuple[str, _Given]] | Mapping[str, _Given],
    levels: int | Iterable[int] = 2,
    hierarchies: str | Iterable[str] = "esh",
    *,
    problem: str = STABLE,
    complement: bool = False,
    weight: str | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    tolerance: float = SOLVED_GAP,
    seed: int = 0,
    skip: Iterable[str] = (),
    executor: Executor | DaskClient | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Iterator[SweepRow]:
    """Yield a certified bound for each graph, hierarchy and level, in that order.

    A graph that is invalid, or on which `bound` fails, gives a row with an error. Once a bound
    meets the weight of a stable set, the levels that cannot be weaker repeat it without a solve.

    Parameters
    ----------
    graphs : iterable or dict
        Graphs as `bound` takes them, pairs (name, graph), or a dict from names to graphs. A graph
        without a name is called by its position. An iterable is read as the work goes on.
    levels : int or iterable of int
    hierarchies : str or iterable of str
        Of "esh", "cesh" and "sesh".
    problem : {"stable", "maxcut", "qubo"}
        What to make of a graph or a matrix. A `MaxCut` or a `Qubo` is taken as it is.
    complement : bool
        Bound the complement of each graph.
    weight : str, optional
        The node attribute that holds vertex weights, or for a max-cut the edge attribute.
    solver, time_limit, tolerance, seed
        As for `bound`. The time limit is for each bound.
    skip : iterable of str
        The keys of the rows that you have already. It is read when the first row is asked for.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run. It is left open.
    jobs : int, optional
        Graphs at a time. The default is one for each core, or for each thread of the cluster.
    scheduler : str, optional
        The address of a Dask scheduler.

    Examples
    --------
    >>> import networkx as nx
    >>> for row in sweep({"C5": nx.cycle_graph(5), "bad": [[0, 1]]}, [0, 3], jobs=1):
    ...     print(row.graph, row.level, row.error or f"{row.upper_bound:.3f}")
    C5 0 2.236
    C5 3 2.000
    bad None an adjacency matrix must be square, not of shape (1, 2)
    """
    wanted_levels = sorted({whole_number(level, "level") for level in _several(levels, "levels")})
    kind = one_of(problem, "problem", PROBLEMS)
    names = {checked_hierarchy(name, kind) for name in _several(hierarchies, "hierarchies")}
    cases = [(name, level) for name in HIERARCHIES if name in names for level in wanted_levels]
    options: dict[str, Any] = {
        "solver": solver,
        "time_limit": time_limit,
        "tolerance": tolerance,
        "seed": seed,
    }
    # A bad option must stop the sweep now, and not turn every graph into an error row.
    bound(edgeless(1), level=0, jobs=1, **options)
    if (
        isinstance(graphs, str | bytes)
        or hasattr(graphs, "edges")
        or getattr(graphs, "ndim", None) == 2
        or not isinstance(graphs, Iterable)
    ):
        raise InputError("graphs must be a collection of graphs: write a single one as [graph]")

    settings: dict[str, Any] = {"cases": cases, "complement": bool(complement), "options": options}
    tasks = _tasks(graphs, partial(_task, kind=kind, weight=weight, **settings), skip)
    work = partial(_solve, options=options)
    batches = ordered_map(
        work,
        tasks,
        _failed,
        executor=executor,
        jobs=jobs,
        scheduler=scheduler,
        most_seconds=partial(_most_seconds, time_limit=time_limit),
    )
    return (row for batch in batches for row in batch)


def _most_seconds(task: _GraphTask, time_limit: float | None) -> float:
    """Return the time after which a task's worker counts as frozen."""
    if time_limit is None:
        return inf
    return _SECONDS_TO_START + len(task.rows) * (time_limit + _SECONDS_TO_FINISH)


def _several(value: Any, name: str) -> list[Any]:
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not values:
        raise InputError(f"{name} is empty")
    return values


def _tasks(
    graphs: Iterable[Any], make_task: Callable[[str, Any], _GraphTask], skip: Iterable[str]
) -> Iterator[_GraphTask]:
    done = Counter(skip)
    for position, item in enumerate(graphs.items() if isinstance(graphs, Mapping) else graphs):
        is_named = isinstance(graphs, Mapping) or (
            isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str)
        )
        name, graph = item if is_named else (position, item)
        task = make_task(str(name), graph)
        missing = [row for row in task.rows if not done[row.key]]
        # A graph that is listed twice has its rows twice.
        done.subtract(row.key for row in task.rows if done[row.key])
        if missing:
            yield _GraphTask(task.graph, missing)


def _task(
    name: str,
    given: Any,
    kind: str,
    cases: list[tuple[str, int]],
    complement: bool,
    weight: str | None,
    options: dict[str, Any],
) -> _GraphTask:
    try:
        problem = _problem(given, kind, weight, complement)
    except Exception as error:
        cause = _describe(error)
        # The free memory differs from run to run, and must not change the key.
        key = _digest(name, cause.partition(" would need about ")[0], *[kind] * (kind != STABLE))
        row = SweepRow(name, None, complement, error=cause, key=key, problem=kind)
        return _GraphTask(None, [row])
    # The workers need no labels, and not every label can be sent to them.
    problem = relabelled(problem, range(problem.n))
    graph, spelled = problem.graph, None
    if problem.kind == MAXCUT:
        graph = Graph(graph.labels, problem.terms.pairs)
    if graph.n <= _LARGEST_SPELLED_ORDER and problem.kind != QUBO:
        import networkx as nx  # The workers load this module too, and need no networkx.

        spelled = nx.to_graph6_bytes(graph.to_networkx(), header=False).decode().strip()
    edges = hashlib.sha256(graph.edges.astype("<i8").tobytes()).hexdigest()
    common = _digest(name, graph.n, edges, graph.weights, *options.values())
    if problem.kind != STABLE:
        common = _digest(common, problem.kind, problem.minimize, problem.terms)
    kind, minimize = problem.kind, problem.minimize
    blank = SweepRow(name, spelled, complement, graph.n, graph.m, problem=kind, minimize=minimize)
    rows = [
        replace(blank, level=level, hierarchy=hierarchy, key=_digest(common, hierarchy, level))
        for hierarchy, level in cases
    ]
    return _GraphTask(problem, rows)


def _problem(given: Any, kind: str, weight: str | None, complement: bool) -> Problem:
    if isinstance(given, Exception):
        raise given
    if isinstance(given, Problem) or kind == QUBO:
        if complement or weight is not None:
            raise InputError("complement and weight are for graphs, and not for a MaxCut or a Qubo")
        return given if isinstance(given, Problem) else Qubo(given)
    if kind == MAXCUT:
        cut = MaxCut(given, weight or "weight")
        if not complement:
            return cut
        plain = Graph(cut.graph.labels, cut.terms.pairs, None, tuple(cut.terms.values()))
    else:
        plain = as_graph(given, weight)
    if complement:
        check_memory_for_bound(plain.n)
        plain = plain.complement()
    return MaxCut(plain) if kind == MAXCUT else stable_sets(plain)


def _digest(*parts: object) -> str:
    # The letter keeps a spreadsheet from reading 12e34... as a number.
    return "k" + hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def _solve(task: _GraphTask, options: dict[str, Any]) -> list[SweepRow]:
    if task.graph is None:
        return task.rows
    rows = []
    closed: list[Bound] = []
    for row in task.rows:
        if earlier := [result for result in closed if _implies(result, row)]:
            gap = earlier[0].upper_bound - earlier[0].lower_bound
            rows.append(replace(_filled(row, earlier[0]), gap=gap, seconds=0.0))
            continue
        try:
            # With one job, `bound` keeps to one thread, in BLAS too.
            result = bound(
                task.graph, level=row.level, hierarchy=str(row.hierarchy), jobs=1, **options
            )
        except Exception as error:
            rows.append(replace(row, error=_describe(error)))
            continue
        if result.status == "interrupted":
            raise KeyboardInterrupt
        if result.upper_bound - result.lower_bound <= min(options["tolerance"], SOLVED_GAP):
            closed.append(result)
        rows.append(_filled(row, result))
    return rows


def _implies(result: Bound, row: SweepRow) -> bool:
    """Tell whether the value that ``row`` asks for cannot exceed that of ``result``."""
    return result.level == 0 or (
        result.hierarchy == row.hierarchy and result.level <= (row.level or 0)
    )


def _filled(row: SweepRow, result: Bound) -> SweepRow:
    fields = ("solver", "alpha", "gap", "level_solved")
    values = {field: getattr(result, field) for field in fields}
    values["lower_bound"], values["upper_bound"] = written_bounds(result)
    return replace(row, seconds=round(result.seconds, 4), **values)


def _failed(task: _GraphTask, cause: str) -> list[SweepRow]:
    return [replace(row, error=row.error or cause) for row in task.rows]


def _describe(error: Exception) -> str:
    text = " ".join(str(error).split())
    return text if isinstance(error, Stab2Error) else f"{type(error).__name__}: {text}"
