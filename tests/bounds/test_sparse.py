"""Newton's method, and the division into parts, change no value."""

import json
import subprocess
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stab2
from stab2.bounds.settings import BoundSettings, SolverChoiceSettings
from stab2.graphs.generators import generate
from stab2.proofs import certificate
from stab2.solver import admm, interior_point
from stab2.strategies import graphs
from tests.bounds.runs import bound_with
from tests.bounds.test_bound import checked

HOG = nx.from_graph6_bytes(b"HCpdQj{")


def wide_weights(n, seed):
    return (10 ** np.random.default_rng(seed).uniform(0, 6, n)).round()


@pytest.mark.parametrize("spec", ["gnp:60,0.08,1", "gnp:120,0.04,2", "gnp:40,0.3,3"])
def test_theta_is_that_of_csdp_and_needs_no_first_order_step(spec, program, tmp_path, monkeypatch):
    graph = generate(spec)
    edges = "".join(f"{i + 1} {j + 1}\n" for i, j in graph.edges)
    (tmp_path / "graph").write_text(f"{graph.n}\n{graph.m}\n{edges}")
    printed = subprocess.check_output([program("csdp-theta"), tmp_path / "graph"])
    monkeypatch.setattr(admm.Admm, "run", lambda *_: pytest.fail("ADMM was used"))
    result = checked(graph, 0)
    assert result.level_solved
    assert result.upper_bound == pytest.approx(float(printed.split()[-1]), abs=5e-5)
    bordered = np.block([[1, result.X.diagonal()], [result.X.diagonal()[:, None], result.X]])
    assert np.linalg.eigvalsh(bordered)[0] > -1e-9 and not result.X[graph.adjacency].any()


@pytest.mark.parametrize(
    ("name", "theta"), [("es60fst02.gph", 89.0477), ("ca-netscience.mtx", 165), ("homer.col", 341)]
)
@pytest.mark.filterwarnings("ignore:ignored")
def test_theta_of_public_graphs(instances, name, theta):
    result = checked(stab2.read_graph(instances / "graphs" / name), 0)
    assert result.level_solved and result.upper_bound == pytest.approx(theta, abs=1e-4)


def test_admm_takes_over_where_the_path_breaks_down(monkeypatch):
    advance, steps = interior_point.InteriorPointSolver.advance, iter(range(3, -9, -1))
    monkeypatch.setattr(
        interior_point.InteriorPointSolver, "advance", lambda p: next(steps) and advance(p)
    )
    result = checked(HOG, 0)
    assert result.level_solved and result.upper_bound == pytest.approx(3.3380, abs=1e-4)


@pytest.mark.parametrize("problem", [HOG, stab2.MaxCut(nx.gnp_random_graph(20, 0.5, 1))])
def test_the_path_as_a_start_for_cuts(problem):
    cold = stab2.bound(problem, 3)
    choice = SolverChoiceSettings(least_order_for_a_start=0)
    warm = bound_with(BoundSettings(solver_choice=choice), problem, 3)
    assert warm.history[1].cuts == 0 < cold.history[1].cuts
    assert warm.level_solved and warm.upper_bound == pytest.approx(cold.upper_bound, abs=1e-4)


@pytest.mark.parametrize(
    ("spec", "level", "hierarchy"),
    [
        *(("gnp:80,0.06,1", 0, "esh"), ("gnp:50,0.5,2", 0, "esh"), ("gnp:50,0.2,3", 0, "cesh")),
        *(("gnp:50,0.2,4", 2, "esh"), ("gnp:40,0.4,5", 3, "esh")),
    ],
)
def test_weights_over_six_orders_of_magnitude(spec, level, hierarchy):
    graph = generate(spec)
    result = checked(graph, level, hierarchy=hierarchy, weight=wide_weights(graph.n, level))
    assert (result.status, result.level_solved) == ("solved", True)
    assert result.gap <= 1e-6 * result.upper_bound


