import pickle
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from itertools import count, pairwise

import networkx as nx
import numpy as np
import pytest

import stab2
from stab2.bounds.methods import InstanceSolver
from stab2.bounds.state import BoundState
from stab2.graphs.generators import generate
from stab2.graphs.quadratic import as_problem
from stab2.runtime.save_timer import SaveSettings
from stab2.search.settings import SearchSettings
from tests.search.searches import (
    BLIND,
    BRANCHING,
    IMPATIENT,
    KINDS,
    SEMIDEFINITE,
    WHOLE_WEIGHTS,
    brute_force,
    proved,
    random_problem,
    search,
    stop_at,
)
from tests.settings import changed

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning",
    "error::stab2.Stab2Warning",
    "ignore:the weights look like decimals",  # Some random problems have 0.1, 0.2 and 0.3.
)

BRANCHY = generate("gnp:70,0.3,1")


@pytest.mark.parametrize("settings", [None, SEMIDEFINITE], ids=["default", "semidefinite"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_is_that_of_brute_force(kind, settings):
    for seed in range(120):
        problem = random_problem(kind, seed, range(12))
        assert proved(problem, settings).certificate.bound == brute_force(problem), seed


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_tree_alone_finds_it(kind):
    nodes = 0
    for seed in range(200, 300):
        result = proved(problem := random_problem(kind, seed, range(5, 11)), BLIND)
        assert result.certificate.bound == brute_force(problem), seed
        nodes += result.nodes
    assert nodes > 200


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_is_that_of_cp_sat(kind, program):
    from benchmarks import peers

    program(peers.ORTOOLS_PYTHON)
    orders = range(20, 60) if kind == "stable" else range(12, 19)
    problems = [random_problem(kind, seed, orders, WHOLE_WEIGHTS) for seed in range(100)]
    nodes = 0
    for seed, other in enumerate(peers.cp_sat(problems, 100, workers=1)):
        result = proved(problems[seed], SEMIDEFINITE if seed < 30 else IMPATIENT)
        if seed < 30:
            assert proved(problems[seed]).optimum == result.optimum, seed
        sign = -1 if problems[seed].minimize else 1
        assert sign * result.optimum == other["value"] == other["bound"], seed
        nodes += result.nodes
    assert nodes > 120


@pytest.mark.slow
def test_alpha_is_that_of_cliquer(program):
    from benchmarks.peers import cliquer

    program("cliquer")
    problems = [random_problem("stable", s, range(30, 56), WHOLE_WEIGHTS) for s in range(100, 200)]
    results = [proved(problem, IMPATIENT) for problem in problems]
    assert [r.optimum for r in results] == [cliquer(problem.graph, 100) for problem in problems]
    assert sum(result.nodes for result in results) > 150


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("maxcut/g05_60.0", 536),
        ("maxcut/pm1d_80.0", 227),
        ("graphs/keller4.clq", 11),
        ("graphs/evil-N125-p98-s3m25x5.clq.gz", 20),
    ],
)
def test_published_optima(instances, name, optimum):
    graph = stab2.read_graph(instances / name)
    problem = stab2.MaxCut(graph) if "maxcut" in name else nx.complement(graph)
    assert proved(problem).optimum == optimum


def test_automorphisms_spare_whole_orbits():
    result = proved(generate("paley:101"))
    assert result.optimum == 5 and result.nodes < 10
    assert b'"automorphisms":[[' in [*result.certificate.lines()][1]


def test_parts_add_up_and_equal_ones_are_solved_once():
    pieces = [generate(name).to_networkx() for name in ["paley:61"] * 30 + ["paley:53", "path:9"]]
    result = proved(nx.disjoint_union_all(pieces))
    assert result.optimum == 31 * 5 + 5 and result.nodes < 20


def test_even_degrees_make_every_cut_even():
    result = proved(stab2.MaxCut(nx.cycle_graph(5)), BLIND, time_limit=1e-9)
    assert (result.lower_bound, result.upper_bound) == (0, 4)


