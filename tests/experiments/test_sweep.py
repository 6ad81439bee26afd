from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import networkx as nx
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import stab2
from stab2.bounds.bound import bound
from stab2.experiments import sweep as module
from stab2.experiments.sweep import sweep

HOG = nx.from_graph6_bytes(b"HCpdQj{")


def timeless(rows):
    return [replace(row, seconds=None) for row in rows]


def test_rows_have_the_published_values_in_order():
    rows = list(sweep({"hog": HOG}, [4, 2, 0, 3], ["CESH", "esh"], jobs=1))
    assert [(row.hierarchy, row.level) for row in rows] == [
        (hierarchy, level) for hierarchy in ("esh", "cesh") for level in (0, 2, 3, 4)
    ]
    published = [3.3380, 3.2729, 3.0605, 3, 3.3380, 3.2763, 3.1765, 3]
    assert [row.upper_bound for row in rows] == pytest.approx(published, abs=2e-4)
    assert {(row.graph, row.graph6, row.n, row.m, row.alpha) for row in rows} == {
        ("hog", "HCpdQj{", 9, 17, 3)
    }


def test_only_levels_that_cannot_be_weaker_are_not_solved():
    def solved(graph):
        rows = sweep([graph], [0, 4, 5], ["esh", "cesh"], jobs=1)
        return [(row.hierarchy, row.level) for row in rows if row.seconds]

    assert solved(nx.path_graph(5)) == [("esh", 0)]
    assert solved(HOG) == [("esh", 0), ("esh", 4), ("cesh", 0), ("cesh", 4)]


def test_an_executor_gives_the_same_rows():
    graphs = [nx.gnp_random_graph(8, 0.4, seed=seed) for seed in range(6)]
    with ThreadPoolExecutor(3) as threads:
        rows = timeless(sweep(graphs, [0, 3], executor=threads))
    assert rows == timeless(sweep(graphs, [0, 3], jobs=1))


def test_weights_come_from_a_node_attribute():
    graph = nx.path_graph("abc")
    graph.nodes["b"]["profit"] = 5
    assert [row.alpha for row in sweep([graph], weight="profit", jobs=1)] == [5]


def test_a_failure_is_a_row(monkeypatch):
    def failing(graph, level, **options):
        if level == 2 and graph.n == 9:
            raise MemoryError("no room")
        return bound(graph, level, **options)

    monkeypatch.setattr(module, "bound", failing)
    rows = list(sweep([nx.DiGraph([(0, 1)]), HOG, nx.cycle_graph(5)], [2, 3], jobs=1))
    assert "directed" in rows[0].error
    assert [row.error for row in rows[1:]] == ["MemoryError: no room", None, None, None]


def test_ctrl_c_gives_no_row(monkeypatch):
    rows = sweep([HOG], jobs=1)
    monkeypatch.setattr(
        module, "bound", lambda *a, **k: replace(bound(*a, **k), status="interrupted")
    )
    with pytest.raises(KeyboardInterrupt):
        next(rows)


def test_a_key_stands_for_one_row_of_one_graph_with_the_same_settings():
    named = ("g", nx.cycle_graph(5))
    skip = [row.key for row in sweep([named], 0, jobs=1)]

    def levels(graphs, wanted=0, **options):
        return [row.level for row in sweep(graphs, wanted, skip=skip, jobs=1, **options)]

    assert levels([named]) == []
    assert levels([named], [0, 2]) == [2]
    assert levels([named, named]) == [0]
    assert levels([("g", nx.path_graph(5))]) == [0]
    assert levels([named], time_limit=50) == [0]
    assert levels([named], complement=True) == [0]


def test_blas_has_one_thread_while_any_task_runs(monkeypatch):
    seen = set()

    def watch(_):
        seen.update(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    monkeypatch.setattr(module, "bound", lambda *a, **k: bound(*a, **k, progress=watch))
    # While the thread that set a limit lives, threadpoolctl lets no other change it.
    with ThreadPoolExecutor(1) as setter:
        limits = setter.submit(threadpool_limits, 2).result()
    with ThreadPoolExecutor(2) as threads:
        list(sweep([HOG] * 4, 2, executor=threads))
    with limits:  # restores them
        pass
    assert seen == {1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": -1}, "level"),
        ({"levels": []}, "levels is empty"),
        ({"hierarchies": "lasserre"}, "hierarchy"),
        ({"solver": "cplex"}, "solver"),
        ({"time_limit": -1}, "time.limit"),
        ({"jobs": 0}, "jobs"),
        ({"graphs": HOG}, "collection"),
        ({"graphs": nx.to_numpy_array(HOG)}, "collection"),
        ({"graphs": "graphs.g6"}, "collection"),
    ],
)
def test_bad_options_are_refused_at_once(options, message):
    with pytest.raises(stab2.InputError, match=message):
        sweep(**{"graphs": [HOG], **options})


def test_earlier_rows_are_reused_in_their_places():
    graphs = {"C5": nx.cycle_graph(5), "C7": nx.cycle_graph(7)}
    earlier = [replace(row, solver="earlier") for row in sweep(graphs, [1, 2], jobs=1)]
    rows = list(sweep(graphs, [0, 2], reuse=earlier, jobs=1))
    assert [row.level for row in rows] == [0, 2, 0, 2]
    assert rows[1::2] == earlier[1::2]
    assert "earlier" not in [row.solver for row in rows[::2]]
    with pytest.raises(stab2.InputError, match="reuse"):
        list(sweep(graphs, reuse=[row.key for row in earlier], jobs=1))