@given(st.lists(graphs(max_order=6), min_size=2, max_size=3), st.integers(0, 3), st.data())
def test_parts_give_the_value_of_the_whole(components, level, data):
    graph = nx.disjoint_union_all([*components, nx.cycle_graph(5)])
    graph.add_edge(len(graph), data.draw(st.integers(0, len(graph) - 1)))
    level = min(level, 2 + (len(graph) < 13))
    weights = [data.draw(st.sampled_from([1, 1, 1, 2, 0])) for _ in graph]
    result = checked(graph, level, weight=weights)
    value = stab2.hierarchy_model(graph, level, weight=weights).solve()
    assert result.level_solved and result.upper_bound == pytest.approx(value, abs=1.2e-4)
    assert result.X.diagonal() @ weights == pytest.approx(value, abs=1e-2)


def test_the_cesh_is_not_divided_since_it_does_not_add_up():
    graph = nx.disjoint_union(HOG, nx.empty_graph(3))
    result = checked(graph, 3, hierarchy="cesh")
    value = stab2.hierarchy_model(graph, 3, hierarchy="cesh").solve()
    assert result.upper_bound == pytest.approx(value, abs=1e-4)
    assert result.upper_bound < 3 + checked(HOG, 3, hierarchy="cesh").upper_bound - 1e-3


def test_listed_subsets_may_span_components():
    graph = nx.disjoint_union_all([nx.cycle_graph(5)] * 3)
    result = checked(graph, subsets=[range(7), *combinations(range(10, 15), 2)])
    assert result.upper_bound == pytest.approx(2 + 2 * 5**0.5, abs=1e-4)


@pytest.mark.slow
def test_15000_vertices_in_small_components(tmp_path, cli):
    shapes = [nx.cycle_graph(5), nx.path_graph(6), HOG, nx.empty_graph(3), nx.cycle_graph(7)]
    graph = nx.disjoint_union_all(shapes * 500)
    lines = [f"p edge {len(graph)} {graph.size()}", *(f"e {u + 1} {v + 1}" for u, v in graph.edges)]
    (source := tmp_path / "graph.col").write_text("\n".join(lines) + "\n")
    run = cli(
        "bound", source, "--level", 0, "--json", "--certificate", proof := tmp_path / "p.json"
    )
    record, each = (
        json.loads(run.stdout),
        sum(stab2.bound(g, 0, tolerance=1e-8).upper_bound for g in shapes),
    )
    assert (record["n"], record["level_solved"], record["lower_bound"]) == (15000, True, 7000)
    assert record["upper_bound"] == pytest.approx(500 * each, abs=1e-4)
    assert (
        json.loads(cli("check", proof, source, "--json").stdout)["upper_bound"]
        == record["upper_bound"]
    )
    assert proof.stat().st_size < 3 * 10**6


@pytest.mark.parametrize(("weightless", "version"), [(1000, 2), (0, 1)])
def test_copies_with_symmetry_and_with_different_surroundings(weightless, version):
    graph = nx.disjoint_union_all([nx.circulant_graph(13, [1, 5])] * 3)
    nx.add_path(graph, [26, 39, 40])
    # Vertices without weight change no bound, but many of them make the proof keep its blocks.
    weights = [1] * len(graph) + [0] * weightless
    graph.add_nodes_from(range(len(graph), len(weights)))
    result = checked(graph, 3, weight=weights)
    assert certificate.to_document(result.certificate)["version"] == version
    alone = checked(graph.subgraph(range(13)), 3).upper_bound
    assert result.certificate.automorphisms
    assert result.upper_bound == pytest.approx(3 * alone + 1, abs=3e-4)


def test_stopping_at_alpha_leaves_room_for_all_parts():
    result = checked(nx.disjoint_union_all([HOG] * 4), 3, stop_at_alpha=True)
    assert result.alpha == 12


def test_every_part_gets_its_turn_within_a_time_limit(clock):
    graph = nx.disjoint_union_all([nx.gnp_random_graph(60, 0.2, seed) for seed in range(3)])
    result = checked(graph, 6, time_limit=18, progress=lambda _: clock.advance(1))
    assert result.status == "time_limit" and result.upper_bound < stab2.bound(graph, 0).upper_bound
