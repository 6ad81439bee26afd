"""The best bound presolves fully, and its certificate of version 5 proves every step."""

import ast
import json
import pickle
import threading
from fractions import Fraction
from itertools import product
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stab2
from stab2.bounds.bound import compute_bound
from stab2.bounds.presolving.remainder import RemainderSettings
from stab2.bounds.request import BoundRequest
from stab2.bounds.settings import BoundSettings
from stab2.graphs.convert import as_graph
from stab2.graphs.quadratic import as_problem
from stab2.presolve import steps
from stab2.presolve.settings import CliqueSettings, PresolveSettings
from stab2.proofs import presolved_checker
from stab2.proofs.certificate import to_document
from stab2.proofs.leaves import as_line, plain_leaf
from stab2.runtime.clock import Clock
from stab2.runtime.save_timer import SaveSettings

# Elimination would solve these small problems, and leave nothing to bound.
NO_ELIMINATION = PresolveSettings(skipped_steps=frozenset({"cheap elimination", "elimination"}))
SHORT_CLIQUE_SEARCHES = CliqueSettings(steps_per_vertex=30, steps_near_core=30)


def best(given, presolve=NO_ELIMINATION, level=2, time_limit=None, pairs=0, **options):
    """Return the bound after a full presolve, once its file has been checked."""
    problem = as_problem(given)
    result = compute_bound(
        problem,
        BoundRequest(level, presolves_fully=True, pairs=pairs),
        Clock(time_limit),
        remainder_settings=RemainderSettings(presolve),
        **options,
    )
    verdict = stab2.check_certificate(as_file(result.certificate), problem)
    proved = verdict.lower_bound if problem.minimize else verdict.upper_bound
    assert proved == result.certificate.bound
    assert (verdict.cuts, verdict.pairs) == (len(result.certificate.cuts), result.pairs)
    if result.certificate.presolve is not None:
        assert (verdict.order, result.hierarchy, result.level_solved) == (None, None, False)
    return result


def as_file(certificate):
    return json.loads(json.dumps(to_document(certificate)))


def optimum(problem):
    """Return the best value, by trying all vectors."""
    x = np.array(list(product([False, True], repeat=problem.n)))
    x = x[~x[:, problem.graph.edges].all(axis=2).any(axis=1)]
    pairs = problem.gains.pairs
    counts = problem.traits.counting_pairs(x[:, pairs[:, 0]], x[:, pairs[:, 1]])
    best_gain = (counts @ problem.gains.multiples.astype(np.int64)).max()
    return problem.value_of_gain(int(best_gain) * problem.gains.unit)


def core_with_branches(seed, n=14):
    """Return a dense core with a sparse rest, which may be apart from it."""
    random = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(9, 0.6, seed)
    for v in range(9, n):
        graph.add_node(v)
        graph.add_edges_from((v, int(u)) for u in random.integers(v, size=random.integers(3)))
    return graph


def random_problem(kind, seed):
    random = np.random.default_rng(seed)
    graph = core_with_branches(seed)
    n = len(graph)
    if kind == "stable":
        return as_problem(graph, [Fraction(int(w), 3) for w in random.choice([0, 4, 5, 5, 6], n)])
    couplings = np.triu(nx.to_numpy_array(graph)) * random.choice([-3, -2, 2, 3], (n, n)) / 4
    fields = random.integers(-3, 4, n) * random.integers(2)
    if kind == "maxcut":
        return stab2.MaxCut(couplings + couplings.T)
    if kind == "ising":
        return stab2.Ising(fields, couplings)
    edges = nx.empty_graph(n)
    if kind == "restricted":
        edges.add_edges_from([(0, 1), (1, 2)])
    return stab2.Qubo(couplings + np.diag(fields), edges, minimize=bool(seed % 2), offset=-2.5)


def paley_with_a_tail(copies=1):
    graph = nx.Graph(nx.paley_graph(13))
    nx.add_path(graph, [0, 13, 14, 15, 1])
    return nx.disjoint_union_all([graph] * copies)


