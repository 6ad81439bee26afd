"""A leaf of the linear level proves no more than is true."""

import json
import random
from fractions import Fraction

import networkx as nx
import pytest

import stab2
from stab2.graphs.quadratic import as_problem
from stab2.proofs.certificate import identity
from stab2.proofs.checker import MAX_WORK, WorkLimit, objective_of
from stab2.proofs.sparse.linear import bound_from_cycles
from stab2.proofs.tree_checker import check_tree
from tests.search.linear_searches import LINEAR
from tests.search.searches import KINDS, WHOLE_WEIGHTS, best_gain, proved, random_problem

PENTAGON = nx.cycle_graph(5)
CUT = stab2.MaxCut(PENTAGON)
WHEEL = as_problem(nx.wheel_graph(6))
QUBO = stab2.Qubo([[2 * (i == j) for i in range(5)] for j in range(5)], PENTAGON)


def verdict(problem, leaf, version=3):
    header = {"format": "stab2-tree", "version": version, **identity(problem)}
    header |= {"solution": [], "value": "0", "bound": leaf["bound"]}
    return check_tree([header, leaf], problem)


def test_the_example_of_the_manual():
    leaf = {"cycles": [[1, -1, -2, -3, -4, -5]], "multiplier_scale": "1", "bound": "4"}
    assert (verdict(CUT, leaf).upper_bound, verdict(CUT, leaf).cuts) == (4, 1)
    with pytest.raises(stab2.VerificationError, match="later version"):
        verdict(CUT, leaf, version=1)


@pytest.mark.parametrize(
    ("problem", "keys", "complaint"),
    [
        (CUT, {"cycles": [[1, -1, -2, -3, -4, 5]]}, "even number of marked"),
        (CUT, {"cycles": [[1, -1, -2, -3, -4, -6]]}, "no vertex"),
        (CUT, {"cycles": [[1, -1, 0, 3]]}, "no vertex"),
        (CUT, {"cycles": [[-1, -1, 2, 3]]}, "multiplier ≥ 0"),
        (CUT, {"cycles": [[1]]}, "multiplier ≥ 0"),
        (CUT, {"cycles": [[1.0, -1, 2, 3]]}, "multiplier ≥ 0"),
        (CUT, {"cycles": {}}, "wrong type"),
        (CUT, {"cycles": [[1, -1, -2, -3]]}, "do not add up"),
        (CUT, {"cycles": [], "multiplier_scale": "-1"}, "not a fraction"),
        (CUT, {"cycles": [], "order": [0, 1, 2, 3, 4]}, "two arguments"),
        (WHEEL, {"clique_inequalities": []}, "argument is missing: factor, cycles"),
        (WHEEL, {"cycles": []}, '"clique_inequalities" is missing'),
        (WHEEL, {"cycles": [], "clique_inequalities": [[1, 1, 2, 4]]}, "no edge joins"),
        (WHEEL, {"cycles": [], "clique_inequalities": [[1, 1, 1]]}, "no edge joins"),
        (WHEEL, {"cycles": [], "clique_inequalities": [[1, 1, -2]]}, "no vertex"),
        (WHEEL, {"cycles": [[1, 2, 3, 4]], "clique_inequalities": []}, "is no edge"),
        (WHEEL, {"cycles": [[1, 2]], "clique_inequalities": []}, "is no edge"),
        (QUBO, {"cycles": []}, '"penalty" is missing'),
        (QUBO, {"cycles": [[1, -1, 2, 7]], "penalty": 1}, "no vertex"),
    ],
)
def test_a_false_leaf_is_refused(problem, keys, complaint):
    with pytest.raises(stab2.VerificationError, match=complaint):
        verdict(problem, {"multiplier_scale": "1", "bound": "2"} | keys)


@pytest.mark.parametrize("problem", [CUT, WHEEL, QUBO])
def test_a_real_leaf_proves_nothing_lower_however_it_is_changed(problem):
    result = proved(problem, LINEAR)
    _, leaf = map(json.loads, result.certificate.lines())
    assert verdict(problem, leaf).upper_bound == result.optimum
    for key in leaf.keys() - {"bound"}:
        with pytest.raises(stab2.VerificationError):
            verdict(problem, {other: leaf[other] for other in leaf if other != key})
    for factor in (0, Fraction(1, 2), 1, 2):
        scale = Fraction(leaf["multiplier_scale"]) * factor
        for bound in range(result.optimum):
            with pytest.raises(stab2.VerificationError, match="do not add up"):
                verdict(problem, leaf | {"multiplier_scale": str(scale), "bound": str(bound)})


@pytest.mark.parametrize("kind", KINDS)
def test_every_leaf_that_is_accepted_gives_a_true_bound(kind):
    r, improving, refused = random.Random(0), 0, 0
    for seed in range(300):
        problem = random_problem(kind, seed, range(2, 6), WHOLE_WEIGHTS[:2])
        objective = objective_of(identity(problem), problem)
        objective = objective._replace(terms={p: int(c) for p, c in objective.terms.items()})
        optimum = best_gain(kind, problem.n, objective.edges, objective.terms)
        signs = [1] if kind == "stable" else [1, -1, -1]
        for _ in range(120):
            rows = [r.choice(signs) * r.randint(1, problem.n + 1) for _ in range(r.randint(1, 4))]
            leaf = {"cycles": [], "clique_inequalities": [], "penalty": r.randint(-1, 3)}
            leaf["multiplier_scale"] = r.choice(["1", "1/2"])
            plain_bound = bound_from_cycles(leaf, objective, 1, WorkLimit(MAX_WORK))
            leaf[r.choice(["cycles", "cycles", "clique_inequalities"])] = [[1, *rows]]
            try:
                bound = bound_from_cycles(leaf, objective, 1, WorkLimit(MAX_WORK))
            except stab2.VerificationError:
                refused += 1
                continue
            assert bound >= optimum, (seed, leaf)
            improving += bound < plain_bound
    assert improving > 10 and refused > 10