@pytest.mark.parametrize(
    "settings", [SearchSettings(), SEMIDEFINITE], ids=["default", "semidefinite"]
)
def test_values_that_floats_cannot_tell_apart(settings):
    graph = nx.cycle_graph(9)
    weights = {v: 1 + Fraction(v in (1, 3, 6, 8), 10**40) for v in graph}
    result = search(as_problem(graph, weights), settings)
    assert result.solution == (1, 3, 6, 8)
    assert stab2.check_certificate(result, graph, weights).optimum == 4 + Fraction(4, 10**40)


def test_labels_and_orders_are_the_users():
    graph = nx.relabel_nodes(nx.path_graph(3), dict(enumerate(["a", ("b", 1), "c"])))
    result = stab2.solve(graph, nodelist=["c", "a", ("b", 1)], weight=[1, 1, 3])
    assert (result.solution, result.optimum) == ((("b", 1),), 3)
    assert stab2.check_certificate(result, graph, {"a": 1, ("b", 1): 3, "c": 1}).optimum == 3
    assert stab2.solve(np.ones((3, 3)) - np.eye(3)).optimum == 1


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_ctrl_c_at_any_moment_leaves_proved_bounds(kind):
    settings = changed(IMPATIENT, work_per_report=0)
    problem, states = BRANCHING[kind], []
    whole = proved(problem, settings, progress=states.append)
    assert whole.nodes > 1 and states[-1][1:] == (whole.optimum, whole.optimum, whole.nodes, 0)
    gaps = []
    for moment in range(0, len(states) - 1, 1 + len(states) // 8):
        calls = iter(range(moment, -1, -1))

        def listen(state, calls=calls):
            if not next(calls):
                raise KeyboardInterrupt

        result = proved(problem, settings, progress=listen)
        assert result.lower_bound <= whole.optimum <= result.upper_bound
        assert result.status == ("interrupted" if result.optimum is None else "optimal")
        gaps.append(result.upper_bound - result.lower_bound)
    assert gaps[0] > gaps[-1] and all(a >= b for a, b in pairwise(gaps))


def test_without_time_each_part_still_has_a_solution_and_a_cover(clock):
    clock.tick = 1e-5
    graph = nx.disjoint_union(generate("paley:61").to_networkx(), BRANCHY.to_networkx())
    result = proved(graph, time_limit=1e-6)
    assert result.status == "time_limit" and result.open_nodes == 2
    assert 15 <= result.lower_bound < result.upper_bound < len(graph) / 3


def test_without_time_for_reductions_negative_weights_still_give_a_valid_proof(clock):
    clock.tick = 1
    graph = nx.gnp_random_graph(60, 0.5, 1)
    result = proved(as_problem(graph, {v: -9 if v % 2 else 3 for v in graph}), time_limit=1e-9)
    assert result.status == "time_limit"


def test_a_time_limit_ends_a_long_search(clock):
    result = proved(generate("gnp:150,0.2,1"), time_limit=5, progress=lambda _: clock.advance(1))
    assert result.status == "time_limit"
    assert "<= alpha <=" in repr(result) and r"\le \alpha(G) \le" in result._repr_latex_()


def test_a_node_whose_time_is_up_is_not_branched_though_it_tails_off(clock):
    settings = changed(IMPATIENT, work_per_report=0)
    states = []
    proved(BRANCHY, settings, progress=states.append)
    # The root tails off in its second round. Two reports come before its first.
    assert [state.nodes for state in states[:5]] == [1, 1, 1, 1, 3]
    calls = count(1)

    def end_the_time_in_that_round(state):
        if next(calls) == 4:
            clock.advance(1000)

    result = proved(BRANCHY, settings, time_limit=1000, progress=end_the_time_in_that_round)
    assert (result.status, result.nodes) == ("time_limit", 1)


def test_equal_seeds_give_equal_proofs():
    first, second, third = (
        [*proved(BRANCHY, IMPATIENT, seed=s).certificate.lines()] for s in (1, 1, 2)
    )
    assert first == second != third


def test_diving_keeps_the_open_nodes_few():
    problem, most = stab2.MaxCut(nx.gnp_random_graph(13, 0.6, 1)), []
    for limit in (1000, 2):
        settings = changed(BLIND, work_per_report=0, most_open_nodes=limit)
        most.append(max(state.open_nodes for state in proved(problem, settings).history))
    assert most[1] <= problem.n < most[0]


def test_a_failure_keeps_what_is_proved(monkeypatch):
    rounds, calls = InstanceSolver.rounds, []

    def failing(solver):
        if len(calls) >= 2:
            raise MemoryError
        calls.append(solver)
        return rounds(solver)

    monkeypatch.setattr(InstanceSolver, "rounds", failing)
    with pytest.warns(stab2.Stab2Warning, match="memory ran out"):
        assert proved(BRANCHY, IMPATIENT).status == "failed"
    with pytest.raises(MemoryError):
        stab2.solve(BRANCHY, jobs=1)


def test_a_failure_of_a_model_speaks_of_variables():
    def refuse(state):
        if state.nodes > 1:
            raise stab2.TooLargeError("a bound for 50 vertices is too large")

    settings = changed(IMPATIENT, work_per_report=0)
    with pytest.warns(stab2.Stab2Warning, match="a bound for 50 variables"):
        assert proved(BRANCHING["qubo"], settings, progress=refuse).status == "failed"


def test_a_solver_that_lies_closes_no_node(monkeypatch):
    honest, offer_dual = proved(BRANCHY, IMPATIENT), BoundState.offer_dual
    monkeypatch.setattr(
        BoundState, "offer_dual", lambda state, dual: offer_dual(state, replace(dual, value=0.0))
    )
    result = proved(BRANCHY, IMPATIENT)
    assert result.optimum == honest.optimum and result.nodes > 1


def test_the_proof_so_far_is_handed_out():
    without_pauses = changed(SearchSettings(), node__bound__autosave=SaveSettings(work_per_save=0))
    graph, proofs = generate("gnp:90,0.3,1"), []
    proved(graph, without_pauses, autosave=proofs.append, progress=stop_at(3))
    bounds = [stab2.check_certificate(proof, graph).upper_bound for proof in proofs]
    # The root has several rounds, and each of them counts.
    assert bounds == sorted(bounds, reverse=True) and len(set(bounds)) > 2


def test_a_result_is_pickled_with_leaves_that_are_on_the_disk():
    result = proved(BRANCHY, changed(IMPATIENT, leaf_bytes_in_memory=10))
    copy = pickle.loads(pickle.dumps(result))
    assert [*copy.certificate.lines()] == [*result.certificate.lines()]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"time_limit": 0}, "time limit"),
        ({"jobs": 0}, "jobs"),
        ({"seed": -1}, "seed"),
        ({"progress": 1}, "progress"),
        ({"autosave": "proof.json"}, "autosave"),
        ({"checkpoint": 5}, "checkpoint"),
        ({"executor": "threads"}, "executor"),
        ({"executor": object(), "scheduler": "x"}, "not both"),
        ({"weight": [1e300, 1, 1]}, "rescale"),
        ({"weight": [1, 1, Fraction(1, 10**3001)]}, "denominator"),
    ],
)
def test_bad_arguments_are_named(options, complaint):
    with pytest.raises(stab2.InputError, match=complaint):
        stab2.solve(nx.path_graph(3), **options)


@pytest.mark.slow
def test_a_script_needs_no_guard_for_its_workers(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import stab2\n"
        "from stab2.graphs.generators import generate\n"
        "print('once')\n"
        "print(stab2.solve(generate('gnp:120,0.2,1'), jobs=2).optimum)\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("once\n21\n", "")
