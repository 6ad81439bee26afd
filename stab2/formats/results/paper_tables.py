"""Tables for a paper, with a column for each level: facet counts, a sweep, and the protocol.

Every printed bound is rounded outwards, so it is still proved. A value that is not known to be the
exact one has a mark, and a note below the table explains it. `latex` does the layout.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import TYPE_CHECKING

from stab2.formats.results.latex import Cell, Group, Table, name_cell
from stab2.graphs.kinds import KINDS, with_sense
from stab2.runtime.figures import rounded_down, rounded_up

if TYPE_CHECKING:  # The facet counts must not load the solvers.
    from stab2.experiments.protocol import GraphRuns, ProtocolRun
    from stab2.experiments.sweep_rows import SweepRow

_ERROR = Cell(r"$\dagger$", r"$\dagger$: no value, because of an error.")
_MISSING = Cell("--", "--: not computed.")
_UNSOLVED_NOTE = (
    r"$^{*}$: not solved. The bound holds, but was not shown to be within $10^{-4}$ of the value "
    "of its SDP (with weights, within a millionth of that value)."
)
_INCOMPLETE_NOTE = r"$\geq$: the list of facets is incomplete, so this is only a lower bound."
_COMPLEMENT_NOTE = r"$^{c}$: the complement of this graph."
_REPETITION_NOTE = "A number in brackets tells apart graphs or runs that have the same name."
_INTERRUPTED = r" \textbf{The run was cut short, so graphs may be missing.}"

# The formula for the family of subgraphs that the search in each hierarchy finds.
_FAMILIES = {"esh": "J_E", "cesh": "J_C"}


# The counts of facets.


def facet_count_table(records: Sequence[Mapping[str, int]]) -> Table:
    """Return the paper's Table 2 and more, from the records of ``stab2 table --json``."""
    sizes = {"dimension": "dimension", "vertices": "vertices"}
    counts = {"facets": "facets", "homogeneous": "homogeneous facets", "orbits": "orbits"}
    groups = []
    for key, label in (sizes | counts).items():
        row = [Cell(label)]
        for record in records:
            if record["complete"] or key in sizes:
                row.append(Cell(str(record[key])))
            else:
                row.append(Cell(rf"$\geq$ {record[key]}", _INCOMPLETE_NOTE))
        groups.append([row])
    legend = (
        r"The polytope $\mathrm{STAB}^2(G_k^0)$. Its facets form orbits under permutation and "
        "switching."
    )
    return Table(["$k$", *(str(record["k"]) for record in records)], "l", groups, legend)


# What the tables of bounds share.


def _bound_cell(text: str, is_solved: bool | None) -> Cell:
    number = _signed(text)
    if is_solved:
        return Cell(number)
    # The mark takes no room, so that the digits of a column stay aligned.
    return Cell(number + r"\rlap{$^{*}$}", _UNSOLVED_NOTE, width=len(text))


def _signed(number: str) -> str:
    """Return a number with a true minus sign. In text, LaTeX would print a hyphen."""
    return f"${number}$" if number.startswith("-") else number


def _count_cell(count: int | None) -> Cell:
    return Cell("" if count is None else str(count))


def _level_headings(levels: Iterable[int]) -> list[str]:
    return [f"$k={level}$" for level in levels]


def _name_cells(names: Sequence[str], complemented: Sequence[bool]) -> list[Cell]:
    """Return a cell for each name. A file loses its folder, unless that tells it from another."""
    short_names = {name: PurePosixPath(name).name or name for name in names}
    bearers = Counter(short_names.values())
    totals = Counter(zip(names, complemented, strict=True))
    seen: Counter[tuple[str, bool]] = Counter()
    cells = []
    for name, is_complement in zip(names, complemented, strict=True):
        seen[name, is_complement] += 1
        mark = ""
        notes = []
        if is_complement:
            mark += "$^{c}$"
            notes.append(_COMPLEMENT_NOTE)
        if totals[name, is_complement] > 1:
            mark += f" ({seen[name, is_complement]})"
            notes.append(_REPETITION_NOTE)
        shown = short_names[name] if bearers[short_names[name]] == 1 else name
        cells.append(name_cell(shown, mark, " ".join(notes)))
    return cells


def _labelled(labels: list[Cell], rows: Iterable[list[Cell]]) -> Group:
    """Put labels before the first of some rows, and empty cells before the others."""
    blanks = [Cell()] * len(labels)
    return [(blanks if index else labels) + row for index, row in enumerate(rows)]


# A sweep.


def sweep_tables(
    graphs: Sequence[Sequence[SweepRow]],
    levels: Sequence[int],
    hierarchies: Sequence[str],
    is_complete: bool = True,
) -> list[Table]:
    """Return a table like the paper's Table 3 for each kind of problem, given each graph's rows."""
    # The row of an unreadable graph does not tell whether to minimise, so it follows the others.
    minimizes = {rows[0].problem: rows[0].minimize for rows in graphs if rows[0].level is not None}
    by_objective = defaultdict(list)
    for rows in graphs:
        first = rows[0]
        minimize = minimizes.get(first.problem, False) if first.level is None else first.minimize
        by_objective[first.problem, minimize].append(rows)

    tables = []
    for (problem, minimize), members in by_objective.items():
        table = _sweep_table(members, levels, hierarchies, problem, minimize)
        tables.append(table if is_complete else replace(table, legend=table.legend + _INTERRUPTED))
    return tables