@pytest.mark.parametrize("kind", ["stable", "maxcut", "qubo", "restricted", "ising"])
@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), presolve=st.sampled_from([NO_ELIMINATION, PresolveSettings()]))
def test_the_bounds_hold_the_optimum(kind, seed, presolve):
    problem = random_problem(kind, seed)
    reports = []
    result = best(problem, presolve, level=0, progress=reports.append)
    value = float(optimum(problem))
    # The heuristic finds the optimum of so small a remainder, and postsolve must not lose it.
    assert (result.upper_bound if problem.minimize else result.lower_bound) == pytest.approx(value)
    x = np.isin(np.arange(problem.n), result.solution)
    assert not x[problem.graph.edges].all(axis=1).any()
    assert all(r.lower_bound - 1e-9 <= value <= r.upper_bound + 1e-9 for r in [*reports, result])
    assert reports[-1].upper_bound == pytest.approx(result.upper_bound, abs=1e-4)
    assert reports[-1].lower_bound == pytest.approx(result.lower_bound, abs=1e-4)


def test_equal_components_count_as_often_as_they_occur():
    once = best(paley_with_a_tail(), level=0)
    thrice = best(paley_with_a_tail(3), level=0)
    assert thrice.certificate.presolve.remainder.n == once.certificate.presolve.remainder.n > 0
    assert thrice.lower_bound == 3 * once.lower_bound
    assert thrice.upper_bound == pytest.approx(3 * once.upper_bound, abs=1e-3)


def test_a_qubo_is_presolved_as_a_max_cut_and_keeps_its_pairs():
    random = np.random.default_rng(0)
    Q = np.diag(random.integers(-5, 6, 399), 1) + np.diag(random.integers(-5, 6, 400))
    Q[:13, :13] = 9 * np.eye(13, dtype=int) - 9 * nx.to_numpy_array(nx.paley_graph(13), dtype=int)
    result = best(stab2.Qubo(Q), level=0, pairs=10)
    assert {"signs": True} in as_file(result.certificate)["presolve"]
    remainder = result.certificate.presolve.remainder
    assert remainder.n <= 14 and result.pairs > 0
    assert len(result.certificate.factor) == remainder.n + 1 + result.pairs


@pytest.mark.parametrize(
    "problem",
    [
        nx.disjoint_union_all([nx.Graph(nx.paley_graph(13))] * 2),
        stab2.Qubo(np.random.default_rng(0).integers(1, 5, (12, 12)) - 2.5),
        stab2.Ising([], np.triu(nx.to_numpy_array(nx.circulant_graph(13, [1, 5])))),
    ],
)
def test_a_problem_that_is_only_restated_keeps_its_earlier_version(problem):
    assert as_file(best(problem, level=0).certificate)["version"] < 5


def test_the_result_after_presolve():
    graph = paley_with_a_tail()
    result = pickle.loads(pickle.dumps(best(graph)))
    assert result.nodes == tuple(graph) and "presolve" in repr(result)
    x = np.isin(list(graph), result.solution)
    with pytest.warns(stab2.Stab2Warning, match="matrix of the best solution"):
        assert np.array_equal(result.X, np.outer(x, x))
    with pytest.warns(stab2.Stab2Warning, match=r"subsets=\(\)"):
        assert result.subsets() == []


def test_listed_or_saved_subsets_keep_the_users_vertices(cli, tmp_path):
    assert stab2.bound(nx.cycle_graph(5), best=True).certificate.presolve is not None
    assert stab2.bound(nx.cycle_graph(5), best=True, subsets=()).certificate.presolve is None
    saved = tmp_path / "subsets.json"
    cli("bound", "cycle:5", "--best", "--problem", "maxcut", "--save-subsets", saved)
    run = cli("bound", "cycle:5", "--problem", "maxcut", "--subsets", saved, "--json")
    assert json.loads(run.stdout)["upper_bound"] < 4.001


def test_an_autosave_is_about_the_users_problem():
    graph = paley_with_a_tail()
    saved = []
    has_saved = threading.Event()
    best(
        graph,
        autosave=lambda certificate: saved.append(certificate) or has_saved.set(),
        progress=lambda _: has_saved.wait(60),
        settings=BoundSettings(autosave=SaveSettings(0.01, 0.01, 0)),
    )
    assert saved[0].presolve is not None
    assert stab2.check_certificate(saved[0], graph).upper_bound >= optimum(as_problem(graph))


