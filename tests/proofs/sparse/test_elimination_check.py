"""The check of a leaf "order"."""

import json
import random
from fractions import Fraction

import networkx as nx
import pytest

import stab2
from stab2.graphs.quadratic import as_problem
from stab2.proofs.certificate import identity
from stab2.proofs.checker import MAX_WORK
from stab2.proofs.tree_checker import check_tree
from tests.search.searches import KINDS, best_gain, brute_force, random_problem

PETERSEN = as_problem(nx.petersen_graph())
ORDER = list(range(10))


def check(problem, leaf, bound, version=3, max_work=MAX_WORK):
    """Check a proof that consists of one leaf, and whose solution is empty."""
    header = {"format": "stab2-tree", "version": version, "solution": [], "value": "0"}
    records = [header | identity(problem) | {"bound": str(bound)}, leaf]
    return check_tree(json.loads(json.dumps(records)), problem, max_work)


@pytest.mark.parametrize("kind", KINDS)
def test_every_order_gives_the_optimum_and_no_other_bound(kind):
    r = random.Random(0)
    for seed in range(100):
        problem = random_problem(kind, seed, range(11))
        gain = best_gain(problem.kind, problem.n, problem.graph.edges, problem.gains)
        order = r.sample(range(problem.n), problem.n)
        verdict = check(problem, {"order": order, "bound": str(gain)}, brute_force(problem))
        assert verdict.leaves == 1 and verdict.cuts == 0
        for false_gain in (gain - Fraction(1, 10**200), gain - 1, gain + 1):
            with pytest.raises(stab2.VerificationError, match="do not add up"):
                check(problem, {"order": order, "bound": str(false_gain)}, brute_force(problem))


@pytest.mark.parametrize(
    "order",
    [
        [],
        ORDER[:-1],
        [*ORDER, 0],
        [*ORDER, 10],
        [1, *ORDER[1:]],
        [*ORDER[:-1], -1],
        [False, *ORDER[1:]],
        [0.0, *ORDER[1:]],
        [[0], *ORDER[1:]],
        [None, *ORDER[1:]],
        [10**30, *ORDER[1:]],
        "0123456789",
        None,
    ],
    ids=str,
)
def test_anything_but_an_order_of_all_vertices_is_refused(order):
    with pytest.raises(stab2.VerificationError, match="order"):
        check(PETERSEN, {"order": order, "bound": "4"}, 4)


@pytest.mark.parametrize("bound", [{}, {"bound": 4}, {"bound": None}, {"bound": "four"}], ids=str)
def test_a_leaf_without_a_proper_bound_is_refused(bound):
    with pytest.raises(stab2.VerificationError, match="bound"):
        check(PETERSEN, {"order": ORDER} | bound, 4)


def test_the_leaf_belongs_to_version_3():
    leaf = {"order": ORDER, "bound": "4"}
    assert check(PETERSEN, leaf, 4).upper_bound == 4
    with pytest.raises(stab2.VerificationError, match="later version"):
        check(PETERSEN, leaf, 4, version=2)


@pytest.mark.parametrize(
    ("leaves", "max_work", "complaint"),
    [(20, 10**4, "max-work"), (28, MAX_WORK, "4 GB"), (40, MAX_WORK, "over 31 variables")],
)
def test_a_wide_order_is_refused_before_its_tables_are_made(leaves, max_work, complaint):
    star = as_problem(nx.star_graph(leaves))
    centre_first = list(range(leaves + 1))
    leaf = {"order": centre_first[::-1], "bound": str(leaves)}
    assert check(star, leaf, leaves, max_work=max_work).upper_bound == leaves
    with pytest.raises(stab2.TooLargeError, match=complaint):
        check(star, leaf | {"order": centre_first}, leaves, max_work=max_work)
