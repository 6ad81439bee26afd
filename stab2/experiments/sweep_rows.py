"""What `stab2.sweep` returns: its rows, the generator that yields them, and their table."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from stab2.bounds.result import distance_of_level, texts_of_bounds
from stab2.display.tables import Cell, TableList, html_table, number, titled
from stab2.errors import Stab2Error
from stab2.graphs.kinds import KINDS, STABLE_SET
from stab2.runtime.figures import counted, rounded_outwards

# A solved level counts as exact only if the bound is within this share of the optimum. With tiny
# weights, the tolerance alone would allow much more.
_EXACT_SHARE = Fraction(1, 1000)
# The significant digits of the distance between a level's value and the optimum.
_DIGITS_OF_DISTANCE = 2

_MEANING_OF_EXACT = (
    "A level is exact if the value of its SDP is the optimum. A bound can determine the optimum "
    "without that, if no other possible value lies between it and the best solution. The bounds "
    "are proved and rounded outwards, whereas “not exact” rests on floating point."
)
_INTERRUPTED = (
    "the sweep was interrupted while it was displayed, so its remaining rows are missing: call "
    "sweep again"
)


@dataclass(frozen=True, repr=False)
class SweepRow:
    """One bound of a sweep, or the reason why there is none.

    ``alpha`` is a fact about the graph, and ``level_solved`` says that the level's SDP was solved
    accurately. Neither says that the level is exact, which means that its value is the optimum.
    Level 0 bounds the 5-cycle by 2.2361, and that proves α = 2 because α is whole.

    Attributes
    ----------
    graph : str
        The graph's name.
    graph6 : str or None
        The graph itself in the graph6 format, if it has at most 62 vertices.
    complemented : bool
        Whether the other fields describe the complement of the graph that was given.
    n, m, level, hierarchy, solver, upper_bound, lower_bound, alpha, gap, level_solved, seconds
        As in `Bound`, and None where an error left them unknown.
    error : str or None
        The reason why the row has no bound, or None if there was no error.
    key : str
        A digest of the name, the graph and the settings, by which a sweep resumes.
    problem : {"stable", "maxcut", "qubo", "ising"}
        The kind of problem.
    minimize : bool
        Whether the problem is minimised, so that the lower bound is the proved one.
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
    problem: str = STABLE_SET.name
    minimize: bool = False

    def __repr__(self) -> str:
        subject = f"complement of {self.graph!r}" if self.complemented else repr(self.graph)
        if self.level is not None:
            subject += f", {_relaxation(self)}"
        if self.lower_bound is None or self.upper_bound is None:
            return f"<SweepRow {subject}: {_why_no_bound(self)}>"
        bound, solution = _bound_and_solution(self)
        facts = [f"{_side(self)} bound {bound}", f"best solution {solution}"]
        if self.alpha is not None:
            goal = "alpha" if KINDS[self.problem].is_linear else "optimum"
            facts.append(f"{goal} {_optimum(self)}")
        if not self.level_solved:
            facts.append("SDP not solved")
        return f"<SweepRow {subject}: {', '.join(facts)}; the level is {_exactness(self)}>"

    def _repr_html_(self) -> str:
        return SweepTable([self])._repr_html_()


class SweepTable(TableList[SweepRow]):
    """A list of the rows of a sweep, which a notebook shows as a table.

    It is made like any list, from an iterable of `SweepRow`. ``rows`` may be a `sweep`, which is
    then run to its end, or rows that you have collected, filtered or sorted. Its slices are tables
    too.

    Examples
    --------
    >>> import networkx as nx, stab2
    >>> rows = list(stab2.sweep({"C5": nx.cycle_graph(5)}, [0, 3], jobs=1))
    >>> table = stab2.SweepTable(rows)
    >>> table == rows, [row.level for row in table]
    (True, [0, 3])
    """

    def _table(self, truncation_note: str) -> str:
        sides = {_side(row) for row in self if row.upper_bound is not None}
        bound_heading = "bound"
        if len(sides) == 1:
            [side] = sides
            bound_heading = f"{side} bound"
        are_stable_sets = all(KINDS[row.problem].is_linear for row in self)
        optimum_heading = "α of the graph" if are_stable_sets else "optimum"
        headings = ["graph", "n", "m", "relaxation", bound_heading, "best solution"]
        headings += [optimum_heading, "the level is", "SDP solved", "seconds"]
        rows = [_cells(row, shows_side=len(sides) > 1) for row in self]
        return html_table(headings, rows, [truncation_note, _MEANING_OF_EXACT if sides else ""])


