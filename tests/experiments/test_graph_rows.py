from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from stab2.experiments.graph_rows import rows_by_graph
from stab2.experiments.sweep import SweepRow


def row(level, alpha=2, name="a", n=5, hierarchy="esh"):
    bounds = {"lower_bound": alpha, "upper_bound": alpha + 0.5}
    return SweepRow(name, n=n, level=level, hierarchy=hierarchy, **bounds)


ROWS = st.builds(
    row,
    level=st.integers(0, 3),
    alpha=st.integers(2, 3),
    name=st.sampled_from("ab"),
    n=st.integers(5, 6),
    hierarchy=st.sampled_from(["esh", "cesh"]),
)


@given(st.lists(ROWS, max_size=30))
def test_no_row_is_lost_or_put_beside_one_of_another_graph(rows):
    graphs = rows_by_graph(rows)
    assert Counter(row for same in graphs for row in same) == Counter(rows)
    for same in graphs:
        assert len({(row.graph, row.n, row.lower_bound) for row in same}) == 1
        assert len({(row.hierarchy, row.level) for row in same}) == len(same)


def test_a_second_run_stays_together():
    first_run = [row(2), row(3)]
    second_run = [row(0), row(2), row(3)]
    assert rows_by_graph(first_run + second_run) == [first_run, second_run]


def test_a_widened_sweep_has_one_entry_for_a_graph():
    rows = [row(2), row(2, name="b"), row(0), row(3), row(0, name="b")]
    assert [len(same) for same in rows_by_graph(rows)] == [3, 2]
