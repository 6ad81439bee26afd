import re
from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from stab2.experiments.sweep import SweepRow
from stab2.formats.results.latex import to_latex
from stab2.formats.results.paper_tables import facet_count_table, sweep_tables


def row(name="a", **fields):
    values = {"n": 5, "m": 5, "lower_bound": 2, "upper_bound": 2.5, "level_solved": True}
    return SweepRow(name, **{"level": 2, "hierarchy": "esh"} | values | fields)


def cells(table):
    return [[cell.latex for cell in line] for group in table.groups for line in group]


@given(st.floats(-1e12, 1e12), st.booleans())
def test_a_printed_bound_is_the_nearest_that_still_holds(bound, minimize):
    proved = {"lower_bound" if minimize else "upper_bound": bound}
    (table,) = sweep_tables([[row(problem="qubo", minimize=minimize, **proved)]], [2], ["esh"])
    excess = Fraction(cells(table)[0][-1].strip("$")) - Fraction(bound)
    assert 0 <= (-excess if minimize else excess) < Fraction(1, 10**4)
    assert ("lower bounds" in table.legend) == minimize


def test_each_mark_is_explained_where_it_occurs():
    failed = row(level=4, upper_bound=None, lower_bound=None, error="no memory")
    rows = [row(), row(level=3, level_solved=False), failed]
    (table,) = sweep_tables([rows], [2, 3, 4, 5], ["esh"])
    marked = [r"$\geq 2$", "ESH", "2.5000", r"2.5000\rlap{$^{*}$}", r"$\dagger$", "--"]
    assert cells(table)[0][3:] == marked
    notes = re.compile(r"^(\S+): ", re.MULTILINE)
    assert notes.findall(to_latex([table])) == [r"$\geq$", "$^{*}$", r"$\dagger$", "--"]
    assert notes.findall(to_latex(sweep_tables([[row(alpha=2)]], [2], ["esh"]))) == []


def test_each_objective_has_its_own_table():
    unreadable = SweepRow("b", error="absent", problem="qubo")
    rows = [row(), row(problem="maxcut"), row(problem="qubo", minimize=True), unreadable]
    tables = sweep_tables([[one] for one in rows], [2], ["esh"])
    goals = [r"$\alpha(G)$", r"$\mathrm{mc}(G)$", r"$\min x^\top Q x$"]
    assert [table.headings[3] for table in tables] == goals
    assert [line[3:] for line in cells(tables[2])] == [
        [r"$\leq 2.5000$", "SDP", "2.0000"],
        ["", "SDP", r"$\dagger$"],
    ]


def test_different_graphs_never_have_the_same_name():
    rows = [*map(row, ["x/a", "y/a", "x/b", "c", "c"]), row("c", complemented=True)]
    (table,) = sweep_tables([[one] for one in rows], [2], ["esh"])
    names = [line[0].removeprefix(r"\texttt") for line in cells(table)]
    assert names == ["{x/a}", "{y/a}", "{b}", "{c} (1)", "{c} (2)", "{c}$^{c}$"]


def test_the_counts_of_an_incomplete_table_are_lower_bounds():
    record = {"k": 8, "dimension": 36, "vertices": 256, "facets": 9, "homogeneous": 5, "orbits": 1}
    table = facet_count_table([record | {"complete": False}])
    assert [line[1] for line in cells(table)] == ["36", "256", *(rf"$\geq$ {c}" for c in (9, 5, 1))]
    assert "incomplete" in to_latex([table])