class Sweep(Generator[SweepRow, None, None]):
    """The generator of a sweep's rows.

    A notebook displays the rows that come next. They are kept, so iteration still yields them.
    """

    def __init__(self, rows: Generator[SweepRow, None, None]) -> None:
        self._rows = rows
        #: The rows that were computed for a display, and have not been yielded yet.
        self._waiting: deque[SweepRow] = deque()
        #: What ended the sweep during a display. It is raised again after the waiting rows.
        self._failure: Exception | None = None
        #: The number of rows that were yielded.
        self._yielded = 0

    def send(self, value: None) -> SweepRow:
        """Return the next row, as ``next`` does."""
        if self._waiting:
            row = self._waiting.popleft()
        elif self._failure is not None:
            return self.throw(self._failure)
        else:
            row = self._rows.send(value)
        self._yielded += 1
        return row

    def throw(self, *error: Any) -> SweepRow:
        """Raise an exception within the sweep, which ends it. ``close`` calls this too."""
        self._waiting.clear()
        self._failure = None
        return self._rows.throw(*error)

    def __repr__(self) -> str:
        return f"<Sweep: a generator that has yielded {counted(self._yielded, 'row')}>"

    def _repr_html_(self) -> str:
        # One row beyond those that are shown tells whether there are more.
        most = SweepTable._most_rows
        self._compute_ahead(most + 1)
        rows = SweepTable(self._waiting)
        more = "… and more. stab2.SweepTable(sweep) computes all rows." if len(rows) > most else ""
        table: str = rows[:most]._table(more)
        if not self._yielded:
            return table
        title = (
            f"This sweep has already yielded {counted(self._yielded, 'row')}, which it does not "
            "keep. stab2.SweepTable(rows) shows rows that you have collected."
        )
        return titled(title, table if rows else "")

    def _compute_ahead(self, count: int) -> None:
        """Compute rows until so many are waiting, or the sweep ends."""
        if self._failure is not None:
            raise self._failure
        # An exception ends the generator. It is kept, so that a later iteration raises it too and
        # does not end as if the sweep were complete.
        try:
            while len(self._waiting) < count:
                self._waiting.append(next(self._rows))
        except StopIteration:
            return
        except Exception as error:
            self._failure = error
            raise
        except BaseException:
            self._failure = Stab2Error(_INTERRUPTED)
            self._rows.close()
            raise


def _cells(row: SweepRow, shows_side: bool) -> list[str | Cell]:
    """Return a line of the table. With ``shows_side``, its bound is marked as upper or lower."""
    name = f"complement of {row.graph}" if row.complemented else row.graph
    cells: list[str | Cell] = [name, number(row.n), number(row.m), _relaxation(row)]
    if row.lower_bound is None or row.upper_bound is None:
        return [*cells, _why_no_bound(row)]
    bound, solution = _bound_and_solution(row)
    return [
        *cells,
        number(f"{bound} ({_side(row)})" if shows_side else bound),
        number(solution),
        number(_optimum(row)),
        _exactness(row),
        "yes" if row.level_solved else "no",
        number(None if row.seconds is None else f"{row.seconds:.2f}"),
    ]


def _relaxation(row: SweepRow) -> str:
    if row.level is None or row.hierarchy is None:
        return ""
    return f"{KINDS[row.problem].name_of_hierarchy(row.hierarchy)} level {row.level}"


def _why_no_bound(row: SweepRow) -> str:
    return "not computed" if row.error is None else f"error: {row.error}"


def _side(row: SweepRow) -> str:
    """Return "upper" or "lower", for the bound that comes from the relaxation."""
    return "lower" if row.minimize else "upper"


def _bound_and_solution(row: SweepRow) -> tuple[str, str]:
    """Return the proved bound and the value of the best solution, both rounded outwards."""
    # The decimal forms of a row's floats are bounds too, and a value such as 0.1 stays short.
    lower = Fraction(str(row.lower_bound))
    upper = Fraction(str(row.upper_bound))
    lower_text, upper_text = texts_of_bounds(lower, upper, row.minimize)
    return (lower_text, upper_text) if row.minimize else (upper_text, lower_text)


def _optimum(row: SweepRow) -> str:
    if row.alpha is None:
        return "unknown"
    return str(row.alpha) if isinstance(row.alpha, int) else f"≈ {row.alpha:.10g}"


def _exactness(row: SweepRow) -> str:
    """Return what a row shows about whether the value of its level is the optimum."""
    undecided = "not known to be exact"
    if row.lower_bound is None or row.upper_bound is None or row.gap is None:
        return undecided
    least, most = distance_of_level(row.lower_bound, row.upper_bound, row.gap)
    at_least, at_most = rounded_outwards(least, most, _DIGITS_OF_DISTANCE)
    if least > 0:
        # Unless the solution is known to be optimal, a better one may yet meet the level's value.
        return undecided if row.alpha is None else f"not exact: off by at least {at_least}"
    solution = Fraction(row.upper_bound if row.minimize else row.lower_bound)
    is_close = solution == 0 or most <= _EXACT_SHARE * abs(solution)
    if not row.level_solved or not is_close:
        return undecided
    return f"exact to within {at_most}" if most else "exact"
