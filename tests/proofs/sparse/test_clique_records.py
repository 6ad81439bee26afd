"""The checks of the rule "cliques", of the leaf "peeling", and of a header that goes with them."""

import json
import random
from fractions import Fraction
from itertools import combinations

import networkx as nx
import pytest

import stab2
from stab2.errors import TooLargeError, VerificationError
from stab2.graphs.convert import as_graph
from stab2.graphs.graph import LazyComplement
from stab2.graphs.problem import stable_sets
from stab2.graphs.quadratic import as_problem
from stab2.presolve.cliques import split_into_cores
from stab2.presolve.subproblem import Subproblem
from stab2.proofs.checker import MAX_WORK, Objective, WorkLimit
from stab2.proofs.leaves import as_line, plain_leaf
from stab2.proofs.sparse.cliques import as_stable_sets, check_cliques
from stab2.proofs.tree_certificate import identity_in_search
from stab2.proofs.tree_checker import check_leaf, check_rule, check_tree

# A clique on 0 to 3, the triangle 3, 4, 5, and a vertex 6 of negative weight next to 5.
EDGES = {*combinations(range(4), 2), (3, 4), (3, 5), (4, 5), (5, 6)}
GRAPH = Objective("clique", 7, EDGES, {(v, v): 1 for v in range(6)} | {(6, 6): -1})
RULE = {"cliques": [6, 5, 4, 3, 2, 1, 0], "heaviest": [3, 4, 5], "cores": [[0, 1, 2, 3]]}
LEAF = {"peeling": [6, 5, 4, 3, 2, 1, 0], "bound": "4"}


def budget():
    return WorkLimit(MAX_WORK)


def heaviest(objective):
    subsets = (set(c) for k in range(objective.n + 1) for c in combinations(range(objective.n), k))
    return max(objective.value_of(chosen) for chosen in subsets if objective.is_solution(chosen))


def random_objective(r):
    n = r.randint(0, 8)
    density = r.random()
    edges = {pair for pair in combinations(range(n), 2) if r.random() < density}
    weights = [r.randint(-2, 9) for _ in range(n)] if r.random() < 0.7 else [1] * n
    terms = {(v, v): weight for v, weight in enumerate(weights) if weight}
    return Objective(r.choice(["clique", "stable"]), n, edges, terms)


def test_the_records_that_are_tampered_with_are_valid():
    cases = check_cliques(RULE, GRAPH, budget())
    assert [(case.objective.n, case.constant) for case in cases] == [(0, 3), (4, 0)]
    assert check_leaf(LEAF, GRAPH, 1, budget()) == 4


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"cliques": [5, 4, 3, 2, 1, 0]}, "each vertex once"),
        ({"cliques": [6, 5, 4, 3, 2, 1, 1]}, "each vertex once"),
        ({"cliques": [6, 5, 4, 3, 2, True, 0]}, "each vertex once"),
        ({"cliques": [3, 6, 5, 4, 2, 1, 0]}, "vertex 3 is heavier"),
        ({"cliques": None}, "wrong type"),
        ({"heaviest": [3, 4]}, "is heavier"),
        ({"heaviest": [6]}, "empty clique"),
        ({"heaviest": [2, 3, 4, 5]}, "is no clique"),
        ({"heaviest": [3, 3, 4, 5]}, "ascending"),
        ({"heaviest": [7]}, "ascending"),
        ({"heaviest": "345"}, "wrong type"),
        ({"cores": []}, "is heavier"),
        ({"cores": [[0, 1, 2], [1, 2, 3], [0, 3]]}, "is heavier"),
        ({"cores": [[0, 1, 2, 3, 6]]}, "positive weight"),
        ({"cores": [[-1, 0, 1, 2, 3]]}, "ascending"),
        ({"cores": [0, 1, 2, 3]}, "ascending"),
        ({"cores": {}}, "wrong type"),
    ],
)
def test_a_false_rule_is_refused(change, complaint):
    for objective in (GRAPH, as_stable_sets(GRAPH, budget())):
        with pytest.raises(VerificationError, match=complaint):
            check_rule(RULE | change, objective)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"bound": "3"}, "is heavier"),
        ({"bound": "7/2"}, "is heavier"),
        ({"bound": "9/2"}, "do not add up"),
        ({"bound": "-1"}, "not a fraction"),
        ({"bound": 4}, "wrong type"),
        ({"peeling": [6, 5, 4]}, "each vertex once"),
        ({"peeling": [6, 5, 4, 3, 2, 1, [0]]}, "each vertex once"),
        ({"peeling": {}}, "wrong type"),
    ],
)
def test_a_false_leaf_is_refused(change, complaint):
    with pytest.raises(VerificationError, match=complaint):
        check_leaf(LEAF | change, GRAPH, 1, budget())


