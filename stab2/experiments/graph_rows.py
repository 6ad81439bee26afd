"""Which rows of a sweep belong to the same graph.

A file may have grown over several runs, and a name may have stood for different graphs in them.
So the rows are first cut into *visits*: rows that one run wrote for one graph, one after the other.
A visit then joins an earlier one of the same graph, unless they overlap or contradict each other.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator

from stab2.experiments.sweep_rows import SweepRow
from stab2.models.hierarchies import HIERARCHIES


def rows_by_graph(rows: Iterable[SweepRow]) -> list[list[SweepRow]]:
    """Return the rows of each graph, in which no hierarchy has a level twice. No row is lost.

    Examples
    --------
    >>> rows = [SweepRow(name, level=k, hierarchy="esh") for name, k in zip("abab", (2, 2, 3, 2))]
    >>> [(same[0].graph, [row.level for row in same]) for same in rows_by_graph(rows)]
    [('a', [2, 3]), ('b', [2]), ('b', [2])]
    """
    graphs = []
    by_description: dict[Hashable, list[list[SweepRow]]] = defaultdict(list)
    for visit in _visits(rows):
        alike = by_description[_description(visit[0])]
        earlier = next((known for known in reversed(alike) if _fit_together(known + visit)), None)
        if earlier is None:
            alike.append(visit)
            graphs.append(visit)
        else:
            earlier.extend(visit)
    return graphs


def _visits(rows: Iterable[SweepRow]) -> Iterator[list[SweepRow]]:
    visit: list[SweepRow] = []
    for row in rows:
        if visit and not _continues(visit, row):
            yield visit
            visit = []
        visit.append(row)
    if visit:
        yield visit


def _continues(visit: list[SweepRow], row: SweepRow) -> bool:
    last = visit[-1]
    is_next = _description(row) == _description(last) and _place(row) > _place(last)
    return is_next and _fit_together([*visit, row])


def _description(row: SweepRow) -> Hashable:
    """Return all that a row tells about its problem. The weights are not among that."""
    return row.graph, row.graph6, row.n, row.m, row.complemented, row.problem, row.minimize


def _place(row: SweepRow) -> tuple[int, int]:
    """Return what a sweep orders the rows of a graph by."""
    if row.hierarchy is None or row.level is None:
        return -1, -1
    return list(HIERARCHIES).index(row.hierarchy), row.level


def _fit_together(rows: list[SweepRow]) -> bool:
    """Tell whether the rows have different places, and their bounds allow for one optimum."""
    if len(set(map(_place, rows))) < len(rows):
        return False
    lower_bounds = [row.lower_bound for row in rows if row.lower_bound is not None]
    upper_bounds = [row.upper_bound for row in rows if row.upper_bound is not None]
    if lower_bounds and upper_bounds and max(lower_bounds) > min(upper_bounds):
        return False
    return len({row.alpha for row in rows} - {None}) <= 1
