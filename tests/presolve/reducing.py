"""Small problems on which the reductions, crowns and blocks apply, and ways to force each step."""

import random

import networkx as nx

import stab2
from stab2.graphs.quadratic import as_problem
from stab2.presolve.rules import PRESOLVE_RULES
from stab2.presolve.settings import PresolveSettings
from stab2.presolve.steps import PRESOLVE_STEPS, presolve
from stab2.presolve.subproblem import Subproblem
from stab2.proofs.checker import Objective
from stab2.runtime.deadline import NEVER
from tests.search.searches import WEIGHTS, best_gain

#: For each rule, the kind of problem and the step that finds it.
RULES = {
    "reduce_stable": ("stable", "reductions"),
    "crown": ("stable", "crown"),
    "reduce_cut": ("maxcut", "reductions"),
    "biconnected": ("maxcut", "blocks"),
}


def only(*steps, **fields):
    """Return settings with just these steps, which treat even a small graph as sparse."""
    skipped = frozenset(PRESOLVE_STEPS) - set(steps)
    return PresolveSettings(skipped, **{"least_density_for_bitsets": 2} | fields)


def weighted(kind, graph, weight):
    """Return the problem on a graph, with a call of ``weight`` for each vertex or edge."""
    if kind == "stable":
        return as_problem(graph, {v: weight() for v in graph})
    nx.set_edge_attributes(graph, {edge: weight() for edge in graph.edges}, "weight")
    return stab2.MaxCut(graph)


def sparse_problem(kind, seed, most_vertices=10):
    """Return a problem on a random graph with few edges, from any family of weights."""
    r = random.Random(seed)
    n = r.randint(2, most_vertices)
    graph = nx.gnm_random_graph(n, r.randint(n - 1, r.choice([n + 1, 2 * n, 3 * n])), seed)
    weight = r.choice(WEIGHTS)
    signs = r.choice([[1], [1, -1]]) if kind == "maxcut" else [1]
    return weighted(kind, graph, lambda: weight(r) * r.choice(signs))


def objective_of(subproblem):
    """Return a subproblem as the checker holds it."""
    pairs = map(tuple, subproblem.pairs.tolist())
    terms = dict(zip(pairs, subproblem.gains.tolist(), strict=True))
    edges = set(map(tuple, subproblem.edges.tolist()))
    return Objective(subproblem.kind, subproblem.n, edges, terms)


def optimum(subproblem):
    return best_gain(*objective_of(subproblem))


def child_of(subproblem, rule):
    [child] = PRESOLVE_RULES[next(iter(rule))](subproblem, rule)
    return child


def found_rules(key, seeds, most_vertices=10):
    """Yield small subproblems, each with the rule of one kind that presolve finds for it."""
    kind, step = RULES[key]
    for seed in seeds:
        subproblem = Subproblem.of(sparse_problem(kind, seed, most_vertices))
        settings = only(step, least_hub_degree=3 if seed % 4 == 0 else 32)
        rule = presolve(subproblem, settings, NEVER)
        if rule is not None and key in rule:
            yield subproblem, rule