def test_ctrl_c_within_presolve_gives_a_result(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(steps, "solve_by_elimination", interrupt)
    only_last = PresolveSettings(skipped_steps=frozenset({"cheap elimination"}))
    result = best(paley_with_a_tail(), only_last)
    assert result.status == "interrupted" and result.certificate.presolve is not None


@pytest.mark.parametrize("problem", ["stable", "maxcut"])
def test_a_large_sparse_problem_from_the_command_line(cli, tmp_path, problem):
    given = "cycle:20001", "--problem", problem
    value = 10_000 if problem == "stable" else 20_000
    run = cli("bound", *given, "--best", "--certificate", tmp_path / "proof.json")
    assert "presolve alone" in run.stdout
    run = cli("check", tmp_path / "proof.json", *given)
    assert f"<= {value}.0000 (presolve and no cuts)" in run.stdout


def test_the_complement_of_a_large_sparse_graph_is_never_built(cli, tmp_path):
    given = "circulant:20001:1,2,3", "--complement", "--json"
    proof = tmp_path / "proof.json"
    assert json.loads(cli("bound", *given, "--best", "--certificate", proof).stdout)["alpha"] == 4
    assert json.loads(cli("check", proof, *given).stdout)["upper_bound"] == 4


def test_such_a_complement_has_a_bound_even_without_time():
    complement = as_graph(nx.circulant_graph(20_001, [1, 2, 5])).complement()
    result = best(complement, time_limit=1e-9)
    assert result.status == "time_limit" and result.lower_bound <= 3 < result.upper_bound
    assert result.history[-1].lower_bound == result.lower_bound


def complement_with_a_dense_core():
    graph = nx.disjoint_union(nx.gnp_random_graph(24, 0.7, 1), nx.cycle_graph(100))
    return as_graph(graph).complement(), max(map(len, nx.find_cliques(graph)))


def test_the_dense_core_of_a_sparse_graph_is_left_to_the_relaxation():
    complement, clique_number = complement_with_a_dense_core()
    only_cliques = frozenset(steps.PRESOLVE_STEPS) - {"cliques"}
    result = best(complement, PresolveSettings(only_cliques, cliques=SHORT_CLIQUE_SEARCHES))
    assert 0 < result.certificate.presolve.remainder.n <= 24
    assert result.alpha == clique_number


# ---- The checker ---------------------------------------------------------------------------------


def refusal(document, graph):
    with pytest.raises(stab2.VerificationError) as raised:
        stab2.check_certificate(document, graph)
    return str(raised.value)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda records: records[:-1], "ends before"),
        (lambda records: [*records, {"open": True}], "goes on after"),
        (lambda records: [{"open": True}], "proves nothing"),
        (lambda records: [*records[:-1], {"open": 1}], "other data"),
        (lambda records: [*records[:-1], {"open": True, "bound": "0"}], "other data"),
        (lambda records: [*records[:-1], "open"], "no object"),
        (lambda records: [{"drop": [[0]]}, *records], "record 1 of presolve"),
        (lambda records: None, '"presolve" is missing'),
    ],
)
def test_tampered_records_are_refused(change, complaint):
    graph = paley_with_a_tail(2)
    document = as_file(best(graph, level=0).certificate)
    assert complaint in refusal(document | {"presolve": change(document["presolve"])}, graph)


@pytest.mark.parametrize(
    "change", [{"bound": "9"}, {"version": 4}, {"version": 5.0}, {"factor_scale": "0"}]
)
def test_a_tampered_claim_is_refused(change):
    graph = paley_with_a_tail(2)
    assert "proves nothing" in refusal(as_file(best(graph, level=0).certificate) | change, graph)


def test_an_open_case_may_only_be_the_last_alternative_of_the_root():
    # Taking the centre of this star is worth 9, and the other case, of two leaves, only 2.
    star = nx.star_graph(2)
    problem = as_problem(star, [9, 1, 1])
    without_cuts = as_file(best(problem).certificate)
    leaf = json.loads(as_line(plain_leaf("stable", Fraction(0))))
    branch = {"branch": [0], "automorphisms": []}
    open_case = {"open": True}

    def document(bound, *records):
        return without_cuts | {"presolve": list(records), "bound": bound}

    assert stab2.check_certificate(document("9", branch, leaf, open_case), problem).upper_bound == 9
    assert "do not add up" in refusal(document("2", branch, leaf, open_case), problem)
    assert "alternatives" in refusal(document("9", branch, open_case, open_case), problem)
    below_the_root = document("9", {"drop": []}, branch, leaf, open_case)
    assert "alternatives" in refusal(below_the_root, problem)


def test_the_checker_of_version_5_imports_nothing_of_the_solver():
    tree = ast.parse(Path(presolved_checker.__file__).read_text(encoding="utf-8"))
    modules = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    checkers = {f"stab2.proofs.{name}" for name in ("cases", "checker", "tree_checker")}
    assert {module for module in modules if "stab2" in module} == {"stab2.errors", *checkers}
