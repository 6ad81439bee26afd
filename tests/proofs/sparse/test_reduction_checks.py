"""The checks of reductions, crowns and blocks accept only records that keep the optimum."""

import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from stab2.errors import TooLargeError, VerificationError
from stab2.presolve.subproblem import Subproblem
from stab2.proofs.checker import MAX_WORK, Objective, WorkLimit
from stab2.proofs.sparse.blocks import check_blocks
from stab2.proofs.sparse.crown import check_crown
from stab2.proofs.sparse.cut_reductions import check_cut_reductions
from stab2.proofs.sparse.stable_reductions import check_stable_reductions
from tests.presolve.reducing import RULES, child_of, found_rules, objective_of, optimum, weighted

CHECKS = {
    "reduce_stable": check_stable_reductions,
    "crown": check_crown,
    "reduce_cut": check_cut_reductions,
    "biconnected": check_blocks,
}
NAMES = ["drop", "take", "transfer", "fold", "eliminate", "contract"]
MALFORMED = [None, True, 1.0, "1", [], [[]], {}, -1, 10**30]


def case_of(rule, objective, work=MAX_WORK):
    [case] = CHECKS[next(iter(rule))](rule, objective, WorkLimit(work))
    return case


def is_accepted(parent, rule):
    """Tell whether the checker accepts a rule. If so, assert that the rule does no harm."""
    try:
        case = case_of(rule, objective_of(parent))
    except VerificationError:
        return False
    child, postsolve = child_of(parent, rule)
    assert (case.objective, case.constant) == (objective_of(child), postsolve.constant)
    assert optimum(child) + case.constant == optimum(parent)
    for child_x in np.eye(child.n + 1, child.n, dtype=bool):
        x = np.zeros(parent.n, dtype=bool)
        postsolve.write_solution(child_x, x)
        assert not x[parent.edges].all(axis=1).any()
        assert parent.value(x) == child.value(child_x) + case.constant
    return True


def tampered(value):
    """Yield copies of a value in which one entry is changed, left out or repeated."""
    yield from MALFORMED
    if isinstance(value, str):
        yield from NAMES
    elif isinstance(value, int):
        yield from (value - 1, value + 1, 0)
    else:
        for place, entry in enumerate(value):
            before, after = value[:place], value[place + 1 :]
            yield before + after
            yield [*before, entry, entry, *after]
            yield from ([*before, other, *after] for other in tampered(entry))


@pytest.mark.parametrize("key", RULES)
def test_the_checker_derives_the_same_child_as_the_solver(key):
    verdicts = [is_accepted(parent, rule) for parent, rule in found_rules(key, range(200), 9)]
    assert len(verdicts) > 30 and all(verdicts)


@pytest.mark.parametrize("key", RULES)
def test_a_tampered_record_is_refused_or_still_right(key):
    verdicts = Counter(
        is_accepted(parent, rule | {name: value})
        for parent, rule in found_rules(key, range(40), most_vertices=7)
        for name in rule
        for value in tampered(rule[name])
    )
    assert verdicts[False] > 5 * verdicts[True] > 0


def guessed_rules(kind, graph, r):
    """Yield records of the right form, whose conditions may or may not hold, each with a label."""
    v = r.choice(list(graph))
    around = r.sample(list(graph[v]), len(graph[v]))
    if kind == "stable":
        moves = [["drop", v], ["drop", v, r.choice(list(graph))]]
        moves += [[name, v, *around] for name in ("take", "transfer", "fold")]
        yield from ((move[0], {"reduce_stable": [move]}) for move in moves)
        crown = sorted(r.sample(list(graph), 2))
        flow = [[u, w, r.randint(1, 3)] for w in crown for u in graph[w] if r.random() < 0.8]
        yield "crown", {"crown": crown, "flow": flow}
        return
    yield "eliminate", {"reduce_cut": [["eliminate", v]]}
    yield "edge", {"reduce_cut": [["contract", v, *around[:1]]]}
    if len(around) > 1:
        yield "triangle", {"reduce_cut": [["contract", v, *around[:2]]]}
    block = {v, *around, r.choice(list(graph))}
    rest = set(graph) - block | set(r.choices(sorted(block), k=2))
    yield "blocks", {"biconnected": [sorted(block), sorted(rest)]}


@pytest.mark.parametrize("kind", ["stable", "maxcut"])
def test_whatever_is_accepted_keeps_the_optimum(kind):
    r = random.Random(0)
    verdicts = Counter()
    for seed in range(1500):
        graph = nx.gnm_random_graph(6, r.randint(3, 13), seed)
        parent = Subproblem.of(weighted(kind, graph, lambda: r.choice([-3, -1, 1, 1, 2, 3, 4])))
        for label, rule in guessed_rules(kind, graph, r):
            verdicts[label, is_accepted(parent, rule)] += 1
    assert all(verdicts[label, not verdict] > 5 for label, verdict in list(verdicts))


@pytest.mark.parametrize("key", RULES)
def test_a_rule_is_only_for_its_kind_of_problem(key):
    rule = {key: [], "flow": []}
    assert case_of(rule, Objective(RULES[key][0], 0, set(), {})).constant == 0
    for kind in {"stable", "maxcut", "qubo"} - {RULES[key][0]}:
        with pytest.raises(VerificationError, match="about"):
            case_of(rule, Objective(kind, 0, set(), {}))


@pytest.mark.parametrize("key", RULES)
def test_the_work_is_counted(key):
    parent, rule = next(found_rules(key, range(50)))
    with pytest.raises(TooLargeError):
        case_of(rule, objective_of(parent), work=parent.n)


def test_a_flow_does_not_depend_on_the_scale_of_the_weights():
    rule = {"crown": [0, 2], "flow": [[1, 0, 2], [1, 2, 1]]}
    for scale in (1, 6, 10**30):
        terms = {(0, 0): 2 * scale, (1, 1): 3 * scale, (2, 2): scale}
        assert case_of(rule, Objective("stable", 3, {(0, 1), (1, 2)}, terms)).constant == 3 * scale


def test_no_weight_of_a_triangle_is_rounded():
    star = Objective.max_cut(4, {(0, 1): 1, (0, 2): 1, (0, 3): 1})
    with pytest.raises(VerificationError, match="not whole"):
        case_of({"reduce_cut": [["eliminate", 0]]}, star)