@pytest.mark.parametrize("kind", ["maxcut", "qubo"])
def test_the_records_are_only_for_stable_sets(kind):
    with pytest.raises(VerificationError, match="not about a stable set"):
        check_rule(RULE, GRAPH._replace(kind=kind))
    with pytest.raises(VerificationError, match="not about a stable set"):
        check_leaf(LEAF, GRAPH._replace(kind=kind), 1, budget())


def test_other_rules_see_the_complement():
    # The sparse graph falls apart, but its complement does not.
    two_edges = Objective("clique", 4, {(0, 1), (2, 3)}, {(v, v): 1 for v in range(4)})
    with pytest.raises(VerificationError, match="not independent"):
        check_rule({"parts": [[0, 1], [2, 3]]}, two_edges)


def test_a_leaf_is_accepted_just_if_its_bound_holds():
    r = random.Random(1)
    for _ in range(400):
        objective = random_objective(r)
        order = r.sample(range(objective.n), objective.n)
        best = heaviest(objective)
        assert check_leaf({"peeling": order, "bound": str(best)}, objective, 1, budget()) == best
        if best:
            with pytest.raises(VerificationError, match="is heavier"):
                check_leaf({"peeling": order, "bound": str(best - 1)}, objective, 1, budget())


def test_an_accepted_rule_keeps_the_optimum_and_gives_the_solver_the_same_cases():
    r = random.Random(2)
    accepted = 0
    for _ in range(1500):
        objective = random_objective(r)._replace(kind="clique")
        n = objective.n
        clique, *cores = (sorted(r.sample(range(n), r.randint(0, n))) for _ in range(3))
        rule = {"cliques": r.sample(range(n), n), "heaviest": clique[:3], "cores": cores}
        try:
            cases = check_cliques(rule, objective, budget())
        except VerificationError:
            continue
        accepted += n > 3
        values = [heaviest(case.objective) + case.constant for case in cases]
        assert max(values) == heaviest(objective)
        graph = nx.empty_graph(n)
        graph.add_edges_from(objective.edges)
        weights = [objective.terms.get((v, v), 0) for v in range(n)]
        parent = Subproblem.of(stable_sets(LazyComplement(as_graph(graph, weights))))
        for case, (child, postsolve) in zip(cases, split_into_cores(parent, rule), strict=True):
            assert postsolve.constant * parent.unit == case.constant
            assert set(map(tuple, child.non_edges.tolist())) == case.objective.edges
            assert list(child.weights * parent.unit) == list(case.objective.terms.values())
    assert accepted > 30


@pytest.fixture(scope="module")
def long_path():
    problem = stable_sets(as_graph(nx.path_graph(50_000)).complement())
    header = {"format": "stab2-tree", "version": 3, **identity_in_search(problem)}
    return problem, header | {"solution": [0, 1], "value": "2", "bound": "50000"}


def test_a_plain_leaf_needs_no_complement_and_any_other_record_counts_it_first(long_path):
    problem, header = long_path
    leaf = json.loads(as_line(plain_leaf("stable", Fraction(50_000))))
    verdict = check_tree([header, leaf], problem)
    assert (verdict.lower_bound, verdict.upper_bound) == (2, 50_000)
    with pytest.raises(TooLargeError, match="max-work"):
        check_tree([header, {"drop": []}], problem)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"solution": [0, 2]}, "holds an edge"),
        ({"solution": [0, 1, 2], "value": "3"}, "holds an edge"),
        ({"offset": "1"}, "offset"),
        ({"problem": "qubo"}, "another problem"),
    ],
)
def test_a_false_header_is_refused(long_path, change, complaint):
    problem, header = long_path
    with pytest.raises(VerificationError, match=complaint):
        check_tree([header | change], problem)


def test_a_proof_does_not_pass_for_a_complement_with_as_many_edges():
    graph = nx.star_graph(3)  # Its complement is a triangle, and also has three edges.
    digest = stable_sets(as_graph(graph)).digest
    header = {"format": "stab2-tree", "version": 3, "problem": "stable", "minimize": False}
    header |= {"graph": {"n": 4, "m": 3, "complement_sha256": digest}}
    header |= {"solution": [0, 1], "value": "2", "bound": "2"}
    proof = header | {"tree": [{"peeling": [0, 1, 2, 3], "bound": "2"}]}
    assert stab2.check_certificate(proof, nx.complement(graph)).optimum == 2
    with pytest.raises(VerificationError, match="other edges"):
        stab2.check_certificate(proof, graph)
    with pytest.raises(VerificationError, match='"sha256" is missing'):
        stab2.check_certificate(proof | {"version": 1}, nx.complement(graph))


def test_a_header_with_two_digests_is_refused():
    graph = nx.complement(nx.cycle_graph(60))
    header, *records = map(json.loads, stab2.solve(graph, jobs=1).certificate.lines())
    assert check_tree([header, *records], as_problem(graph)).optimum == 2
    header["graph"]["sha256"] = "0" * 64
    with pytest.raises(stab2.VerificationError, match="two digests"):
        check_tree([header, *records], as_problem(graph))