def _sweep_table(
    graphs: Sequence[Sequence[SweepRow]],
    levels: Sequence[int],
    hierarchies: Sequence[str],
    problem: str,
    minimize: bool,
) -> Table:
    kind = KINDS[problem]
    goal = with_sense(kind.latex_goal, minimize)
    goal = goal.replace(r"\operatorname", r"\mathrm")  # The former needs amsmath.
    if not kind.has_other_hierarchies:
        hierarchies = ["esh"]
    firsts = [rows[0] for rows in graphs]
    names = _name_cells([row.graph for row in firsts], [row.complemented for row in firsts])
    # The edges of a QUBO are those of a graph that restricts it, and most have none.
    shows_edges = not kind.is_given_as_matrix or any(row.m for row in firsts)

    groups = []
    for name, rows in zip(names, graphs, strict=True):
        labels = [name, _count_cell(rows[0].n)]
        if shows_edges:
            labels.append(_count_cell(rows[0].m))
        labels.append(_optimum_cell(rows, minimize))
        lines = []
        for hierarchy in hierarchies:
            relaxation = Cell(kind.name_of_hierarchy(hierarchy))
            lines.append([relaxation, *(_sweep_cell(rows, hierarchy, level) for level in levels)])
        groups.append(_labelled(labels, lines))

    sizes = ["$n$", "$m$"] if shows_edges else ["$n$"]
    headings = ["Name", *sizes, f"${goal}$", "", *_level_headings(levels)]
    side, direction = ("lower", "down") if minimize else ("upper", "up")
    legend = f"Proved {side} bounds on ${goal}$ from level $k$, rounded {direction}."
    if kind.is_given_as_matrix:
        legend += " All values include the model's offset, if it has one."
    return Table(headings, f"l{'r' * len(sizes)}rl", groups, legend)


def _sweep_cell(rows: Sequence[SweepRow], hierarchy: str, level: int) -> Cell:
    if rows[0].level is None:  # The graph could not be read.
        return _ERROR
    row = next((row for row in rows if (row.hierarchy, row.level) == (hierarchy, level)), None)
    if row is None:
        return _MISSING
    bound = row.lower_bound if row.minimize else row.upper_bound
    if bound is None:
        return _ERROR
    return _bound_cell(rounded_down(bound) if row.minimize else rounded_up(bound), row.level_solved)


def _optimum_cell(rows: Sequence[SweepRow], minimize: bool) -> Cell:
    """Return the optimum if a bound has settled it, and else the value of the best solution."""
    optimum = next((row.alpha for row in rows if row.alpha is not None), None)
    if isinstance(optimum, int):
        return Cell(_signed(str(optimum)))
    if optimum is not None:
        return Cell(rf"$\approx {optimum:.4f}$")

    found = (row.upper_bound if minimize else row.lower_bound for row in rows)
    values = [value for value in found if value is not None]
    if not values:
        return Cell()
    if minimize:
        sign, text = r"\leq", rounded_up(min(values))
    else:
        sign, text = r"\geq", rounded_down(max(values))
    note = f"${sign}$: the value of the best solution found, which may not be optimal."
    return Cell(f"${sign} {text.removesuffix('.0000')}$", note)


# The protocol.


def protocol_table(
    graphs: Sequence[GraphRuns], levels: Sequence[int], hierarchies: Sequence[str], complement: bool
) -> Table:
    """Return the paper's Tables 4, 5 and 7 in one. ``hierarchies`` are those that searched."""
    names = _name_cells([runs.name for runs in graphs], [complement] * len(graphs))
    quantities = [Cell("$|J|$"), Cell("ESH"), Cell("CESH")]
    groups = []
    for name, runs in zip(names, graphs, strict=True):
        lines: list[list[Cell]] = []
        for searched in hierarchies:
            columns = [_run_cells(runs.outcomes.get((level, searched))) for level in levels]
            rows = map(list, zip(quantities, *columns, strict=True))
            lines += map(list, _labelled([Cell(f"${_FAMILIES[searched]}$")], rows))
        labels = [name, _count_cell(runs.graph.n), _count_cell(runs.graph.m)]
        groups.append(_labelled(labels, lines))

    origins = (f"${_FAMILIES[name]}$ was chosen in the {name.upper()}" for name in hierarchies)
    legend = (
        r"The size of a family $J$ of subgraphs of order $k$, and its proved upper bounds on "
        rf"$\alpha(G)$, rounded up. {', and '.join(origins)}."
    )
    headings = ["Name", "$n$", "$m$", "$J$", "", *_level_headings(levels)]
    return Table(headings, "lrrll", groups, legend)


def _run_cells(run: ProtocolRun | str | None) -> list[Cell]:
    """Return the size of the family and its two bounds."""
    if run is None:
        return [_MISSING] * 3
    if isinstance(run, str):
        return [_ERROR] * 3
    bounds = (_bound_cell(rounded_up(z.upper_bound), z.level_solved) for z in (run.esh, run.cesh))
    return [_count_cell(len(run.subsets)), *bounds]
